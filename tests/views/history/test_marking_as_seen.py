"""An alert stays in "Since you last looked" until it has been shown."""

import pytest

from dashboard.models import HistoryVisit
from tests.support.history import daily, grant, titles

SEEN = "#news form[action$='seen/']"


def list_news(visitor):
    return titles(visitor.get("teams/"))


@pytest.mark.parametrize("one_checkpoint", [False, True])
def test_the_first_page_of_history_marks_only_its_own_entries(world, keeper, one_checkpoint):
    world.owners.add(world.user("bob").id)
    world.note("org.update_member", "olive", user="bob")
    if not one_checkpoint:
        daily()
    for number in range(35):
        world.add_repo(f"new-{number}")
    daily()
    shown = titles(keeper.get("history/"))
    page = keeper.get("teams/")
    assert "Made bob an owner" not in shown
    assert titles(page)[0] == "Made bob an owner"
    assert "2 more" in page
    assert set(shown) & set(titles(page)) == set()
    keeper.get("history/?page=2")
    assert list_news(keeper) == []
    assert HistoryVisit.objects.get().seen_keys == []


def test_a_filtered_page_marks_only_entries_that_it_shows_whole(world, keeper):
    world.add_team("One")
    world.remove_member(world.user("Ann"))
    daily()
    assert titles(keeper.get("history/?team=one")) == ["Created the team One"]
    assert titles(keeper.get("history/?team=docs")) == ["Removed Ann from the organization"]
    assert list_news(keeper) == ["Removed Ann from the organization"]


@pytest.mark.parametrize("fields", [{}, {"shown": []}])
def test_the_button_leaves_alerts_that_did_not_fit(world, keeper, fields):
    logins = {"mia", "Ann", "bob", "cy", "dee", "max"}
    world.owners |= {world.user(login).id for login in logins}
    daily()
    first = keeper.get("teams/")
    second = keeper.submit(first, SEEN, **fields)
    assert sorted(titles(first) + titles(second)) == sorted(f"Made {x} an owner" for x in logins)


def test_pressing_the_button_twice_marks_nothing_more(world, keeper):
    world.owners |= world.members
    daily()
    page = keeper.get("teams/")
    assert titles(keeper.submit(page, SEEN)) == titles(keeper.submit(page, SEEN)) != []


def test_the_button_leaves_what_was_recorded_after_the_page_was_made(world, keeper):
    grant(world, "Docs", "api", "admin")
    daily()
    page = keeper.get("teams/")
    world.add_team("Later")
    daily()
    assert titles(keeper.submit(page, SEEN)) == ["Created the team Later"]
