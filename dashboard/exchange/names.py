"""Finds teams, repositories, people and roles by the names that an import file gives them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Generic, Literal, TypeVar
from urllib.parse import unquote

from dashboard.exchange.problems import AmbiguousName, BadValue
from dashboard.exchange.text import normalize_name
from dashboard.org.browsing.search import find_closest_name
from dashboard.org.model import UNKNOWN_ROLE, Org, Person, Repo, Team
from dashboard.org.roles import API_SPELLINGS, NO_ROLE, Role
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import join_names

_NUMBER = re.compile(r"\d{1,40}(\.\d{1,40})?(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"(\d{1,3}(?:[,.'\u2019 ]\d{3})+)(?:[.,]0{1,2})?", re.ASCII)
_DIGITS_KEPT = 15

_URL_FORMS = (
    re.compile(r"(?:https?|ssh|git|git\+ssh|git\+https)://(?:[^/@]*@)?([^/:]+)(?::\d+)?(/.*)?"),
    re.compile(r"[\w.-]+@([\w.-]+):(.+)"),  # git@github.com:acme/api.git
    re.compile(r"((?:[\w-]+\.)+\w+)(?::\d+)?(/.+)"),  # github.com/acme/api
)
# Anything after a repository or team name is a subpage, and is ignored.
_PATHS = {
    "repository": [r"(?!orgs/)(?P<owner>[^/]+)/(?P<name>[^/]+?)(?:\.git)?(?:/.*)?"],
    "team": [r"orgs/(?P<owner>[^/]+)/teams/(?P<name>[^/]+)(?:/.*)?"],
    "member": [r"(?P<name>[^/]+)", r"orgs/(?P<owner>[^/]+)/people/(?P<name>[^/]+)"],
}
_PATHS["person"] = _PATHS["member"]


T = TypeVar("T", Team, Repo, Person)

# Whether a file identifies teams by slug or by name. Empty if it does not say.
Spelling = Literal["slug", "name", ""]


class NumberCell(str):
    """The text of a cell that was stored as a number, so leading zeros may have been lost."""


class NumericNames:
    """Matches numeric names that a spreadsheet has reformatted.

    For example, 0123456 can become 123456.0, 123,456 or 1.23E+05.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._values = {name: Decimal(name) for name in names if _NUMBER.fullmatch(name)}

    def find_equal_numbers(self, text: str) -> list[str]:
        """Return the names with the same numeric value as the text."""
        candidates = _parse_numbers(text)
        return [name for name, value in self._values.items() if value in candidates]

    def find_rounded_matches(self, text: str) -> list[str]:
        """Return the names that equal this number, or could have been rounded to it."""
        return [
            name
            for shown in _parse_numbers(text)
            for name, value in self._values.items()
            if abs(value - shown) <= _compute_tolerance(text, shown)
        ]


