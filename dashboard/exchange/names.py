"""Finds teams, repositories, people and roles by the names that a file gives them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from typing import Generic, TypeVar

from dashboard.exchange.text import tidy
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import API_SPELLINGS, NO_ROLE, Role
from dashboard.org.search import nearest

T = TypeVar("T")

_NUMBER = re.compile(r"\d{1,40}(\.\d{1,40})?(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_GROUPED_DIGITS = re.compile(r"\d{1,3}([,.' ]\d{3})+")


class UnknownName(Exception):
    pass


class Index(Generic[T]):
    def __init__(self, what: str, by_name: Mapping[str, T], prefix: str = "") -> None:
        self._what, self._prefix = what, prefix.casefold()
        self._names = list(by_name)
        self._by_key = {tidy(name).casefold(): item for name, item in by_name.items()}

    def get(self, name: str) -> T | None:
        key = tidy(name).casefold()
        for spelling in (
            key,
            key.removeprefix("@"),
            key.removeprefix("@").removeprefix(self._prefix),
        ):
            if spelling in self._by_key:
                return self._by_key[spelling]
        return self._turned_into_a_number(key)

    def find(self, name: str) -> T:
        if not name:
            raise UnknownName(f"the {self._what} is empty. Fill it in, or remove the row.")
        found = self.get(name)
        if found is None:
            near = nearest(name, self._names)
            hint = f"Did you mean {near}?" if near else "Check the spelling."
            raise UnknownName(f"there is no {self._what} {name[:100]} that you can see. {hint}")
        return found

    @cached_property
    def _numeric(self) -> list[tuple[Decimal, T]]:
        return [
            (Decimal(key), item) for key, item in self._by_key.items() if _NUMBER.fullmatch(key)
        ]

    def _turned_into_a_number(self, text: str) -> T | None:
        """A spreadsheet shows 0123456 as 123456, 123456.0, 123,456 or 1.23E+05."""
        text = (
            re.sub(r"\D", "", text) if _GROUPED_DIGITS.fullmatch(text) else text.replace(",", ".")
        )
        if not _NUMBER.fullmatch(text):
            return None
        shown = Decimal(text)
        rounding = Decimal(5).scaleb(int(shown.as_tuple().exponent) - 1) if "e" in text else 0
        close = [item for value, item in self._numeric if abs(value - shown) <= rounding]
        return close[0] if len(close) == 1 else None


class Names:
    def __init__(self, org: Org) -> None:
        within = f"{org.login}/"
        teams = org.teams.values()
        self.teams = Index[Team](
            "team", {t.name: t for t in teams} | {t.slug: t for t in teams}, within
        )
        self.repos = Index[Repo]("repository", {r.name: r for r in org.repos.values()}, within)
        self.people = Index[Person]("member", {p.login: p for p in org.people.values()})
        held = {g.role.name: g.role for team in teams for g in (team.grants or {}).values()}
        self._roles = {
            tidy(name).casefold(): role for name, role in (held | org.assignable_roles).items()
        }
        self._roles |= {api: self._roles[page] for page, api in API_SPELLINGS.items()}
        self._role_choices = ", ".join([*org.assignable_roles, NO_ROLE])

    def role(self, name: str) -> Role | None:
        key = tidy(name).casefold()
        if key != NO_ROLE and key not in self._roles:
            raise UnknownName(bad_role(name, self._role_choices))
        return self._roles.get(key)


def bad_role(name: str, choices: str) -> str:
    problem = f"{name[:100]} is not a role" if name else "the role is empty"
    return f"{problem}. Use one of: {choices}."
