import re

import pytest

from dashboard.demo.world import SimRepo
from dashboard.models import Snapshot
from dashboard.services.snapshots import store
from dashboard.services.sync.org_sync import OrgSync


def test_pages_do_not_call_github_once_it_has_been_read(owner, github):
    owner.get("teams/")
    github.calls.clear()
    for path in ("teams/", "teams/sre/", "teams/sre/repos/", "teams/sre/projects/", "changes/"):
        assert owner.get(path).status == 200
    assert github.calls == []


def test_membership_is_checked_once_a_minute(owner, github, let_pass):
    owner.get("teams/")
    let_pass(seconds=61)
    github.calls.clear()
    owner.get("teams/"), owner.get("teams/")
    assert [call.path for call in github.calls] == ["/user/memberships/orgs/acme"]


def test_an_old_snapshot_is_read_again_when_viewed(owner, world, let_pass):
    owner.get("teams/")
    world.add_team("Newcomers")
    let_pass(minutes=4)
    assert "Newcomers" not in owner.get("teams/")
    let_pass(minutes=2)
    assert "Newcomers" in owner.get("teams/")


def test_a_costly_read_is_repeated_less_often(world, owner, github, let_pass):
    github.quirks.graphql_enabled = False
    for number in range(30):
        world.add_team(f"Team {number}")
    owner.get("teams/")
    world.add_team("Newcomers")
    let_pass(minutes=6)
    assert "Newcomers" not in owner.get("teams/")
    assert "Newcomers" in owner.refresh()


def test_one_persons_edit_makes_the_others_read_again(owner, member, let_pass):
    member.get("teams/")
    owner.post("new-team/", name="Newcomers")
    let_pass(minutes=3)
    assert "Newcomers" in member.get("teams/")


def test_a_refresh_with_nothing_changed_revalidates_every_list(owner, github):
    owner.get("teams/")
    github.calls.clear()
    owner.refresh()
    assert {call.status for call in github.calls if isinstance(call.reply, list)} == set()
    assert 304 in {call.status for call in github.calls}


def test_a_snapshot_and_the_edits_to_it_survive_a_restart(owner, github):
    owner.post("teams/docs/repos/", repo="api", role="write")
    store._held.clear()
    github.calls.clear()
    assert owner.get("teams/docs/repos/").values("[data-repo=api] .own") == ["write"]
    assert github.calls == []


def test_a_snapshot_that_cannot_be_decoded_is_read_afresh(owner):
    owner.get("teams/")
    store._held.clear()
    Snapshot.objects.update(data=b"from another release")
    owner.get("teams/")
    assert "Platform" in owner.get("teams/")


def test_progress_shows_first_and_the_tree_as_soon_as_the_teams_are_in(
    owner, held_jobs, monkeypatch
):
    jobs = held_jobs()
    assert owner.get("teams/").has("progress")
    seen, stages = [], OrgSync.stages

    def watched(reader):
        for org in stages(reader):
            yield org
            seen.append(owner.get("teams/").texts("a[href$='/sre/'] .count"))

    monkeypatch.setattr(OrgSync, "stages", watched)
    jobs.pop()()
    assert seen == [["…", "…"], ["2", "3"], ["2", "3"]]


def test_an_edit_made_during_a_read_is_not_lost_to_it(owner, monkeypatch):
    owner.get("teams/")
    stages = OrgSync.stages

    def edited_meanwhile(reader):
        *_, complete = stages(reader)
        owner.post("teams/docs/repos/", repo="api", role="write")
        yield complete

    monkeypatch.setattr(OrgSync, "stages", edited_meanwhile)
    owner.refresh()
    assert owner.get("teams/docs/repos/").values("[data-repo=api] .own") == ["write"]


@pytest.mark.parametrize("graphql", [True, False])
def test_a_team_with_101_members_and_repositories_is_read_whole(world, github, owner, graphql):
    github.quirks.graphql_enabled = graphql
    team = world.add_team("Big")
    for number in range(101):
        user, repo = world.add_user(f"user{number:03}"), SimRepo(world.new_id(), f"repo{number:03}")
        world.members.add(user.id)
        world.repos[repo.id] = repo
        team.members[user.id], team.repos[repo.id] = "member", "read"
    assert owner.get("teams/big/").texts(".tabs .counter") == ["101", "101"]
    assert owner.get("teams/big/members/?page=3").has("[data-login=user100]")
    assert owner.get("teams/big/repos/?page=3").has("[data-repo=repo100]")


