import pytest

from dashboard.models import History, Reading
from tests.support.history import daily, edits

PAGES = [
    "history/",
    "history/erase/",
    "export/history.csv",
    "export/audit.xlsx",
    "export/access.csv?at=2999-01-01",
    "teams/docs/?at=2999-01-01",
    "repos/site/?at=2999-01-01",
    "people/dee/?at=2999-01-01",
]
ACTS = ["history/on/", "history/off/", "history/erase/", "history/seen/", "history/1-0/put-back/"]


def test_nothing_is_kept_until_an_owner_turns_it_on(owner):
    page = owner.get("history/")
    assert "Only owners of acme can see it" in page
    assert not History.objects.exists()
    assert "Nothing has changed yet" in owner.submit(page, "main form")


@pytest.mark.parametrize("who", ["mia", "max"])
def test_nobody_else_sees_or_switches_it(keeper, visit, who):
    visitor = visit(who)
    statuses = [visitor.get(path).status for path in PAGES]
    statuses += [visitor.post(path, org="acme").status for path in ACTS]
    assert set(statuses) == {403}
    for path in ("teams/", "teams/docs/", "changes/"):
        assert "history/" not in visitor.get(path).html
    assert History.objects.get().on


@pytest.mark.parametrize("path", PAGES)
def test_an_owner_who_is_demoted_loses_it_at_once(world, keeper, path):
    world.owners = {world.user("bob").id}
    assert keeper.get(path).status == 403


def test_so_does_their_landing_page(world, keeper):
    world.owners.add(world.user("bob").id)
    keeper.refresh()
    assert keeper.get("teams/").has("#news .entry")
    world.owners.discard(world.user("olive").id)
    assert not keeper.get("teams/").has("#news")


def test_it_is_closed_while_github_cannot_say_who_is_an_owner(github, keeper):
    github.fail("GET", "/user/memberships/", times=None)
    assert keeper.get("history/").status == 502
    assert keeper.get("teams/").status == 200


def test_turned_off_it_keeps_what_it_has_and_adds_nothing(world, keeper):
    world.add_team("One")
    daily()
    keeper.post("history/off/")
    world.add_team("Two")
    keeper.refresh()
    daily()
    assert edits(keeper) == ["Created the team One"]
    keeper.post("history/on/")
    assert len(edits(keeper)) == 2


def test_erasing_takes_the_organizations_name_and_leaves_nothing(keeper):
    assert keeper.get("repos/api/?at=2999-01-01").status == 200
    assert "Nothing was erased" in keeper.post("history/erase/", org="yes")
    assert "Turn on history" in keeper.post("history/erase/", org="ACME")
    assert Reading.objects.count() == 0
    assert keeper.get("repos/api/?at=2999-01-01").status == 404


@pytest.mark.parametrize("token", [{"fine_grained": True}, {"scopes": ["repo", "read:org"]}])
def test_a_token_that_may_not_see_everything_cannot_turn_it_on(visit, token):
    page = visit("olive", **token).post("history/on/")
    assert "needs a classic token" in page.notice
    assert not (History.objects.exists())
