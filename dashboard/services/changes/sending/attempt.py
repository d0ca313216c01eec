"""The state of one attempt to apply an edit, and the exceptions that can end it."""

import time
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from msgspec import Struct

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, Unavailable
from dashboard.github.teams import TeamApi
from dashboard.org.edits import Edit
from dashboard.org.model import Org, Team
from dashboard.org.updates.org_updates import Update, apply_updates
from dashboard.org.wording import Description

T = TypeVar("T")

# GitHub's reads can lag behind its writes. These are the seconds to wait before each new read.
LAG_PAUSES: tuple[float, ...] = (0.5, 1.0, 2.0)
# Ending temporary access waits less for a stale read, because the worker retries it anyway.
EXPIRY_READ_TRIES = 2


class Conflict(Exception):
    """GitHub's state differs from what the user saw, so nothing was sent."""


class Unconfirmed(Exception):
    """GitHub accepted a write but does not show it. The read may be stale, or the write ignored."""


class NameChanged(Unconfirmed):
    """A username or repository name changed between two calls, so the writer must run again."""

    def __init__(self, how: str) -> None:
        super().__init__(f"{how} while this was being applied. Check both on GitHub.")


class PartiallyApplied(Exception):
    """GitHub applied only part of an edit. `done` is that part, as an edit that can be undone."""

    def __init__(self, message: str, done: Edit) -> None:
        super().__init__(message)
        self.done = done


class AttemptContext(Struct, frozen=True):
    """What the change log knows about an edit and about recent edits to the same thing."""

    # Whether an earlier attempt already sent a write for this edit.
    sent: bool = False
    only_check: bool = False
    undoing: bool = False
    young_team: bool = False
    # Whether another edit just wrote to the same thing, and any that GitHub does not show yet.
    written_lately: bool = False
    unseen: tuple[Edit, ...] = ()
    # For a deletion: teams that were just created or edited, and so may be new child teams.
    placed_lately: tuple[int, ...] = ()
    # Set when the edit ends temporary access: the names of the roles that it may replace.
    ends_roles: frozenset[str] | None = None


class WriteLogProtocol(Protocol):
    """Records each write in the change log, and spaces writes out for GitHub's rate limit."""

    def wait_for_turn(self) -> None: ...

    def announce(self, edit: Edit) -> Edit:
        """Record that a write is about to be sent, and return the edit as it was stored."""


class Attempt:
    """One attempt to apply one edit. Writers always read first, so a retry is safe."""

    def __init__(
        self, github: GitHub, org: Org, edit: Edit, known: AttemptContext, clerk: WriteLogProtocol
    ) -> None:
        self.github = github
        self.org = org
        # The edit as the log stores it. A writer may add what undo will need.
        self.edit = edit
        self.known = known
        self.sent = known.sent
        self.young_team = known.young_team
        # Whether GitHub was seen in the state that the edit replaces.
        self.saw_before = False
        self.facts: list[Update] = []
        # Renames found during the attempt, from old name to new. The log's summary has the old.
        self.renames: dict[str, str] = {}
        # Notes to show the user even though the edit succeeded.
        self.remarks: list[str] = []
        # Replaces the log's description if GitHub did something other than what was previewed.
        self.description: Description | None = None
        # Set when GitHub differs from the snapshot in ways that need a new sync.
        self.snapshot_outdated = False
        self.created_team_id: int | None = None
        # For an expiry: the role with which someone else replaced the temporary one.
        self.found_role = ""
        self._clerk = clerk
        self._has_turn = False

    def team(self, team_id: int) -> Team:
        if team_id not in self.org.teams:
            raise Conflict("teamsui can no longer find this team. Refresh, then try again.")
        return self.org.teams[team_id]

    def api(self, team_id: int) -> TeamApi:
        team = self.org.teams.get(team_id)
        return self.github.teams.by_id(self.org.id, team_id, team.name if team else "")

    def learn(self, *facts: Update) -> None:
        """Apply updates to this attempt's copy of the organization, and keep them to be stored."""
        self.facts += facts
        self.org = apply_updates(self.org, facts)

    def note_actual_result(self, description: Description, remark: str) -> None:
        """Record that GitHub did something other than what the preview said."""
        if self.description is None:  # A writer can be run again.
            self.remarks.append(remark)
        self.description = description

    def wait_for_write_slot(self) -> None:
        """Wait until the rate limit allows the next write.

        Call this before checking names, so that there is no wait between a check and its write.
        """
        if not self._has_turn:
            self._clerk.wait_for_turn()
            self._has_turn = True

    def read_before_write(self, read: Callable[[], T], as_seen: Callable[[T], bool]) -> T:
        """Read the current state before a write.

        If the same thing was just written to, retry briefly until `as_seen` accepts the result.
        """
        waits = self.known.written_lately and not self.sent
        answer = self.read_back(read, as_seen) if waits else read()
        self.saw_before = self.saw_before or as_seen(answer)
        return answer

    @property
    def can_trust_match(self) -> bool:
        """Whether a read that already matches the edit proves that no write is needed.

        Just after another write, a read may be stale.
        """
        return self.sent or self.known.only_check or not self.known.written_lately

    def send(self, write: Callable[[], T]) -> T:
        """Log a write, then send it to GitHub and return the response."""
        if self.known.only_check:
            self.snapshot_outdated = True
            raise Conflict("GitHub does not show the expected result. Check it, then try again.")
        self.wait_for_write_slot()
        self.edit, self._has_turn = self._clerk.announce(self.edit), False
        sent_before, self.sent = self.sent, True
        try:
            return write()
        except Unavailable:
            raise
        except GitHubError:  # GitHub refused, so this write changed nothing.
            self.sent = sent_before
            raise

    def read_back(
        self, read: Callable[[], T], expected: Callable[[T], bool], *, tries: int = 4
    ) -> T:
        """Read until the result is as expected or the tries run out. Return the last result."""
        for pause in LAG_PAUSES[: tries - 1]:
            if expected(answer := read()):
                return answer
            time.sleep(pause)
        return read()


def build_unconfirmed_error(reported: str) -> Unconfirmed:
    """Return the error for a write that GitHub accepted but does not show."""
    return Unconfirmed(
        f"GitHub accepted the request, but still reports that {reported}. "
        "The change may be delayed, or GitHub may have ignored it. Check again in a minute."
    )


def build_access_remains_error(reported: str) -> Unconfirmed:
    """Return the error for expired access that GitHub still shows after its removal."""
    return Unconfirmed(f"GitHub accepted the request, but still reports that {reported}.")


def may_be_overwritten(edit: Edit, unseen: Sequence[Edit], *, saw_before: bool) -> bool:
    """Return whether a delayed earlier write could still overwrite this edit.

    `unseen` are recent writes to the same thing that GitHub accepted but has not shown.
    """
    earlier = [other.transitions for other in unseen]
    contests = [
        ({theirs[key][1] for theirs in earlier if key in theirs}, before, after)
        for key, (before, after) in edit.transitions.items()
    ]
    # If every earlier write set the value that was read just before this one, none is delayed.
    return any(
        aims - {after} and not (saw_before and aims == {before}) for aims, before, after in contests
    )
