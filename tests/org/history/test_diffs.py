"""What the timeline lists for a change on GitHub, and what it says the effect was."""

from dashboard.demo.world import OrganizationRole
from dashboard.org.history.effects import Risk
from tests.support.acme import share
from tests.support.history import join


def test_what_goes_with_a_deleted_team_or_a_removed_member_is_grouped(world, timeline):
    world.delete_team(world.team("SRE"))
    world.remove_member(world.user("mia"))
    assert sorted(entry.lines[0].display_summary for entry in timeline.record()) == [
        "Deleted the team SRE",
        "Removed mia from the organization",
    ]
    assert "Deleted the team On-call" in timeline.summaries


def test_a_new_owner_is_listed_once_though_github_calls_them_a_maintainer(world, timeline):
    world.owners.add(world.user("Ann").id)
    timeline.record()
    assert timeline.summaries == ["Made Ann an owner"]


def test_an_organization_role_is_listed_and_its_grants_are_not(world, timeline):
    docs = {world.team("Docs").id}
    world.organization_roles[1] = OrganizationRole(1, "all_repo_write", "write", docs)
    timeline.record()
    assert timeline.summaries == ["Gave Docs the organisation role all_repo_write"]


def test_a_member_who_stays_on_as_an_outside_collaborator_is_flagged(world, timeline):
    share(world, "max", api="admin")
    timeline.record()
    world.remove_member(world.user("max"))
    share(world, "max", api="admin")
    assert Risk.OUTSIDE_COLLABORATOR in timeline.record()[0].effect.risks


def test_who_can_read_a_repository_without_a_grant_is_said(world, timeline):
    world.repo("api").visibility = "internal"
    world.add_repo("open").visibility = "public"
    assert {entry.effect.sentence for entry in timeline.record()} == {
        "Anyone can read it.",
        "The enterprise's members can read it.",
    }


def test_a_grant_that_an_inherited_one_hides_and_uncovers_is_no_change(world, timeline):
    platform = world.team("Platform").repos
    platform[world.repo("runbooks").id] = "admin"
    timeline.record()
    del platform[world.repo("runbooks").id], platform[world.repo("infra").id]
    timeline.record()
    assert {diff.team_slug for diff in timeline.diffs} == {"platform"}


def test_direct_access_that_a_team_hides_and_uncovers_is_no_change(world, timeline):
    share(world, "max", infra="triage")
    timeline.record()
    join(world, "SRE", "max")
    timeline.record()
    del world.team("SRE").members[world.user("max").id]
    timeline.record()
    assert timeline.summaries == [
        "Gave max triage on infra",
        "Added max to SRE",
        "Removed max from SRE",
    ]
