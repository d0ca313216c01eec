"""Custom roles add up, so history reports one that is gained or lost beside any other but admin."""

import pytest

from tests.support.acme import share
from tests.support.history import daily, grant, join, rows


@pytest.fixture
def world(world):
    world.custom_roles |= {"deployer": "write", "releaser": "write", "alert-reader": "read"}
    grant(world, "Skunkworks", "runbooks", "releaser")
    grant(world, "Skunkworks", "api", "write")
    return world


def read_last_effect(keeper):
    daily()
    return keeper.get("history/").texts(".effect")[0]


@pytest.mark.parametrize(("repo", "role"), [("runbooks", "deployer"), ("api", "alert-reader")])
def test_a_custom_role_beside_another_role_is_gained_and_lost(world, keeper, repo, role):
    team = world.add_team("Extra")
    join(world, "Extra", "dee")
    daily()
    grant(world, "Extra", repo, role)
    assert read_last_effect(keeper) == f"dee gained {role} on {repo}."
    team.repos.clear()
    assert read_last_effect(keeper) == f"dee lost {role} on {repo}."


def test_a_hidden_role_is_said_to_change_nothing_only_under_admin(world, keeper):
    share(world, "dee", api="alert-reader")
    assert "If it is a custom role" in read_last_effect(keeper)
    share(world, "dee", site="alert-reader")
    assert read_last_effect(keeper) == "Nobody's access to a repository changed."


@pytest.mark.parametrize("role", ["deployer", "maintain"])
def test_replacing_a_custom_role_is_a_loss(world, keeper, role):
    grant(world, "Skunkworks", "runbooks", role)
    assert read_last_effect(keeper) == (
        f"dee gained {role} on runbooks; dee lost releaser on runbooks."
    )


def test_admin_covers_a_custom_role(world, keeper):
    grant(world, "Skunkworks", "runbooks", "admin")
    assert read_last_effect(keeper) == "dee gained admin on runbooks."


def test_joining_a_team_gives_its_direct_and_its_inherited_custom_roles(world, keeper):
    grant(world, "Platform", "handbook", "alert-reader")
    grant(world, "SRE", "handbook", "deployer")
    daily()
    join(world, "SRE", "max")
    effect = read_last_effect(keeper)
    assert ("alert-reader on handbook" in effect, "deployer on handbook" in effect) == (True, True)


def test_a_swap_of_custom_roles_on_github_is_not_hidden_by_an_edit_here(
    world, keeper, visit, clock
):
    grant(world, "Skunkworks", "runbooks", "deployer")
    clock.advance(120)
    other = visit("olive", fine_grained=True)  # Its sync adds no checkpoint.
    other.get("teams/skunkworks/repos/")
    page = other.post("teams/skunkworks/repos/", repo="runbooks", role="read")
    if page.is_preview:
        other.apply(page)
    daily()
    assert [(row["before"], row["after"], row["source"]) for row in rows(keeper)] == [
        ("releaser", "deployer", "github"),
        ("deployer", "read", "teamsui"),
    ]
