"""Nothing writes to a history that a later release has stored."""

from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.models import History, HistoryAction, HistoryVisit, Reading
from dashboard.services import history
from dashboard.services.history import recording
from dashboard.services.operations import worker
from tests.support.history import daily, now, on_github


def dump_tables():
    return [list(m.objects.values()) for m in (History, Reading, HistoryVisit, HistoryAction)]


@pytest.fixture
def kept(world, keeper):
    """The history as a process loaded it before a later release rewrote it."""
    world.add_team("One")
    daily()
    kept = History.objects.get()
    History.objects.update(format=History.FORMAT + 1, next_try_at=timezone.now())
    return kept


def test_the_worker_neither_prunes_it_nor_adds_to_it(kept, clock, settings):
    before = dump_tables()
    clock.advance(timedelta(days=settings.HISTORY_DAYS + 1).total_seconds())
    history.start_due_checkpoints()
    worker.delete_old_data()
    assert dump_tables() == before


@pytest.mark.parametrize("action", ["on", "off", "erase", "seen"])
def test_no_form_changes_it(kept, keeper, action):
    before = dump_tables()
    page = keeper.post(f"history/{action}/", org="acme", as_of=now())
    assert "a later release" in page
    assert dump_tables() == before


def test_turning_on_from_the_command_line_does_not_change_it(kept):
    History.objects.update(on=False)
    before = dump_tables()
    with pytest.raises(history.NoHistory, match="a later release"):
        history.turn_on(kept.org_id, "acme", None)
    assert dump_tables() == before


def test_a_sync_that_was_under_way_stores_nothing(github, world, kept, keeper):
    world.note("team.create", "mia", team="one")
    world.add_team("Two")
    before, viewer = dump_tables(), keeper.get("people/").response.context["org"].viewer
    client = on_github(github, "olive", scopes=["repo", "admin:org", "read:audit_log"])
    history.take_checkpoint(client, viewer, ["read:audit_log"], kept, lambda *_: None)
    assert dump_tables() == before


def test_a_comparison_that_was_under_way_stores_nothing(world, keeper, monkeypatch):
    reconciled, before = recording.reconcile_states, []

    def upgrade_meanwhile(*arguments):
        History.objects.update(format=History.FORMAT + 1)
        before.extend(dump_tables())
        return reconciled(*arguments)

    monkeypatch.setattr(recording, "reconcile_states", upgrade_meanwhile)
    world.add_team("One")
    daily()
    assert dump_tables() == before
