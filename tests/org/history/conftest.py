from datetime import UTC, datetime, timedelta

import pytest

from dashboard.github.audit import _parse_event
from dashboard.org.history.authors import assign_authors
from dashboard.org.history.entries import detect_github_entries
from dashboard.org.history.reconciling import reconcile_states
from dashboard.org.history.states import EMPTY_STATE
from tests.support.orgs import synced_org

SECOND = timedelta(seconds=1)


class Timeline:
    """Records the changes that a test makes to a simulated organization, without a database."""

    def __init__(self, world):
        self.world, self.events, self.checkpoints = world, [], []
        self.now = self.synced_at = datetime(2026, 1, 1, tzinfo=UTC)
        self.org = synced_org(world)
        self.state = reconcile_states(EMPTY_STATE, self.org, self.now).after

    def record(self):
        """Take a checkpoint, and return the entries for the changes that it found."""
        self.org, self.now = synced_org(self.world), self.now + SECOND / 10
        compared = reconcile_states(self.state, self.org, self.synced_at)
        entries = detect_github_entries(compared, self.synced_at, self.now, {})
        self.state, self.synced_at = compared.after, self.now
        self.checkpoints += [(self.now, entries)] if entries else []
        return entries

    def log(self, action, actor, extra=(), *, seconds_ago=0, **names):
        """Add an audit log event a second after the last. `extra` has its further fields."""
        stamp = int(1000 * (self.now + (1 - seconds_ago) * SECOND).timestamp())
        names = {key: name if key == "user" else f"acme/{name}" for key, name in names.items()}
        fields = {"@timestamp": stamp, "action": action, "actor": actor, **names, **dict(extra)}
        self.events += filter(None, [_parse_event(fields)])
        self.now += 2 * SECOND

    @property
    def entries(self):
        """Every entry so far, oldest first, with authors from the audit log."""
        return [entry for some in assign_authors(self.checkpoints, self.events) for entry in some]

    @property
    def diffs(self):
        return [diff for entry in self.entries for diff in entry.lines]

    @property
    def summaries(self):
        return [diff.summary for diff in self.diffs]


@pytest.fixture
def timeline(world):
    return Timeline(world)
