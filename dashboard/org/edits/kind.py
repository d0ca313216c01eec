"""The base class of all edits. A kind that lacks an abstract method fails the type check."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum, StrEnum, auto
from typing import TYPE_CHECKING, Self

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.model import Org, Person, Standing, Team
from dashboard.org.updates.details import DetailKey
from dashboard.org.updates.org_updates import Update
from dashboard.org.wording import Description

if TYPE_CHECKING:
    from dashboard.org.edits import Edit, ScheduledExpiries, ScheduledExpiry

# Not a real id. The log and expiries store it for an edit that concerns no team.
NO_TEAM = 0
# A negative id stands for a team that an earlier edit of the same change creates.
NEW_TEAM_ID = -1


class RefusalKind(StrEnum):
    REFUSED = "refused"
    CHANGED = "changed"  # What the edit was to replace is no longer there.
    MOOT = "moot"  # No change is needed.


class Refusal(Struct, frozen=True):
    """Why an edit will not be sent to GitHub. `field` names the form field at fault, if any."""

    reason: str
    field: str = ""
    ground: RefusalKind = RefusalKind.REFUSED


def refuse_if(reason: str, field: str = "") -> Refusal | None:
    """Wrap a reason in a Refusal, or return None if the reason is empty."""
    return Refusal(reason, field) if reason else None


def refuse_as_changed(how: str) -> Refusal:
    """Refuse an edit because someone else changed its target. `how` says what is true now."""
    return Refusal(
        f"Someone else changed this: {how} now. Check it first.", ground=RefusalKind.CHANGED
    )


def refuse_missing_team(team_id: int) -> Refusal:
    """Refuse an edit to a team that was deleted, or (negative id) that will not be created."""
    if team_id < 0:
        return Refusal("The team that this needs will not be created.")
    return Refusal("The team no longer exists.", ground=RefusalKind.CHANGED)


class Subject(Struct, frozen=True):
    """The team, repository, person and project that an edit is about. Any may be absent."""

    team_id: int = NO_TEAM
    repo_id: int | None = None
    person: Person | None = None
    project_key: str = ""

    @property
    def target(self) -> str:
        """The repository, person and project as text, such as "repo:7", for the database."""
        parts = {
            "repo": self.repo_id,
            "person": self.person.id if self.person else None,
            "project": self.project_key,
        }
        return ",".join(f"{what}:{key}" for what, key in parts.items() if key) or "team"

    @property
    def key(self) -> tuple[int, str]:
        """The (team id, target text) pair that identifies one membership or repository role."""
        return self.team_id, self.target


class Phase(IntEnum):
    """The order in which edits are sent, so that a plan is safe to stop partway.

    Teams are created and moved first, then access is added, and only then removed.
    """

    RENAME = auto()  # It may free a name, or allow a child by going visible.
    PLACE = auto()
    HIDE = auto()  # Once the children have been moved out.
    GRANT = auto()
    JOIN = auto()
    REVOKE = auto()
    LEAVE = auto()
    UNSHARE = auto()  # After leaving teams, which could hide the direct role that undo needs.
    LEAVE_ONESELF = auto()  # The viewer's own membership may be what allows the rest.
    DELETE = auto()


class PreviewNeeds(Struct, frozen=True):
    """The on-demand data that an edit's preview needs."""

    # Where it matters whether a team's role is its own: a team, and a repository's id.
    cells: Sequence[tuple[Team, int]] = ()
    # Repositories on which everyone's role matters.
    repo_ids: Iterable[int] = ()
    others: Iterable[DetailKey] = ()


