"""Turning history on and off, taking it over and erasing it leave a record."""

from datetime import timedelta

import pytest

from dashboard.models import History, HistoryAction, Notice, Reading
from dashboard.services.operations import worker
from tests.support.history import add_owner, daily, gaps_in, workbook


@pytest.fixture
def bob(world, visit, keeper, settings):
    """A second owner, with a notification channel set up."""
    bob = add_owner(world, visit, "bob")
    bob.get("teams/")
    settings.NOTIFY_URLS = ["json://127.0.0.1:1"]
    return bob


def read_log(visitor, query=""):
    rows = visitor.get(f"history/{query}").texts("#history-actions .grow")
    return [row.partition(", ")[0] for row in rows]


def notifications():
    return list(Notice.objects.values_list("title", flat=True))


def test_every_action_is_listed_and_outlasts_erasing(keeper, bob):
    bob.post("history/on/")
    keeper.post("history/off/")
    keeper.post("history/on/")
    bob.post("history/erase/", org="acme")
    expected = [
        "bob erased the history",
        "olive turned history on",
        "olive turned history off",
        "bob took over the daily checkpoint",
        "olive turned history on",
    ]
    assert not (History.objects.exists())
    assert read_log(keeper) == expected
    assert notifications() == [
        "olive turned off history for acme",
        "bob erased the history of acme",
    ]
    bob.post("history/on/")
    assert read_log(keeper) == ["bob turned history on", *expected]


def test_a_request_that_changes_nothing_is_not_recorded(keeper, bob):
    keeper.post("history/on/")
    bob.post("history/erase/", org="mistyped")
    for _ in range(2):
        bob.post("history/off/")
    for _ in range(2):
        bob.post("history/erase/", org="acme")
    assert len(read_log(keeper)) == 3
    assert len(notifications()) == 2


def test_the_record_keeps_the_username_of_its_time_and_is_never_pruned(
    world, visit, keeper, bob, clock, settings
):
    bob.post("history/erase/", org="acme")
    world.user("bob").login = "robert"
    visit("robert")
    clock.advance(timedelta(days=settings.HISTORY_DAYS + 1).total_seconds())
    worker.delete_old_data()
    assert str(HistoryAction.objects.first()) == "bob erased the history"


def test_an_erasure_is_not_lost_among_later_actions(keeper, bob):
    bob.post("history/erase/", org="acme")
    for _ in range(5):
        bob.post("history/on/")
        bob.post("history/off/")
    assert "bob erased the history" in keeper.get("teams/").text("#news .notice")
    (older,) = keeper.get("history/").values("#history-actions a", "href")
    assert "bob erased the history" in read_log(keeper, older.partition("#")[0])


@pytest.mark.parametrize("turned_on_again", [False, True])
def test_other_owners_see_an_erasure_on_their_first_page(keeper, bob, turned_on_again):
    count = Reading.objects.count()
    bob.post("history/erase/", org="acme")
    if turned_on_again:
        bob.post("history/on/")
    said = keeper.get("teams/").text("#news .notice")
    assert "bob erased the history" in said
    assert f"It had {count} checkpoints" in said
    assert not bob.get("teams/").has("#news .notice")


def test_members_and_former_owners_do_not_see_the_record(world, keeper, bob, member):
    bob.post("history/erase/", org="acme")
    world.owners.discard(world.user("olive").id)
    for visitor in (member, keeper):
        for path in ("teams/", "history/"):
            assert "erased" not in visitor.get(path).html


def test_another_organizations_record_is_not_shown(keeper):
    own = HistoryAction.objects.values("host", "org_id").get()
    for other in ({"org_id": 1}, {"host": "https://github.example"}):
        HistoryAction.objects.create(**own | other, kind="erased", actor_id=1, actor_login="eve")
    assert read_log(keeper) == ["olive turned history on"]


def test_the_workbook_lists_the_actions_and_counts_an_erasure_as_a_gap(keeper, bob):
    bob.post("history/erase/", org="acme")
    bob.post("history/on/")
    book = workbook(keeper)
    log = [row["detail"] for row in book["Cover"] if row["item"] == "Recording log"]
    assert [line.partition("UTC: ")[2] for line in log] == [
        "olive turned history on",
        "bob erased the history",
        "bob turned history on",
    ]
    assert "bob erased 2 checkpoints taken" in gaps_in(book)


def test_read_only_mode_refuses_turning_off_and_erasing(keeper, bob, settings):
    settings.READ_ONLY, count = True, Reading.objects.count()
    pages = [
        bob.post("history/off/"),
        bob.get("history/erase/"),
        bob.post("history/erase/", org="acme"),
        bob.post("history/erase/", org="acme", headers={"HX-Request": "true"}),
    ]
    assert {(page.status, "is read-only, so" in page) for page in pages} == {(403, True)}
    assert History.objects.get().on
    assert Reading.objects.count() == count
    assert notifications() == []
    html = bob.get("history/").html
    assert "history/off/" not in html
    assert "history/erase/" not in html


def test_a_read_only_installation_can_still_keep_a_history(world, owner, settings):
    settings.READ_ONLY = True
    owner.post("history/on/")
    world.add_team("One")
    daily()
    assert "Created the team One" in owner.get("history/")
