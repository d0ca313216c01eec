"""Custom roles add up, so history reports one that is gained or lost beside any other but admin."""

import pytest

from dashboard.demo.world import OrganizationRole
from dashboard.org.history.filtering import ActivityFilters, TimelineMatcher
from tests.support.acme import share
from tests.support.history import grant, join


@pytest.fixture
def world(world):
    world.custom_roles |= {"deployer": "write", "releaser": "write", "alert-reader": "read"}
    grant(world, "Skunkworks", "runbooks", "releaser")
    grant(world, "Skunkworks", "api", "write")
    return world


def record_effect(timeline):
    (entry,) = timeline.record()
    return entry.effect.sentence


@pytest.mark.parametrize(("repo", "role"), [("runbooks", "deployer"), ("api", "alert-reader")])
def test_a_custom_role_beside_another_role_is_gained_and_lost(world, timeline, repo, role):
    team = world.add_team("Extra")
    join(world, "Extra", "dee")
    timeline.record()
    grant(world, "Extra", repo, role)
    assert record_effect(timeline) == f"dee gained {role} on {repo}."
    team.repos.clear()
    assert record_effect(timeline) == f"dee lost {role} on {repo}."


def test_a_hidden_role_is_said_to_change_nothing_only_under_admin(world, timeline):
    share(world, "dee", api="alert-reader")
    assert "If it is a custom role" in record_effect(timeline)
    share(world, "dee", site="alert-reader")
    assert record_effect(timeline) == "Nobody's access to a repository changed."


@pytest.mark.parametrize("role", ["deployer", "maintain"])
def test_replacing_a_custom_role_is_a_loss(world, timeline, role):
    grant(world, "Skunkworks", "runbooks", role)
    assert record_effect(timeline) == (
        f"dee gained {role} on runbooks; dee lost releaser on runbooks."
    )


def test_admin_covers_a_custom_role(world, timeline):
    grant(world, "Skunkworks", "runbooks", "admin")
    assert record_effect(timeline) == "dee gained admin on runbooks."


def test_joining_a_team_gives_its_direct_and_its_inherited_custom_roles(world, timeline):
    grant(world, "Platform", "handbook", "alert-reader")
    grant(world, "SRE", "handbook", "deployer")
    timeline.record()
    join(world, "SRE", "max")
    effect = record_effect(timeline)
    assert "alert-reader on handbook" in effect
    assert "deployer on handbook" in effect


class TestChangingARole:
    @pytest.fixture
    def world(self, world):
        grant(world, "Docs", "infra", "deployer")
        share(world, "oscar", api="deployer")
        holders = {world.team("Skunkworks").id}
        world.organization_roles[1] = OrganizationRole(1, "triagers", "triage", holders)
        return world

    def test_a_rename_is_listed_once(self, world, timeline):
        world.custom_roles["shipper"] = world.custom_roles.pop("deployer")
        grant(world, "Docs", "infra", "shipper")
        share(world, "oscar", api="shipper")
        world.organization_roles[1].name = "sorters"
        timeline.record()
        assert timeline.summaries == [
            "Changed the role deployer to shipper",
            "Changed the role triagers to sorters",
        ]

    def test_raising_what_it_extends_is_listed_once_and_says_so(self, world, timeline):
        world.custom_roles["deployer"] = "maintain"
        (entry,) = timeline.record()
        matcher = TimelineMatcher(timeline.org, [entry], ActivityFilters(repo="infra"))
        assert [diff.display_summary for diff in matcher.filter_diffs(entry)] == [
            "Changed the role deployer (extends write) to deployer (extends maintain)"
        ]
        assert entry.effect.sentence.startswith("Everyone with this role gained access")
