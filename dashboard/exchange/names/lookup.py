"""Finds teams, repositories, people and roles by the names that a file gives them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Generic, Literal, TypeVar
from urllib.parse import unquote

from dashboard.exchange.names.numerals import NumberCell, NumericNames
from dashboard.exchange.problems import AmbiguousName, UnknownName
from dashboard.exchange.text import normalize_name
from dashboard.org.browsing.search import find_closest_name
from dashboard.org.model import UNKNOWN_ROLE, Org, Person, Repo, Team
from dashboard.org.roles import API_SPELLINGS, NO_ROLE, Role
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import join_names

_FORMS = (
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


def find_owner(text: str) -> str:
    """Return the owner's name in a URL on any host, or "" if the text is not a URL."""
    address = _match_address(text)
    path = re.split(r"[?#]", address[2] or "")[0] if address else ""
    return path.strip("/").removeprefix("orgs/").partition("/")[0]


def _match_address(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text.lower()) for form in _FORMS)), None)


class UrlParser:
    """Parses the GitHub URLs of one organization."""

    def __init__(self, org_login: str, hosts: Sequence[str]) -> None:
        self.org_login, self._hosts = org_login, hosts

    def extract_name(self, text: str, what: str) -> str | None:
        """Return the team, repository or person name in a URL, or None if it is not a URL.

        Raises UnknownName if it is for another host, organization or kind of page.
        """
        address = _match_address(text)
        if address is None:
            return None
        shown = re.sub(r"//[^/]*@", "//", text)[:200]  # A clone address can hold a token.
        if not {address[1], re.sub(r"^(www|ssh)\.", "", address[1])} & set(self._hosts):
            raise UnknownName(
                f"{shown} is not on {self._hosts[0]}. Give the {what}'s name, or remove it."
            )
        path = unquote(re.split(r"[?#]", address[2] or "")[0]).strip("/")
        found = next(filter(None, (re.fullmatch(form, path) for form in _PATHS[what])), None)
        if found is None or ".." in path.split("/"):
            raise UnknownName(f"{shown} is not the address of a {what}. Give its name instead.")
        owner = found.groupdict().get("owner", self.org_login.lower())
        if owner != self.org_login.lower():
            raise UnknownName(
                f"{shown} belongs to {owner[:100]}, not {self.org_login}. Correct it, or remove it."
            )
        return found["name"]


class NameIndex(Generic[T]):
    """A case-insensitive lookup of teams, repositories or people by name, mention or URL."""

    def __init__(
        self,
        what: str,
        items: Iterable[T],
        names: Callable[[T], tuple[str, ...]],
        addresses: UrlParser,
        prefix: str = "",
    ) -> None:
        self._what, self._addresses, self._prefix = what, addresses, prefix.casefold()
        self._names: dict[str, str] = {}
        self._by_key: dict[str, list[T]] = defaultdict(list)
        for item in items:
            for key, name in {normalize_name(name): name for name in names(item)}.items():
                self._names[key] = name
                self._by_key[key].append(item)

    def keys(self, text: str) -> list[str]:
        """Return the lookup keys for a name: as written, without "@", and without "org/"."""
        key = normalize_name(text)
        bare = key.removeprefix("@")
        keys = [key, bare, bare.removeprefix(self._prefix)]
        if not any(key in self._by_key for key in keys) and (
            name := self._addresses.extract_name(text.strip(), self._what)
        ):
            return [name]
        return keys

    def find_by_name(self, text: str) -> list[T]:
        """Return the items with this name, without allowing for spreadsheet number formats."""
        return self._get_items(self.keys(text))

    def knows(self, text: str) -> bool:
        """Return whether the text could refer to any item."""
        try:
            return bool(self.find_by_name(text) or self._numeric.find_rounded_matches(text))
        except UnknownName:
            return False

    def matching(self, text: str) -> list[T]:
        """Return the items that the text refers to, or raise UnknownName if there are none.

        A number matches only if it equals exactly one name and was not rounded.
        """
        if not isinstance(text, NumberCell) and (found := self.find_by_name(text)):
            return found
        possible = self._numeric.find_rounded_matches(text)
        if len(found := self._get_items(possible)) == 1 and self._numeric.find_equal_numbers(text):
            return found
        if possible:
            raise UnknownName(
                f"{text} is a number that may have lost digits, so it is not certain which "
                f"{self._what} it is. Did you mean {self._format_choices(possible)}? "
                "Write it in full, as text."
            )
        raise self.unknown(text)

    def find(self, text: str) -> T:
        return self.matching(text)[0]

    def find_exact(self, text: str) -> T:
        """Return the item with this name, or raise UnknownName.

        For YAML, where no spreadsheet can have reformatted a numeric name.
        """
        if found := self.find_by_name(text):
            return found[0]
        raise self.unknown(text)

    def find_same_number(self, text: str) -> list[str]:
        """Return other names that a spreadsheet would save as this number, like 007 for 7."""
        if not text.isdigit() or text.startswith("0") or text not in self._by_key:
            return []
        return [self._names[key] for key in self._numeric.find_equal_numbers(text) if key != text]

    def unknown(self, text: str) -> UnknownName:
        """Build the error for a name that matches nothing, with a spelling suggestion."""
        if not text:
            return UnknownName(f"the {self._what} is empty. Fill it in, or remove the row.")
        keys = self.keys(text)
        reason = explain_non_person(keys[-1], org_login=self._addresses.org_login)
        if reason and self._what in ("member", "person"):
            return UnknownName(f"{reason} Remove it from the file.")
        near = find_closest_name(keys[-1], self._names.values())
        hint = f"Did you mean {near}?" if near else "Check the spelling."
        shown = text if keys[0] == normalize_name(text) else keys[0]
        return UnknownName(f"there is no {self._what} {shown[:100]} that you can see. {hint}")

    @cached_property
    def _numeric(self) -> NumericNames:
        return NumericNames(self._names)

    def _get_items(self, keys: Iterable[str]) -> list[T]:
        return list({item.id: item for key in keys for item in self._by_key.get(key, ())}.values())

    def _format_choices(self, keys: list[str]) -> str:
        return " or ".join(self._names[key] for key in list(dict.fromkeys(keys))[:5])


