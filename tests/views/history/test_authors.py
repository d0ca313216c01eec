"""Who is named as the author of a change."""

import pytest

from dashboard.org.roles import ADMIN, READ
from tests.support.acme import share
from tests.support.history import (
    daily,
    edits,
    gaps_in,
    join,
    on_github,
    rows,
    workbook,
)
from tests.views.temporary.test_temporary_access import run_to_the_end


def authors(visitor):
    return {row["edit"]: row["by"] for row in rows(visitor)}


def test_what_one_person_added_and_another_raised_is_by_both(keeper, github):
    for login, role, place in (("mia", READ, "member"), ("olive", ADMIN, "maintainer")):
        docs = on_github(github, login).teams.by_slug("acme", "docs")
        docs.set_repo_role("acme", "handbook", role)
        docs.set_membership("bob", place)
    daily()
    assert authors(keeper) == {
        "Gave Docs admin on handbook": "mia, olive",
        "Added bob to Docs": "mia, olive",
    }
    assert "By mia and olive on GitHub" in keeper.get("history/?login=mia")


def test_an_accepted_invitation_is_by_whoever_sent_it_and_only_once(world, keeper, clock):
    keeper.apply(keeper.post("repos/api/people/", login="oscar", role="write"), reason="Contract")
    grants = world.repo("api").collaborators
    for step in (
        dict,
        lambda: share(world, "oscar", api="write"),
        grants.clear,
        lambda: share(world, "oscar", api="write"),
    ):
        step()
        clock.advance(300)
        daily()
    found = [(r["by"], r["source"], r["reason"]) for r in workbook(keeper)["Changes"]]
    assert found == [("olive", "teamsui", "Contract"), *[(None, "github", None)] * 2]


@pytest.mark.parametrize(("days", "author"), [(2, "olive"), (9, "")])
def test_a_newcomer_is_by_whoever_invited_them_while_that_lasts(world, keeper, clock, days, author):
    zed = world.add_user("zed")
    keeper.apply(keeper.post("teams/docs/members/", login="zed"))
    clock.advance(days * 86400)
    daily()
    world.team("Docs").invited.clear()
    world.members.add(zed.id)
    join(world, "Docs", "zed")
    daily()
    assert authors(keeper) == dict.fromkeys(
        ["Added zed to the organisation", "Added zed to Docs"], author
    )


def test_an_invitation_that_was_canceled_here_is_not_credited_with_a_later_one(world, keeper):
    zed = world.add_user("zed")
    keeper.apply(keeper.post("teams/docs/members/", login="zed"))
    keeper.refresh()
    keeper.apply(keeper.submit(keeper.get("people/zed/offboard/"), "main form[method=post]"))
    assert not world.invitees()
    world.members.add(zed.id)
    join(world, "Docs", "zed")
    daily()
    assert set(authors(keeper).values()) == {""}


def test_temporary_access_says_so_at_both_ends(keeper):
    keeper.post("teams/docs/members/", login="bob", lasts="1h")
    run_to_the_end()
    daily()
    ended, began = keeper.get("history/").texts(".entry")
    assert "End of temporary access" in ended
    assert "Temporary, until" in began
    began, ended = workbook(keeper)["Changes"]
    assert began["until"] > began["time"]
    assert ended["reason"] == "End of temporary access"


def test_edits_to_a_team_that_no_checkpoint_has_seen_show_at_once(world, keeper, visit):
    world.add_team("Blog").members[world.user("mia").id] = "maintainer"
    mia = visit("mia")
    mia.post("teams/blog/members/", login="bob")
    mia.post("teams/docs/repos/", repo="handbook", role="write")
    docs, blog, _ = keeper.get("history/").texts(".entry")
    assert docs.startswith("Gave Docs write on handbook")
    assert blog.startswith("Added bob to Blog The next checkpoint will show")
    assert "Access at end does not show 3 rows" in gaps_in(workbook(keeper))


def test_turning_off_keeps_what_was_listed_and_lists_no_more(keeper, maintainer):
    maintainer.post("teams/docs/members/", login="bob")
    keeper.post("history/off/")
    maintainer.post("teams/docs/members/", login="max")
    assert edits(keeper) == ["Added bob to Docs"]
