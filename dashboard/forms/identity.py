"""Ties a posted name to the id that the page showed under it, since names change hands.

Beside a field such as `repo`, a page sends `repo_shown`: entries of `ID:VALUE`, or of `ID` alone
where the value is the id itself. A value with no entry is looked up by name.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

from dashboard.org.model import Org, Person, Repo, Team

T = TypeVar("T")


class Shown(str):
    """A posted value that stands for the thing with this id, whatever has the name now."""

    id: str

    def __new__(cls, value: str, shown_id: str) -> Self:
        shown = super().__new__(cls, value)
        shown.id = shown_id
        return shown

    @property
    def gone(self) -> str:
        what = "Something that this page showed" if self == self.id else f"The {self} on this page"
        return f"{what} has since been removed, or hidden from you. Reload, then choose again."


def whole_number(text: str) -> int:
    """0, which is nobody's id, for anything else."""
    return int(text) if text.isdecimal() and len(text) < 20 else 0


def shown_entry(value: str, shown_id: object) -> str:
    return value if value == str(shown_id) else f"{shown_id}:{value}"


def with_shown_ids(values: Iterable[str], data: Mapping[str, Any], field: str) -> list[str]:
    entries = (entry.partition(":") for entry in str(data.get(f"{field}_shown", "")).split())
    ids = {value or shown_id: shown_id for shown_id, _, value in entries}
    return [Shown(value, ids[value]) if value in ids else value for value in values]


def subject_named(name: str, data: Mapping[str, Any]) -> str:
    """The name in a form's address, tied to the id that its page was about."""
    return Shown(name, data["subject_id"]) if data.get("subject_id") else name


def find_repo(org: Org, name: str) -> Repo | None:
    return _find(name, org.repos, org.repo_by_name)


def find_person(org: Org, login: str) -> Person | None:
    return _find(login, org.people, org.person_by_login)


def find_invitee(org: Org, login: str) -> Person | None:
    """Among those known to be invited to a repository."""
    people = {i.person.id: i.person for some in org.repo_invitations.values() for i in some}
    by_login = {person.login.lower(): person for person in people.values()}
    return _find(login, people, lambda text: by_login.get(text.lower().removeprefix("@")))


def find_team(org: Org, text: str) -> Team | None:
    """A number that no page vouches for is an id only if it is no team's slug or name."""
    return _find(
        text,
        org.teams,
        lambda t: org.team_by_slug(t) or org.team_by_name(t) or org.teams.get(whole_number(t)),
    )


def team_key(org: Org, team: Team) -> str:
    """What names a team in a query string: its id, unless another team is called that."""
    return str(team.id) if find_team(org, str(team.id)) is team else team.slug


def _find(name: str, by_id: Mapping[int, T], by_name: Callable[[str], T | None]) -> T | None:
    return by_id.get(whole_number(name.id)) if isinstance(name, Shown) else by_name(name)
