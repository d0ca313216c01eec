"""What a writer works with, and the ways it can end."""

import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from msgspec import Struct

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, Unavailable
from dashboard.github.teams import TeamApi
from dashboard.org.edits import Edit
from dashboard.org.learning.facts import Fact, learn
from dashboard.org.model import Org, Team
from dashboard.org.wording import Description

T = TypeVar("T")

# GitHub can lag behind its own writes. This is how long a writer waits for it.
LAG_PAUSES: tuple[float, ...] = (0.5, 1.0, 2.0)
# The worker comes back by itself, so an ending does not wait long for a lagging read.
ENDING_READ_BACKS = 2


class Conflict(Exception):
    """GitHub no longer holds what the person saw, so nothing was sent."""


class Unconfirmed(Exception):
    """GitHub accepted the write, and does not show it. It may be lagging, or have ignored it."""


class Renamed(Unconfirmed):
    """A name changed hands between two calls. The writer is run again."""

    def __init__(self, how: str) -> None:
        super().__init__(f"{how} while this was being applied. Check both on GitHub.")


class HalfDone(Exception):
    """`done` is the part that GitHub applied, as an edit that can be undone."""

    def __init__(self, message: str, done: Edit) -> None:
        super().__init__(message)
        self.done = done


class Circumstances(Struct, frozen=True):
    """What the log knows that bears on one edit."""

    # Whether a write for this edit has gone out in an earlier try.
    sent: bool = False
    only_check: bool = False
    undoing: bool = False
    young_team: bool = False
    # Whether another edit wrote to the same thing moments ago, and those that were never seen.
    written_lately: bool = False
    unseen: tuple[Edit, ...] = ()
    # For a deletion: the teams that anyone has just made or edited, perhaps to go under this one.
    placed_lately: tuple[int, ...] = ()
    # Set when the edit ends temporary access: the names of the roles that it may replace.
    ends_roles: frozenset[str] | None = None


class Clerk(Protocol):
    """Keeps the log and the pace."""

    def wait_for_turn(self) -> None: ...

    def announce(self, edit: Edit) -> Edit:
        """Notes that a write is going out, before it does. Returns the edit as it was stored."""


class Attempt:
    """One try at one edit. A writer always reads first, so it is safe to run again."""

    def __init__(
        self, github: GitHub, org: Org, edit: Edit, known: Circumstances, clerk: Clerk
    ) -> None:
        self.github = github
        self.org = org
        # As the log keeps it. A writer may add what undoing it will need.
        self.edit = edit
        self.known = known
        self.sent = known.sent
        self.young_team = known.young_team
        # Whether GitHub was seen to hold what the edit replaces.
        self.saw_before = False
        self.facts: list[Fact] = []
        # New names met on the way, by the old ones, which the log's summary still has.
        self.renames: dict[str, str] = {}
        # What else the person should hear of, though the edit went through.
        self.remarks: list[str] = []
        # For the log, where GitHub did something other than what the preview said.
        self.description: Description | None = None
        # Set when GitHub turns out to differ from the snapshot by more than the facts say.
        self.snapshot_outdated = False
        self.created_team_id: int | None = None
        # For an ending: the role that someone else has put in place of the temporary one.
        self.found_role = ""
        self._clerk = clerk
        self._has_turn = False

    def team(self, team_id: int) -> Team:
        if team_id not in self.org.teams:
            raise Conflict("The team is no longer in your snapshot. Refresh, then try again.")
        return self.org.teams[team_id]

    def api(self, team_id: int) -> TeamApi:
        team = self.org.teams.get(team_id)
        return self.github.teams.by_id(self.org.id, team_id, team.name if team else "")

    def learn(self, *facts: Fact) -> None:
        self.facts += facts
        self.org = learn(self.org, facts)

    def note_actual_result(self, description: Description, remark: str) -> None:
        """Record that GitHub did something other than what the preview said."""
        if self.description is None:  # A writer can be run again.
            self.remarks.append(remark)
        self.description = description

    def take_turn(self) -> None:
        """Comes before the checks, so that no wait lies between checking a name and using it."""
        if not self._has_turn:
            self._clerk.wait_for_turn()
            self._has_turn = True

    def first_look(self, read: Callable[[], T], as_seen: Callable[[T], bool]) -> T:
        """What GitHub holds, once it has had a moment to catch up with any write just before."""
        waits = self.known.written_lately and not self.sent
        answer = self.read_back(read, as_seen) if waits else read()
        self.saw_before = self.saw_before or as_seen(answer)
        return answer

    @property
    def trusts_a_match(self) -> bool:
        """Just after a write, a read that needs no change may be from before that write."""
        return self.sent or self.known.only_check or not self.known.written_lately

    def send(self, write: Callable[[], T]) -> T:
        if self.known.only_check:
            self.snapshot_outdated = True
            raise Conflict("GitHub does not have it that way after all. Check it, then try again.")
        self.take_turn()
        self.edit, self._has_turn = self._clerk.announce(self.edit), False
        sent_before, self.sent = self.sent, True
        try:
            return write()
        except Unavailable:
            raise
        except GitHubError:  # A clear no: this write changed nothing.
            self.sent = sent_before
            raise

    def read_back(
        self, read: Callable[[], T], expected: Callable[[T], bool], *, tries: int = 4
    ) -> T:
        """The last answer, after giving GitHub a moment if the first is not the one expected."""
        for pause in LAG_PAUSES[: tries - 1]:
            if expected(answer := read()):
                return answer
            time.sleep(pause)
        return read()


def not_shown(reported: str) -> Unconfirmed:
    return Unconfirmed(
        f"GitHub accepted the request, but still reports that {reported}. "
        "It may be slow to show it, or may have ignored it. Look again in a minute."
    )


def still_reported(reported: str) -> Unconfirmed:
    return Unconfirmed(f"GitHub accepted the request, but still reports that {reported}.")
