"""Reads under GitHub's limits, outages and time-outs."""

from datetime import timedelta

import pytest

from dashboard.github import pacer
from dashboard.github.errors import RateLimited
from dashboard.models import Snapshot
from dashboard.org.updates import needs
from dashboard.services.snapshots import store
from dashboard.services.sync import one_off
from tests.support.acme import own_role
from tests.support.random_org import read_as

SECONDARY = {"message": "You have exceeded a secondary rate limit."}


@pytest.fixture
def many_teams(world):
    for number in range(60):
        world.add_team(f"Team {number}")


def by_rest_for_teams(github):
    return [call.path for call in github.calls if "/team/" in call.path]


@pytest.mark.parametrize(("method", "path"), [("GET", "/repos$"), ("POST", "graphql")])
def test_a_short_limit_is_waited_out_and_said(github, monkeypatch, method, path):
    monkeypatch.setattr(pacer, "LONGEST_WAIT", timedelta(minutes=1))
    github.fail(method, path, status=403, body=SECONDARY, headers={"Retry-After": "1"})
    said = set()
    org = one_off.sync_with_token(
        github.token("olive"), "acme", lambda activity, _: said.add(activity)
    )
    assert any(activity.startswith("Waiting for GitHub's rate limit") for activity in said)
    assert org.teams == read_as(github, "olive").teams


def test_a_long_limit_is_reported(github):
    github.fail("GET", "/repos$", status=403, body=SECONDARY, headers={"Retry-After": "900"})
    with pytest.raises(RateLimited):
        read_as(github, "olive")


def test_a_refresh_with_little_left_knows_no_less(owner, github):
    def sre():
        return owner.get("teams/sre/repos/").text("#rows")

    before = sre()
    github.leave_calls("olive", 60)
    owner.refresh()
    assert not Snapshot.objects.get().problem
    assert sre() == before


@pytest.mark.usefixtures("on_demand")
def test_details_leave_the_reserve_preview_needs(owner, github, world):
    owner.get("teams/")
    github.leave_calls("olive", 60)
    github.calls.clear()
    owner.refresh()
    owner.get("teams/sre/repos/")
    assert "reserved for edits" in owner.get("teams/sre/repos/").text("#filling")
    assert not [call for call in github.calls if call.path.startswith("/repos/")]
    owner.post("teams/docs/repos/", repo="handbook", role="read")
    assert own_role(world, "Docs", "handbook") == "read"


def test_an_export_that_would_need_the_reserve_is_refused(github):
    github.leave_calls("olive", 60)
    with pytest.raises(RateLimited, match="reserved for edits"):
        one_off.sync_with_token(
            github.token("olive"), "acme", lambda *_: None, wants=needs.for_all_grants
        )


@pytest.mark.usefixtures("many_teams")
def test_a_short_graphql_outage_does_not_fall_to_rest(owner, github):
    github.fail("POST", "graphql", operation="TeamContents", times=8)
    assert owner.get("teams/docs/repos/").has("[data-repo=site]")
    assert by_rest_for_teams(github) == []


@pytest.mark.usefixtures("many_teams")
def test_a_long_one_spends_no_rest_calls_on_every_team(owner, github):
    github.fail("POST", "graphql", times=None)
    assert "not responding properly" in owner.get("teams/")
    assert by_rest_for_teams(github) == []


@pytest.mark.usefixtures("many_teams")
def test_one_refused_query_leaves_the_others_on_graphql(owner, github):
    github.fail("POST", "graphql", operation="TeamInvitations", status=403, times=None)
    assert owner.get("teams/docs/repos/").has("[data-repo=site]")
    assert by_rest_for_teams(github) == []
    owner.get("teams/docs/members/")
    assert [path.rpartition("/")[2] for path in by_rest_for_teams(github)] == ["invitations"]


def test_a_page_that_times_out_stays_small(owner, github, world):
    for number in range(120):
        world.add_repo(f"repo-{number}")
    github.fail("GET", "/repos$", when=lambda call: call.query["per_page"] == "100", times=None)
    owner.get("teams/")
    assert len(store.load(Snapshot.objects.get()).repos) == 126
    github.calls.clear()
    owner.refresh()
    assert {c.query["per_page"] for c in github.calls if c.path.endswith("acme/repos")} == {"50"}


@pytest.mark.usefixtures("many_teams")
def test_a_batch_that_times_out_stays_small(owner, github):
    github.quirks.graphql_max_nodes = 13
    owner.get("teams/")
    sizes = [len(c.body["variables"]["ids"]) for c in github.calls if c.operation == "TeamContents"]
    assert (sizes[0], max(sizes[1:]), sum(sizes[1:])) == (25, 13, 65)


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
def test_a_member_is_never_refused(member, github, flavour):
    github.flavour = flavour
    for path in ("teams/sre/repos/", "teams/docs/members/", "repos/site/", "grid/", "review/"):
        assert member.get(path).status == 200
    assert [call.path for call in github.calls if call.status in (403, 404)] == []


@pytest.mark.usefixtures("on_demand", "many_teams")
def test_only_teams_from_ldap_are_asked_for_their_name(owner, github, world):
    github.flavour, github.quirks.lists_show_ldap_dn = "ghes-3.14", False
    world.team("Docs").ldap_dn = "cn=docs"
    for slug in ("sre", "docs", "sre", "docs"):
        page = owner.get(f"teams/{slug}/members/")
        assert ("LDAP" in page.text("#pane")) == (slug == "docs")
    owner.get("teams/docs/edit/")
    assert by_rest_for_teams(github) == [f"/organizations/{world.id}/team/{world.team('Docs').id}"]
