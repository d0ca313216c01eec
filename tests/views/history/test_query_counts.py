"""A longer history costs no more queries."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from dashboard.models import HistoryVisit
from dashboard.services.history import store, timeline
from tests.support.history import daily, grant

PATHS = [
    "teams/",
    "teams/docs/",
    "history/",
    "history/?team=docs",
    "teams/docs/?at=2999-01-01",
    "export/history.csv",
    "export/audit.xlsx",
]


def test_query_counts_do_not_grow_with_history(world, keeper, maintainer, monkeypatch):
    monkeypatch.setattr(timeline, "ROWS_PER_QUERY", 2)

    def add_history(rounds):
        for _ in range(rounds):
            keeper.post("history/off/")
            keeper.post("history/on/")
            for role in ("write", "read"):
                maintainer.post("teams/docs/repos/", repo="handbook", role=role, reason="Why")
            grant(world, "Docs", world.add_repo(f"new{world.last_id}").name, "admin")
            daily()
        keeper.refresh()

    def count(action):
        timeline._timeline_cache.clear()
        store._state_cache.clear()
        HistoryVisit.objects.all().delete()
        with CaptureQueriesContext(connection) as queries:
            action()
        return len(queries)

    def count_all():
        counts = {
            path: count(lambda path=path: keeper.client.get(keeper.base + path).getvalue())
            for path in PATHS
        }
        world.note("team.create", "mia", team=world.add_team(f"t{world.last_id}").slug)
        return counts | {"checkpoint": count(daily)}

    add_history(2)
    few = count_all()
    add_history(2)
    assert count_all() == few
