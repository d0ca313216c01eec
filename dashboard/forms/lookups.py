"""Resolves submitted names by the IDs that the page showed, because names can be reused.

Along with a field such as `repo`, a page sends `repo_shown`. It lists `ID:VALUE` entries, or just
`ID` where the value is the ID. A value with no entry is looked up by name.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

from dashboard.org.model import Org, Person, Repo, Team

T = TypeVar("T")


class PinnedName(str):
    """A submitted name that carries the ID it had when the page was rendered."""

    id: str

    def __new__(cls, value: str, shown_id: str) -> Self:
        shown = super().__new__(cls, value)
        shown.id = shown_id
        return shown

    @property
    def gone(self) -> str:
        """The error message for when nothing has this ID anymore."""
        what = "An item on this page" if self == self.id else f"“{self}”"
        return f"{what} was removed or is now hidden from you. Reload, then choose again."


def parse_id(text: str) -> int:
    """Parse an ID. Return 0, which matches nothing, if the text is not a valid one."""
    return int(text) if text.isdecimal() and len(text) < 20 else 0


def format_pinned_name(value: str, shown_id: object) -> str:
    """Format a name and its ID as an entry for a hidden `FIELD_shown` input."""
    return value if value == str(shown_id) else f"{shown_id}:{value}"


def pin_names(values: Iterable[str], data: Mapping[str, Any], field: str) -> list[str]:
    """Attach to each submitted value the ID that the page listed for it, if any."""
    entries = (entry.partition(":") for entry in str(data.get(f"{field}_shown", "")).split())
    ids = {value or shown_id: shown_id for shown_id, _, value in entries}
    return [PinnedName(value, ids[value]) if value in ids else value for value in values]


def pin_subject_name(name: str, data: Mapping[str, Any]) -> str:
    """Attach the form's `subject_id`, if it has one, to the name taken from the URL."""
    return PinnedName(name, data["subject_id"]) if data.get("subject_id") else name


def find_repo(org: Org, name: str) -> Repo | None:
    return _find(name, org.repos, org.repo_by_name)


def find_person(org: Org, login: str) -> Person | None:
    return _find(login, org.people, org.person_by_login)


def find_invitee(org: Org, login: str) -> Person | None:
    """Find a person among the loaded repository invitations."""
    people = {i.person.id: i.person for some in org.repo_invitations.values() for i in some}
    by_login = {person.login.lower(): person for person in people.values()}
    return _find(login, people, lambda text: by_login.get(text.lower().removeprefix("@")))


def find_team(org: Org, text: str) -> Team | None:
    """Find a team by slug, name or ID.

    A number that the user typed is treated as an ID only if no team has it as a slug or name.
    """
    return _find(
        text,
        org.teams,
        lambda t: org.team_by_slug(t) or org.team_by_name(t) or org.teams.get(parse_id(t)),
    )


def team_key(org: Org, team: Team) -> str:
    """Return the team's ID for a query string, or its slug if another team is named that number."""
    return str(team.id) if find_team(org, str(team.id)) is team else team.slug


def _find(name: str, by_id: Mapping[int, T], by_name: Callable[[str], T | None]) -> T | None:
    """Look something up by the ID that the page showed for its name, or else by the name."""
    return by_id.get(parse_id(name.id)) if isinstance(name, PinnedName) else by_name(name)
