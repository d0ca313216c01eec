"""Each of GitHub's hourly limits has its own count and its own reserve."""

from datetime import UTC, datetime, timedelta

import pytest

from dashboard.github import pacer
from dashboard.github.client import GitHub
from dashboard.github.errors import RateLimited, ReserveKept
from dashboard.github.hosts import Host
from dashboard.models import ChangeRow
from tests.support.acme import team_role
from tests.support.history import WITH_AUDIT_LOG
from tests.support.random_org import read_as

RESERVE = 1000


@pytest.fixture
def many_repos(world):
    for number in range(400):
        world.team("Platform").repos[world.add_repo(f"service-{number}").id] = "write"


@pytest.fixture
def api(github):
    return GitHub(Host.from_url(github.url), github.token("olive", scopes=WITH_AUDIT_LOG))


def points_left(github):
    return github.get_calls_left("olive", "graphql")


@pytest.mark.parametrize("points", [700, 1300])
def test_the_uses_tab_leaves_the_graphql_reserve_for_edits(
    many_repos, github, world, owner, points
):
    github.leave_calls("olive", points, "graphql")
    owner.get("teams/")
    before = points_left(github)
    owner.get("teams/platform/uses/")
    assert points_left(github) >= min(before, RESERVE)
    page = owner.get("teams/platform/uses/")
    assert "Not checked" in page.text("#rules")
    assert "GraphQL points are left in your hourly GitHub rate limit" in page.text("#rules")

    result = owner.post("teams/platform/members/", login="max", role="member")
    if result.is_preview:
        owner.apply(result)
    assert team_role(world, "Platform", "max") == "member"
    assert ChangeRow.objects.get().result == "done"


def test_a_preview_uses_the_reserve_but_not_all_of_it(many_repos, github, owner):
    github.leave_calls("olive", 700, "graphql")
    owner.get("teams/")
    owner.get("teams/platform/delete/")
    assert 100 <= points_left(github) < 300


def test_few_rest_calls_do_not_stop_graphql(github, world, owner):
    world.repo("api").files = {"CODEOWNERS": "* @acme/platform"}
    owner.get("teams/")
    github.leave_calls("olive", 50)
    owner.get("repos/api/")
    page = owner.get("teams/platform/uses/")
    assert (len(page.texts(".owners-line")), "Not checked" in page) == (1, False)


def test_a_small_organization_syncs_by_rest_with_no_graphql_points(github):
    expected = read_as(github, "olive")
    github.leave_calls("olive", 0, "graphql")
    github.calls.clear()
    org = read_as(github, "olive")
    for key, team in expected.teams.items():
        assert (org.teams[key].members, org.teams[key].grants) == (team.members, team.grants)
    assert org.repos == expected.repos
    assert sum(call.path.endswith("graphql") for call in github.calls) <= 3


def test_a_large_organization_waits_for_graphql_points_instead_of_spending_rest_calls(
    github, world
):
    for number in range(60):
        world.add_team(f"Team {number}")
    github.leave_calls("olive", 0, "graphql")
    with pytest.raises(RateLimited):
        read_as(github, "olive")
    assert not [call for call in github.calls if "/team/" in call.path]


@pytest.mark.parametrize(("points", "syncs"), [(700, False), (3000, True)])
def test_a_stale_snapshot_is_not_synced_out_of_the_graphql_reserve(
    github, owner, let_pass, points, syncs
):
    github.leave_calls("olive", points, "graphql")
    owner.get("teams/")
    let_pass(minutes=30)
    before = points_left(github)
    owner.get("teams/")
    assert (points_left(github) < before) == syncs


def read_audit_log(api):
    return list(api.transport.each_page("/orgs/acme/audit-log", dict))


def test_the_audit_log_has_its_own_count_and_reserve(github, api):
    github.leave_calls("olive", 300, "audit_log")
    api.users.me()
    read_audit_log(api)
    with pytest.raises(ReserveKept, match="299 audit log calls are left"):
        read_audit_log(api)
    assert api.transport.allowance == api.transport.pacer.allowance
    assert api.transport.allowance.limit == 5000
    with pacer.keep_reserve():
        assert api.orgs.repos("acme")


def test_the_audit_log_keeps_the_core_reserve_where_it_counts_against_that(github, api):
    github.flavour = "ghes-3.14"
    github.leave_calls("olive", 900)
    read_audit_log(api)
    with pytest.raises(ReserveKept, match="899 calls are left"):
        read_audit_log(api)


@pytest.mark.parametrize(("resource", "holds_rest"), [("graphql", False), ("", True)])
def test_waiting_out_an_hourly_limit_holds_back_only_its_own_calls(
    monkeypatch, resource, holds_rest
):
    class Waited(Exception):
        pass

    def waits(api):
        try:
            with paced.turn(api, write=False, conditional=False):
                return False
        except Waited:
            return True

    def stop(until):
        raise Waited

    monkeypatch.setattr(pacer, "LONGEST_WAIT", timedelta(hours=1))
    paced, until = pacer.Pacer(), datetime.now(UTC) + timedelta(minutes=30)
    with pacer.patiently(pacer.Manner(stop)):
        assert paced.sits_out(RateLimited(until, resource=resource), 0)
        assert (waits(pacer.GRAPHQL), waits(pacer.REST)) == (True, holds_rest)


def test_direct_access_can_be_given_with_no_graphql_points(github, world, owner):
    owner.get("teams/")
    github.leave_calls("olive", 0, "graphql")
    page = owner.post("repos/api/people/", login="max", role="write")
    if page.is_preview:
        owner.apply(page)
    assert ChangeRow.objects.get().result == "done"
