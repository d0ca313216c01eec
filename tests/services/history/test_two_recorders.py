"""Two processes, and two threads, record at once on one PostgreSQL."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, connections
from django.utils import timezone

from dashboard.models import History
from dashboard.org.history.filtering import ActivityFilters
from dashboard.services import history
from dashboard.services.history import recording
from tests.support.processes import run_teamsui
from tests.support.random_org import read_as

pytestmark = [
    pytest.mark.skipif(
        connection.vendor != "postgresql", reason="Run it with script/with-postgres."
    ),
    pytest.mark.django_db(transaction=True),
]


def listed(github):
    items = history.filter_entries(
        History.objects.get(), read_as(github, "olive"), ActivityFilters()
    )
    return sorted(line.summary for item in items for line in item.diffs)


def test_two_commands_list_each_change_once_and_keep_every_day_whole(github, world, tmp_path):
    settings = {
        "DATABASE_URL": "postgres://{USER}:{PASSWORD}@{HOST}:{PORT}/{NAME}".format(
            **connection.settings_dict
        ),
        "TEAMSUI_DATA_DIR": tmp_path,
        "TEAMSUI_GITHUB_URL": github.url,
        "GH_TOKEN": github.token("olive"),
    }
    times = []
    for number in range(3):
        world.add_team(f"New {number}")
        with ThreadPoolExecutor(2) as pool:
            results = pool.map(
                lambda _: run_teamsui("record", "acme", "--turn-on", **settings), "ab"
            )
        assert [result.returncode for result in results] == [0, 0]
        times.append(timezone.now())
    assert listed(github) == ["Created the team New 1", "Created the team New 2"]
    assert [
        len(history.load_past_state(History.objects.get(), at).state.teams) for at in times
    ] == [6, 7, 8]


def test_of_two_that_have_compared_with_the_same_state_one_is_stored(github, world, monkeypatch):
    def read():
        began_at = timezone.now()
        return history.CompleteSync(read_as(github, "olive"), began_at, timezone.now(), ())

    kept = history.turn_on(world.id, "acme", None)
    history.record_checkpoint(kept, read())
    world.add_team("New")
    same, both_compared, reconciled = (
        read(),
        threading.Barrier(2, timeout=20),
        recording.reconcile_states,
    )

    def together(*arguments):
        both_compared.wait()
        return reconciled(*arguments)

    def record(_):
        try:
            return history.record_checkpoint(kept, same) is not None
        finally:
            connections.close_all()

    monkeypatch.setattr(recording, "reconcile_states", together)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(record, "ab")) == [False, True]
    assert listed(github) == ["Created the team New"]
