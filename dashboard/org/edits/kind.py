"""What every kind of edit provides. A kind that leaves a piece out cannot pass the type check."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Self

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.refusal import Refusal
from dashboard.org.learning.details import Need
from dashboard.org.learning.facts import Fact
from dashboard.org.model import Org, Person, Standing, Team
from dashboard.org.wording import Description

if TYPE_CHECKING:
    from dashboard.org.edits import Edit, Ending, Endings

# Nobody's id. The log and the end times store it for an edit that concerns no team.
NO_TEAM = 0
# A negative id stands for a team that an earlier edit of the same change creates.
NEW_TEAM_ID = -1


class Subject(Struct, frozen=True):
    """What an edit concerns. Any of these may be absent."""

    team_id: int = NO_TEAM
    repo_id: int | None = None
    person: Person | None = None
    project_key: str = ""

    @property
    def target(self) -> str:
        """All of it but the team. This is stored, with end times and in the log."""
        parts = {
            "repo": self.repo_id,
            "person": self.person.id if self.person else None,
            "project": self.project_key,
        }
        return ",".join(f"{what}:{key}" for what, key in parts.items() if key) or "team"

    @property
    def key(self) -> tuple[int, str]:
        """The team id and target under which this subject's expiration is stored."""
        return self.team_id, self.target


class Phase(IntEnum):
    """The order in which a plan is safe to stop: shape, then more access, and only then less."""

    RENAME = auto()  # It may free a name, or allow a child by going visible.
    PLACE = auto()
    HIDE = auto()  # Once the children have been moved out.
    GRANT = auto()
    JOIN = auto()
    REVOKE = auto()
    LEAVE = auto()
    UNSHARE = auto()  # Out of the teams, an individual grant shows its level, for undo to use.
    LEAVE_ONESELF = auto()  # One's own place may be what allows the rest.
    DELETE = auto()


class Reads(Struct, frozen=True):
    """What a preview of an edit depends on, of the details that are read on demand."""

    # Where it matters whether a team's role is its own: a team, and a repository's id.
    cells: Sequence[tuple[Team, int]] = ()
    # Repositories on which everyone's role matters.
    repo_ids: Iterable[int] = ()
    others: Iterable[Need] = ()


class EditKind(Struct, frozen=True, kw_only=True):
    """Says what the person saw and what they want. Its tag and fields are stored for good."""

    # It takes away what earlier edits of its change make up for, and is sent only if they worked.
    made_up_for: bool = False

    @property
    @abstractmethod
    def subject(self) -> Subject: ...

    @property
    @abstractmethod
    def alters_access(self) -> bool:
        """Whether it can open or close a path to a repository."""

    @property
    @abstractmethod
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        """Before and after, for each value that a lagging write of the same kind could contest."""

    @abstractmethod
    def refusal(self, org: Org) -> Refusal | None:
        """Why GitHub would refuse it, or accept it to no effect."""

    @abstractmethod
    def effect(self, org: Org) -> list[Fact]:
        """What will be true once GitHub has accepted it."""

    @abstractmethod
    def words(self, org: Org) -> Description:
        """The summary starts with its verb, so that it can be put in the past."""

    @abstractmethod
    def warnings(self, before: Org, after: Org) -> Iterable[str]:
        """Of its own. Those that follow from its effect on access are added for every kind."""

    @abstractmethod
    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        """Otherwise, on its own, it is applied at once and offers Undo."""

    @abstractmethod
    def inverse(self, org: Org) -> Sequence[Edit]:
        """The edits that come nearest to putting back what it replaced."""

    @abstractmethod
    def beyond_undo(self, org: Org) -> Iterable[str]:
        """What those do not put back."""

    @abstractmethod
    def phase(self, org: Org) -> Phase: ...

    @abstractmethod
    def reads(self, org: Org) -> Reads: ...

    @property
    def team_ids(self) -> Iterable[int]:
        """The teams that must exist before it is sent."""
        return [self.subject.team_id]

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        """With some ids exchanged, such as placeholders for GitHub's own."""
        new_id = new_ids.get(self.subject.team_id)
        return replace(self, team_id=new_id) if new_id else self

    def with_people_as_now(self, org: Org) -> Self:
        """A stored edit names people as they were. They may since have been renamed, or left."""
        person = self.subject.person
        return replace(self, person=as_now(org, person)) if person else self

    def relies_on(self, earlier: Edit) -> bool:
        """What is given to one person makes up for nothing that another loses."""
        mine, theirs = self.subject.person, earlier.subject.person
        same_people = mine is None or theirs is None or mine.id == theirs.id
        return self.made_up_for and not earlier.made_up_for and same_people

    def bulk_refusal(self, org: Org) -> Refusal | None:
        """Why it is skipped among others, though it could be made alone."""
        return None

    def check_expiry(self, endings: Endings) -> Refusal | None:
        """Refuse the edit if it was planned from an expiration that has changed since."""
        return None

    def update_expiries(self, endings: dict[tuple[int, str], Ending]) -> None:
        """Change `endings` to what is scheduled once the edit has been applied."""

    def remainder(self, done: Edit) -> Sequence[Edit] | None:
        """What is left once `done` has worked, or None if all of it is to be tried again."""
        return None


NOT_MADE_UP_FOR = "An earlier step did not go through, so this would take access away."


def as_now(org: Org, person: Person) -> Person:
    return org.people.get(person.id) or replace(person, standing=Standing.OUTSIDE)


def team_name(org: Org, team_id: int) -> str:
    if team_id in org.teams:
        return org.teams[team_id].name
    return "a new team" if team_id < 0 else "a deleted team"
