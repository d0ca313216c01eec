"""Data that GitHub refuses or omits is reported as missing, and never as a change."""

import pytest

from dashboard.demo.world import OrganizationRole
from dashboard.models import Reading
from tests.support.acme import share
from tests.support.history import daily, download, edits, gaps_in, grant, now, workbook


@pytest.fixture
def world(world):
    world.custom_roles["deployer"] = "write"
    grant(world, "Docs", "infra", "deployer")
    share(world, "oscar", api="deployer")
    world.organization_roles[1] = OrganizationRole(
        1, "triagers", "triage", {world.team("Skunkworks").id}
    )
    return world


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.19"])
@pytest.mark.parametrize(
    "path",
    ["custom.repository.roles", "/collaborators", "/repos(itories)?/.*/teams|/team/.*/repos"],
)
def test_refused_names_are_no_change(github, visit, flavour, path):
    github.flavour = flavour
    keeper = visit("olive")
    keeper.post("history/on/")
    before = download(keeper, f"access.csv?at={now()}")
    github.fail("GET", path, status=403, times=None)
    daily()
    assert download(keeper, f"access.csv?at={now()}") == before
    assert not Reading.objects.last().detailed
    github.clear_faults()
    daily()
    assert edits(keeper) == []


def test_a_day_without_its_organization_roles_is_not_exported(github, keeper):
    github.fail("GET", "organization-roles", status=403, times=None)
    daily()
    for kind in ("grants", "access"):
        page = keeper.get(f"export/{kind}.csv?at={now()}")
        assert page.status == 404
        assert "could not load organization roles" in page
    assert "triagers" in keeper.get(f"teams/skunkworks/?at={now()}")


def test_where_organization_roles_are_never_listed_the_past_is_as_the_present(github, visit):
    github.fail("GET", "organization-roles", status=403, times=None)
    keeper = visit("olive")
    keeper.post("history/on/")
    for kind in ("grants", "access"):
        assert download(keeper, f"{kind}.csv?at={now()}") == download(keeper, f"{kind}.csv")
    assert "did not list organization roles" in gaps_in(workbook(keeper))


def test_a_partial_checkpoint_says_what_it_lacks(world, github, keeper):
    docs = world.team("Docs")
    github.quirks.graphql_broken_team_ids = frozenset([docs.id])
    github.fail("GET", f"/team/{docs.id}/", status=403, times=None)
    daily()
    for page in ("history/", "teams/"):
        assert "could not load the members of Docs" in keeper.get(page).text(".notice")
    assert "Access at end is incomplete" in gaps_in(workbook(keeper))


@pytest.mark.parametrize("first_is_whole", [True, False])
def test_a_field_that_github_leaves_out_for_a_while_is_no_change(github, visit, first_is_whole):
    github.world.repo("api").visibility = "internal"
    omitting = not first_is_whole

    def omit(items):
        left_out = ("visibility", "privacy", "parent") if omitting else ()
        return [{key: x[key] for key in x if key not in left_out} for x in items]

    github.rewrite("GET", "^/orgs/acme/(teams|repos)$", omit)
    keeper = visit("olive")
    keeper.post("history/on/")
    for _ in range(2):
        omitting = not omitting
        daily()
        assert edits(keeper) == []
    github.world.repo("api").visibility = "public"
    daily()
    assert len(edits(keeper)) == 1