def _parse_numbers(text: str) -> set[Decimal]:
    """Return the numbers that the text could mean. By locale, "1,234" is 1234 or 1.234."""
    spellings = [text.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(text):
        spellings.append(re.sub(r"\D", "", grouped[1]))
    return {Decimal(spelling) for spelling in spellings if _NUMBER.fullmatch(spelling)}


def _compute_tolerance(text: str, shown: Decimal) -> Decimal:
    """Return how far a spreadsheet's rounding could have moved this number."""
    if "e" in text.lower():
        return Decimal(5).scaleb(int(shown.as_tuple().exponent) - 1)
    dropped = shown.adjusted() + 1 - _DIGITS_KEPT
    return Decimal(1).scaleb(dropped) if dropped > 0 else Decimal(0)


def find_url_owner(text: str) -> str:
    """Return the owner's name in a URL on any host, or "" if the text is not a URL."""
    address = _match_url(text)
    path = re.split(r"[?#]", address[2] or "")[0] if address else ""
    return path.strip("/").removeprefix("orgs/").partition("/")[0]


def _match_url(text: str) -> re.Match[str] | None:
    """Match a web or git URL. Group 1 is its host and group 2 its path. None if not a URL."""
    return next(filter(None, (form.fullmatch(text.lower()) for form in _URL_FORMS)), None)


class NameIndex(Generic[T]):
    """A case-insensitive lookup of teams, repositories or people by name, mention or URL."""

    def __init__(self, what: str, items: Iterable[T], org_login: str, hosts: Sequence[str]) -> None:
        self._what, self._org_login, self._hosts = what, org_login, hosts
        self._prefix = f"{org_login}/".casefold() if what in ("team", "repository") else ""
        self._names: dict[str, str] = {}
        self._by_key: dict[str, list[T]] = defaultdict(list)
        for item in items:
            for key, name in {normalize_name(name): name for name in _list_names(item)}.items():
                self._names[key] = name
                self._by_key[key].append(item)

    def list_keys(self, text: str) -> list[str]:
        """Return the lookup keys for a name: as written, without "@", and without "org/"."""
        key = normalize_name(text)
        bare = key.removeprefix("@")
        keys = [key, bare, bare.removeprefix(self._prefix)]
        if any(key in self._by_key for key in keys):
            return keys
        name = self._extract_from_url(text.strip())
        return [name] if name else keys

    def find_by_name(self, text: str) -> list[T]:
        """Return the teams, repositories or people with this name. Numbers must match as text."""
        return self._get_items(self.list_keys(text))

    def knows(self, text: str) -> bool:
        """Return whether the text could name one of these teams, repositories or people."""
        try:
            return bool(self.find_by_name(text) or self._numeric.find_rounded_matches(text))
        except BadValue:
            return False

    def find_all(self, text: str) -> list[T]:
        """Return every team, repository or person that the text names, or raise BadValue.

        A number matches only if it equals exactly one name and was not rounded.
        """
        if not isinstance(text, NumberCell) and (found := self.find_by_name(text)):
            return found
        possible = self._numeric.find_rounded_matches(text)
        if len(found := self._get_items(possible)) == 1 and self._numeric.find_equal_numbers(text):
            return found
        if possible:
            choices = " or ".join(self._names[key] for key in list(dict.fromkeys(possible))[:5])
            raise BadValue(
                f"{text} is a number that may have lost digits, so it is not certain which "
                f"{self._what} it is. Did you mean {choices}? Write it in full, as text."
            )
        raise self.build_unknown_error(text)

    def find(self, text: str) -> T:
        """Return the team, repository or person that the text names, or raise BadValue."""
        return self.find_all(text)[0]

    def find_same_number(self, text: str) -> list[str]:
        """Return other names that a spreadsheet would save as this number, like 007 for 7."""
        if not text.isdigit() or text.startswith("0") or text not in self._by_key:
            return []
        return [self._names[key] for key in self._numeric.find_equal_numbers(text) if key != text]

    def build_unknown_error(self, text: str) -> BadValue:
        """Build the error for a name that matches nothing, with a spelling suggestion."""
        if not text:
            return BadValue(f"the {self._what} is empty. Fill it in, or remove the row.")
        keys = self.list_keys(text)
        reason = explain_non_person(keys[-1], org_login=self._org_login)
        if reason and self._what in ("member", "person"):
            return BadValue(f"{reason} Remove it from the file.")
        near = find_closest_name(keys[-1], self._names.values())
        hint = f"Did you mean {near}?" if near else "Check the spelling."
        shown = text if keys[0] == normalize_name(text) else keys[0]
        return BadValue(f"there is no {self._what} {shown[:100]} that you can see. {hint}")

    def _extract_from_url(self, text: str) -> str | None:
        """Return the team, repository or person name in a URL, or None if it is not a URL.

        Raises BadValue if it is for another host, organization or kind of page.
        """
        address, what = _match_url(text), self._what
        if address is None:
            return None
        shown = re.sub(r"//[^/]*@", "//", text)[:200]  # A clone address can hold a token.
        if not {address[1], re.sub(r"^(www|ssh)\.", "", address[1])} & set(self._hosts):
            raise BadValue(
                f"{shown} is not on {self._hosts[0]}. Give the {what}'s name, or remove it."
            )
        path = unquote(re.split(r"[?#]", address[2] or "")[0]).strip("/")
        found = next(filter(None, (re.fullmatch(form, path) for form in _PATHS[what])), None)
        if found is None or ".." in path.split("/"):
            raise BadValue(f"{shown} is not the address of a {what}. Give its name instead.")
        owner = found.groupdict().get("owner", self._org_login.lower())
        if owner != self._org_login.lower():
            whose = f"{owner[:100]}, not {self._org_login}"
            raise BadValue(f"{shown} belongs to {whose}. Correct it, or remove it.")
        return found["name"]

    @cached_property
    def _numeric(self) -> NumericNames:
        return NumericNames(self._names)

    def _get_items(self, keys: Iterable[str]) -> list[T]:
        """Return the distinct teams, repositories or people with any of these normalized names."""
        return list({item.id: item for key in keys for item in self._by_key.get(key, ())}.values())


def _list_names(item: Team | Repo | Person) -> tuple[str, ...]:
    if isinstance(item, Team):
        return item.name, item.slug
    return (item.login if isinstance(item, Person) else item.name,)


class NameLookup:
    """Looks up an organization's teams, repositories, people and roles by name."""

    def __init__(self, org: Org, hosts: Sequence[str]) -> None:
        self._org, self._hosts = org, hosts
        teams = org.teams.values()
        self.teams = NameIndex("team", teams, org.login, hosts)
        self.repos = NameIndex("repository", org.repos.values(), org.login, hosts)
        self.people = NameIndex("member", org.people.values(), org.login, hosts)
        held = {g.role.name: g.role for team in teams for g in (team.grants or {}).values()}
        held.pop(UNKNOWN_ROLE.name, None)  # It cannot be granted.
        roles = held | org.assignable_roles
        self._roles = {normalize_name(name): role for name, role in roles.items()}
        self._roles |= {api: self._roles[page] for page, api in API_SPELLINGS.items()}

    @cached_property
    def anyone(self) -> NameIndex[Person]:
        """An index of all known people, including those only invited to a repository."""
        org = self._org
        invited = {i.person.id: i.person for some in org.repo_invitations.values() for i in some}
        return NameIndex("person", (invited | org.people).values(), org.login, self._hosts)

    def find_team(self, text: str, spelling: Spelling) -> Team:
        """Return the team that the text refers to, or raise BadValue.

        One team's name can be another's slug. `spelling` then decides which is meant.
        """
        found = self.teams.find_all(text)
        if len(found) == 1:
            return found[0]
        if self.is_team_url_or_mention(text):
            spelling = "slug"
        for key in self.teams.list_keys(text) if spelling else ():
            if len(exact := [t for t in found if normalize_name(getattr(t, spelling)) == key]) == 1:
                return exact[0]
        raise self.build_ambiguity_error(text, found)

    def is_team_url_or_mention(self, text: str) -> bool:
        """Return whether the text is a team URL or an @org/team mention. Both use the slug."""
        key, mention = normalize_name(text), f"@{self._org.login}/".casefold()
        return key.startswith(mention) or self.teams.list_keys(text)[0] != key

    def build_ambiguity_error(self, text: str, teams: list[Team]) -> AmbiguousName:
        """Build the error for a name that matches several teams."""
        ways = join_names([f"@{self._org.login}/{t.slug} for {t.name}" for t in teams], most=5)
        return AmbiguousName(f"{text} is ambiguous: it matches {len(teams)} teams. Write {ways}.")

    def find_role(self, name: str) -> Role | None:
        """Return the repository role with this name, or None for "none". Raises BadValue."""
        if not self.is_role(name):
            raise build_role_error(name, self._org.assignable_roles)
        return self._roles.get(normalize_name(name))

    def is_role(self, name: str) -> bool:
        """Return whether the text is a repository role in this organization, or "none"."""
        return (key := normalize_name(name)) == NO_ROLE or key in self._roles


def build_role_error(name: str, valid_roles: Iterable[str]) -> BadValue:
    """Build the error for an invalid or empty role in an import file."""
    problem = f"{name[:100]} is not a role" if name else "the role is empty"
    return BadValue(f"{problem}. Use one of: {', '.join([*valid_roles, NO_ROLE])}.")