def test_a_query_that_times_out_shrinks_and_is_retried(github, owner):
    github.quirks.graphql_max_nodes = 2
    assert owner.get("teams/docs/repos/").has("[data-repo=site]")
    sizes = [len(c.body["variables"]["ids"]) for c in github.calls if c.operation == "TeamContents"]
    assert sizes[:2] == [5, 3]
    assert sorted(sizes[2:]) == [1, 2, 2]


def test_a_team_that_cannot_be_read_is_not_loaded_rather_than_empty(world, github, owner):
    docs = world.team("Docs").id
    github.quirks.graphql_broken_team_ids = frozenset([docs])
    github.fail("GET", f"/team/{docs}/", times=None)
    for tab in ("repos", "members"):
        page = owner.get(f"teams/docs/{tab}/")
        assert "could not be loaded from GitHub" in page.text("#pane")
        assert not page.has("#rows")
    assert page.texts("a[href$='/docs/'] .count") == ["?", "?"]
    assert owner.get("teams/sre/repos/").has("[data-repo=runbooks]")


def test_a_partial_read_never_replaces_a_whole_one(owner, github, world):
    owner.get("teams/")
    world.add_team("Newcomers")
    github.fail("POST", "graphql", times=None)
    github.fail("GET", "/team/", times=None)
    page = owner.refresh()
    assert "You are seeing data synced just now" in page
    # The error names whichever call failed first, and that can be one about the new team.
    assert "Docs" in page.text(".tree")
    assert "Newcomers" not in page.text(".tree")
    assert owner.get("teams/docs/repos/").has("[data-repo=site]")


def test_a_first_read_that_fails_says_why_and_can_be_tried_again(owner, github):
    github.fail("GET", "/orgs/acme/teams", times=None)
    page = owner.get("teams/")
    assert "acme could not be synced GitHub is not responding properly (HTTP 502)" in page
    github.clear_faults()
    assert "Platform" in owner.submit(page, "main form")


def test_a_revoked_token_ends_the_sign_in_within_a_minute(owner, github, let_pass):
    owner.get("teams/")
    github.revoke(owner.token)
    let_pass(seconds=60)
    page = owner.get("teams/")
    assert "no longer accepts your token" in page.notice
    assert not Snapshot.objects.exists()


def test_leaving_the_organization_drops_the_snapshot_within_a_minute(member, world, let_pass):
    member.get("teams/")
    world.remove_member(world.user("max"))
    let_pass(seconds=60)
    assert member.get("teams/").status == 404
    assert not Snapshot.objects.exists()


def test_a_demoted_owner_loses_secret_teams_and_other_peoples_changes(
    owner, maintainer, world, let_pass
):
    maintainer.post("teams/docs/repos/", repo="handbook", role="read")
    assert "Give Docs read" in owner.get("changes/")
    world.owners.clear()
    let_pass(seconds=60)
    assert "No changes yet" in owner.get("changes/")
    assert "Skunkworks" not in owner.get("teams/")


def test_in_an_outage_the_snapshot_stays_readable_for_a_day(owner, github, let_pass):
    owner.get("teams/")
    github.fail("*", "", times=None)
    let_pass(hours=23)
    page = owner.get("teams/")
    assert "Platform" in page
    assert "data synced 23 hours ago" in page
    let_pass(hours=2)
    page = owner.get("teams/")
    assert (page.status, "Platform" in page) == (502, False)


def test_team_pages_fetched_side_by_side_are_read_once_and_revalidated_once(github, owner):
    github.quirks.max_page_size = 2
    assert "5 teams" in owner.get("teams/")
    pages = [
        (call.query.get("page", "1"), call.status)
        for call in github.calls
        if re.search("(acme|[0-9])/teams$", call.path)
    ]
    assert sorted(pages) == [(page, status) for page in "123" for status in (200, 304)]
