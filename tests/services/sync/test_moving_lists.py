"""Lists shift between their pages, and lag behind writes."""

import pytest

from dashboard.org.access import unknowns
from dashboard.org.browsing.filters import Filters
from dashboard.services.files import exporting
from tests.support.acme import own_role, writes
from tests.support.random_org import read_as


def exported(github, kind, login="olive"):
    export = exporting.export_org(read_as(github, login), kind, "csv", Filters())
    return b"".join(export.chunks).decode(), " ".join(export.notes)


def listed_without(github, path, unwanted, token):
    """Has a REST list leave something out, however often it is read."""
    github.calls.clear()
    read_as(github, token)
    whole = next(call.reply for call in github.calls if call.path.endswith(path) and call.reply)
    body = [item for item in whole if unwanted not in (item.get("name"), item.get("login"))]
    assert len(body) == len(whole) - 1
    github.fail("GET", f"{path}$", status=200, body=body, times=None)


def test_a_repository_that_slips_between_two_pages_is_exported(github, world):
    for number in range(101 - len(world.repos)):
        last = world.add_repo(f"repo{number}")
    world.team("Docs").repos[last.id] = "admin"
    github.after("GET", "/repos$", lambda: world.delete_repo(world.repo("api")))
    assert f"docs,{last.name},admin" in exported(github, "grants")[0]


def test_so_is_a_team_that_nothing_else_names(github, world):
    github.quirks.max_page_size = 4
    github.after("GET", "/acme/teams$", lambda: world.delete_team(world.team("Docs")))
    teams = exported(github, "teams")[0]
    assert ("sre,SRE" in teams, "docs,Docs" in teams) == (True, False)


def test_so_is_a_member_on_a_server_without_graphql(github, world):
    github.quirks.graphql_enabled, github.quirks.max_page_size = False, 2
    world.owners |= {world.user(login).id for login in ("mia", "max")}
    github.after("GET", "/acme/members$", lambda: world.remove_member(world.user("Ann")), times=1)
    assert len(read_as(github, "olive").members_by_login) == len(world.members)


@pytest.mark.parametrize(
    ("path", "missing", "kind", "row"),
    [
        ("/acme/repos", "runbooks", "grants", "sre,runbooks,maintain"),
        ("/acme/teams", "Platform", "grants", "sre,api,write,none,platform"),
        ("/acme/teams", "Docs", "grants", "docs,api,read"),
    ],
)
def test_what_one_answer_names_and_a_list_lacks_is_looked_up(github, path, missing, kind, row):
    listed_without(github, path, missing, "olive")
    assert row in exported(github, kind)[0]


def test_so_is_a_person(github, world):
    world.members.discard(world.user("bob").id)
    assert "platform,bob,member" in exported(github, "members")[0]


def test_a_repository_that_cannot_be_placed_is_named_as_left_out(github, world):
    listed_without(github, "/acme/repos", "runbooks", "olive")
    github.fail("GET", "^/repositories/", status=403, times=None)
    assert f"the repository with id {world.repo('runbooks').id}" in exported(github, "grants")[1]


def test_a_team_deleted_in_mid_read_is_no_gap(github, world):
    github.after("GET", "/acme/teams$", lambda: world.delete_team(world.team("Docs")))
    org = read_as(github, "olive")
    assert (org.team_by_slug("docs"), unknowns.describe_load_failures(org)) == (None, [])


@pytest.mark.parametrize("paths", ["", "/teams$|graphql"])
def test_a_new_team_outlasts_refreshes_while_reads_lag(clock, owner, github, paths):
    github.lag.seconds, github.lag.paths = 30, paths
    owner.post("new-team/", name="Fresh")
    for _ in range(2):
        assert "Fresh" in owner.refresh().text("#tree")
    assert owner.get("teams/fresh/members/").has("[data-login=olive]")


def test_no_confirmed_edit_is_undone_by_lists_that_lag(clock, owner, github):
    github.lag.seconds, github.lag.paths = 30, "/(teams|repos)$|graphql"
    owner.post("teams/docs/repos/", repo="api", role="write")
    owner.post("teams/docs/members/", login="max")
    owner.post("teams/docs/edit/", name="Words")
    owner.post("teams/skunkworks/delete/", name="Skunkworks")
    assert "Skunkworks" not in owner.refresh().text("#tree")
    assert owner.get("teams/words/repos/").values("[data-repo=api] .own") == ["write"]
    assert owner.get("teams/words/members/").has("[data-login=max]")


def test_an_edit_reversed_on_github_moments_later_shows_as_reversed(owner, world):
    owner.post("teams/docs/repos/", repo="api", role="write")
    owner.post("new-team/", name="Fresh")
    world.team("Docs").repos[world.repo("api").id] = "read"
    world.delete_team(world.team("Fresh"))
    assert "Fresh" not in owner.refresh().text("#tree")
    assert owner.get("teams/docs/repos/").values("[data-repo=api] .own") == ["read"]


def test_a_read_that_followed_close_on_anothers_edit_is_made_again(clock, owner, member, github):
    github.lag.seconds = 30
    owner.post("new-team/", name="Fresh")
    assert "Fresh" not in member.get("teams/")
    clock.advance(240)
    assert "Fresh" in member.get("teams/")


def test_a_child_that_the_list_does_not_show_yet_is_not_deleted_unseen(clock, visit, github, world):
    first, second = visit("olive"), visit("olive")
    page = first.get("teams/docs/delete/")
    github.lag.seconds, github.lag.paths = 30, "/teams$"
    second.apply(second.post("teams/on-call/edit/", name="On-call", parent="docs"))
    page = first.submit(page, "main form.danger-zone", name="Docs", org="acme")
    assert ("On-call would be deleted too" in page, "on-call" in world.team("On-call").slug) == (
        True,
        True,
    )


def test_a_team_too_new_to_be_found_is_not_called_deleted(clock, owner, github, world):
    github.lag.seconds = 30
    owner.post("new-team/", name="Fresh")
    assert "was just created" in owner.post("teams/fresh/delete/", name="Fresh").notice
    assert world.team("Fresh")


def test_already_so_is_checked_with_github(owner, github, world):
    preview = owner.post("teams/docs/repos/", repo=["api", "infra", "attic"], role="read")
    world.team("Docs").repos[world.repo("api").id] = "admin"
    assert owner.apply(preview).texts(".tally a") == ["1 done", "1 no change needed", "1 conflict"]
    assert (own_role(world, "Docs", "api"), len(writes(github))) == ("admin", 1)