class EditKind(Struct, frozen=True, kw_only=True):
    """One edit: the value that the person saw, and the value that they want.

    Its tag and fields are stored permanently, so they can never be renamed.
    """

    # It removes access that earlier edits of its change replace, and is sent only if they succeed.
    made_up_for: bool = False

    @property
    @abstractmethod
    def subject(self) -> Subject: ...

    @property
    def alters_access(self) -> bool:
        """Whether the edit can add or remove a source of access to a repository."""
        return True

    @property
    def shows_in_history(self) -> bool:
        """Whether the edit changes anything that history records. If not, history skips it."""
        return True

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        """The old and the new value of each field that the edit changes."""
        return {}

    @abstractmethod
    def find_refusal(self, org: Org) -> Refusal | None:
        """Return why GitHub would refuse the edit or why it would do nothing, or else None."""

    @abstractmethod
    def list_updates(self, org: Org) -> list[Update]:
        """Return the patches that make the cached `Org` show this edit as applied."""

    @abstractmethod
    def is_reflected_in(self, org: Org) -> bool:
        """Return whether synced data is consistent with the edit having been applied.

        Data that is not loaded, or that history does not record, counts as consistent.
        """

    def list_prior_updates(self, org: Org) -> list[Update]:
        """Return the patches that set `org` to what GitHub had just before this edit."""
        return []

    @abstractmethod
    def describe(self, org: Org) -> Description:
        """Describe the edit. The summary starts with a verb, so that it can change tense."""

    def list_warnings(self, before: Org, after: Org) -> Iterable[str]:
        """Return the warnings particular to this kind of edit, given `Org` before and after it."""
        return ()

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        """Whether the user must confirm a preview. If not, the edit applies at once with Undo.

        `warned` says whether that preview would have any warning.
        """
        return True

    @abstractmethod
    def plan_undo(self, org: Org) -> Sequence[Edit]:
        """Return the edits that undo this one, as far as that is possible."""

    def describe_undo_limits(self, org: Org) -> Iterable[str]:
        """Describe what undoing the edit cannot restore."""
        return ()

    @abstractmethod
    def get_phase(self, org: Org) -> Phase:
        """Return where the edit goes in the order in which several edits are sent."""

    @abstractmethod
    def reads(self, org: Org) -> PreviewNeeds:
        """Return the data that must be loaded from GitHub before the edit can be previewed."""

    @property
    def team_ids(self) -> Iterable[int]:
        """The ids of the teams that must exist before the edit is sent."""
        return [self.subject.team_id]

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        """Return a copy with some team ids replaced, such as placeholders by GitHub's ids."""
        new_id = new_ids.get(self.subject.team_id)
        return replace(self, team_id=new_id) if new_id else self

    def with_current_people(self, org: Org) -> Self:
        """Return a copy with each person's current username and role in the organization."""
        person = self.subject.person
        return replace(self, person=get_current_person(org, person)) if person else self

    def relies_on(self, earlier: Edit) -> bool:
        """Whether this edit removes access that `earlier` replaces, so `earlier` must succeed.

        Access that is given to one person does not replace what another person loses.
        """
        mine, theirs = self.subject.person, earlier.subject.person
        same_people = mine is None or theirs is None or mine.id == theirs.id
        return self.made_up_for and not earlier.made_up_for and same_people

    def list_replay_updates(self, org: Org, author: Person) -> list[Update]:
        """Return the patches to `org` that this edit made when `author` sent it."""
        return self.list_updates(org)

    def list_implied_members(self, author: Person) -> list[Person]:
        """Return the people who must have been organization members for the edit to work."""
        person = self.subject.person
        return [person] if person and not person.outside else []

    @property
    def may_invite(self) -> bool:
        """Whether GitHub may send an invitation, so that access starts only once it is accepted."""
        return False

    def cancels_invitation(self, invited: Subject) -> bool:
        """Return whether the edit cancels or replaces an earlier invitation."""
        return False

    def find_bulk_refusal(self, org: Org) -> Refusal | None:
        """Return why this edit is skipped when sent with others, though allowed on its own."""
        return None

    def check_expiry(self, expiries: ScheduledExpiries) -> Refusal | None:
        """Refuse the edit if it was planned from an expiration that has changed since."""
        return None

    def build_expiry(self) -> ScheduledExpiry | None:
        """Return the expiration that the edit schedules, in place of any that its subject had."""
        return None

    def plan_remainder(self, done: Edit) -> Sequence[Edit] | None:
        """Return the edits left to retry when only `done` succeeded, or None to retry it all."""
        return None


EARLIER_EDIT_FAILED = "An earlier edit did not succeed, so this one would take access away."


def get_current_person(org: Org, person: Person) -> Person:
    """Return a person as the organization has them now, or as a non-member if they have left."""
    return org.people.get(person.id) or replace(person, standing=Standing.OUTSIDE)


def team_name(org: Org, team_id: int) -> str:
    """Return a team's name, or "a new team" or "a deleted team" if it does not exist."""
    if team_id in org.teams:
        return org.teams[team_id].name
    return "a new team" if team_id < 0 else "a deleted team"


def repo_name(org: Org, repo_id: int) -> str:
    """Return a repository's name, or "a deleted repository" if it no longer exists."""
    return org.repos[repo_id].name if repo_id in org.repos else "a deleted repository"


def get_subtree(org: Org, team_id: int) -> list[Team]:
    """Return a team and its descendants, or nothing if there is no such team."""
    return org.subtree(org.teams[team_id]) if team_id in org.teams else []