class NameLookup:
    """Looks up an organization's teams, repositories, people and roles by name."""

    def __init__(self, org: Org, hosts: Sequence[str]) -> None:
        self.org_login = org.login
        self._within = within = f"{org.login}/"
        addresses, teams = UrlParser(org.login, hosts), org.teams.values()
        self.teams = NameIndex[Team]("team", teams, lambda t: (t.name, t.slug), addresses, within)
        self.repos = NameIndex[Repo](
            "repository", org.repos.values(), lambda repo: (repo.name,), addresses, within
        )
        self.people = NameIndex[Person](
            "member", org.people.values(), lambda p: (p.login,), addresses
        )
        invited = {i.person.id: i.person for some in org.repo_invitations.values() for i in some}
        self._everyone, self._addresses = invited | org.people, addresses
        held = {g.role.name: g.role for team in teams for g in (team.grants or {}).values()}
        held.pop(UNKNOWN_ROLE.name, None)  # It cannot be granted.
        self._roles = {
            normalize_name(name): role for name, role in (held | org.assignable_roles).items()
        }
        self._roles |= {api: self._roles[page] for page, api in API_SPELLINGS.items()}
        self._role_choices = ", ".join([*org.assignable_roles, NO_ROLE])

    @cached_property
    def anyone(self) -> NameIndex[Person]:
        """An index of all known people, including those only invited to a repository."""
        return NameIndex("person", self._everyone.values(), lambda p: (p.login,), self._addresses)

    def team(self, text: str, spelling: Spelling) -> Team:
        """Return the team that the text refers to, or raise UnknownName.

        One team's name can be another's slug. `spelling` then decides which is meant.
        """
        found = self.teams.matching(text)
        if len(found) == 1:
            return found[0]
        if self.is_team_address(text):
            spelling = "slug"
        for key in self.teams.keys(text) if spelling else ():
            if len(exact := [t for t in found if normalize_name(getattr(t, spelling)) == key]) == 1:
                return exact[0]
        raise self.ambiguity(text, found)

    def is_team_address(self, text: str) -> bool:
        """Return whether the text is a team URL or an @org/team mention. Both use the slug."""
        key = normalize_name(text)
        return key.startswith(f"@{self._within}".casefold()) or self.teams.keys(text)[0] != key

    def ambiguity(self, text: str, teams: list[Team]) -> AmbiguousName:
        """Build the error for a name that matches several teams."""
        ways = join_names([f"{self.mention(team)} for {team.name}" for team in teams], most=5)
        return AmbiguousName(f"{text} is ambiguous: it matches {len(teams)} teams. Write {ways}.")

    def mention(self, team: Team) -> str:
        return f"@{self._within}{team.slug}"

    def role(self, name: str) -> Role | None:
        """Return the repository role with this name, or None for "none". Raises UnknownName."""
        if not self.is_role(name):
            raise UnknownName(describe_invalid_role(name, self._role_choices))
        return self._roles.get(normalize_name(name))

    def is_role(self, name: str) -> bool:
        return (key := normalize_name(name)) == NO_ROLE or key in self._roles


def describe_invalid_role(name: str, choices: str) -> str:
    """Return the error message for an invalid or empty role."""
    problem = f"{name[:100]} is not a role" if name else "the role is empty"
    return f"{problem}. Use one of: {choices}."
