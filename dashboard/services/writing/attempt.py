"""What a writer works with, and the ways it can end."""

import time
from collections.abc import Callable
from typing import TypeVar

from dashboard.github.client import GitHub
from dashboard.github.errors import RateLimited, Refused
from dashboard.github.teams import TeamApi
from dashboard.org.edits import Edit
from dashboard.org.facts import Fact, learn
from dashboard.org.model import Org, Team

T = TypeVar("T")

# GitHub can lag behind its own writes, most of all just after a team is created.
LAG_PAUSES: tuple[float, ...] = (0.5, 1.0, 2.0)


class Conflict(Exception):
    """GitHub no longer holds what the person saw, so nothing was sent."""


class NoEffect(Exception):
    """GitHub accepted the write, but does not hold what was asked for."""


class Attempt:
    """One try at one edit. A writer always reads first, so it is safe to run again."""

    def __init__(
        self,
        github: GitHub,
        org: Org,
        edit: Edit,
        *,
        sent: bool,
        young_team: bool,
        announce: Callable[[Edit], None],
    ) -> None:
        self.github = github
        self.org = org
        # As the log keeps it. A writer may add what undoing it will need.
        self.edit = edit
        # Whether a write for this edit has gone out, in this try or an earlier one.
        self.sent = sent
        self.young_team = young_team
        self.facts: list[Fact] = []
        # Set when GitHub turns out to differ from the snapshot by more than the facts say.
        self.snapshot_outdated = False
        self.created_team_id: int | None = None
        self._announce = announce

    def team(self, team_id: int) -> Team:
        if team_id not in self.org.teams:
            raise Conflict("The team no longer exists.")
        return self.org.teams[team_id]

    def api(self, team_id: int) -> TeamApi:
        return self.github.teams.by_id(self.org.id, team_id)

    def learn(self, *facts: Fact) -> None:
        self.facts += facts
        self.org = learn(self.org, facts)

    def send(self, write: Callable[[], T]) -> T:
        self._announce(self.edit)
        sent_before, self.sent = self.sent, True
        try:
            return write()
        except (RateLimited, Refused):  # A clear no: this write changed nothing.
            self.sent = sent_before
            raise

    def read_back(self, read: Callable[[], T], expected: Callable[[T], bool]) -> T:
        """The last answer, after giving GitHub a moment if the first is not the one expected."""
        for pause in LAG_PAUSES if self.young_team else LAG_PAUSES[:1]:
            if expected(answer := read()):
                return answer
            time.sleep(pause)
        return read()
