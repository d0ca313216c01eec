"""What the preview of an edit to a team, or of a merge, move or split, says about access."""

import pytest

from dashboard.demo.world import OrganizationRole
from dashboard.org import edits
from dashboard.org.model import Settings
from dashboard.org.planning import merging, moving
from dashboard.org.planning.preview import Preview
from tests.support.orgs import synced_org


def preview_removal(org, slug, repo):
    return Preview(
        org, [edits.set_repo_role(org.team_by_slug(slug), org.repo_by_name(repo).id, None)]
    )


def explain_refused_merge(org, source, target):
    return merging.cannot_merge(org, org.team_by_slug(source), org.team_by_slug(target))


def test_a_removal_says_who_keeps_access_and_how():
    assert (
        preview_removal(synced_org(), "docs", "api").impact.sentence
        == "mia loses read on api; Ann keeps access to api through Platform."
    )


def test_people_in_a_child_team_with_direct_access_are_said_to_keep_it(world):
    world.team("SRE").repos[world.repo("api").id] = "maintain"
    preview = preview_removal(synced_org(world), "platform", "api")
    assert preview.impact.sentence.endswith("Ann and cy keep access to api through SRE.")


@pytest.mark.parametrize("role", [None, "member"])
def test_losing_the_last_maintainer_warns_first(role):
    org = synced_org()
    edit = edits.set_membership(org.team_by_slug("docs"), org.person_by_login("mia"), role)
    preview = Preview(org, [edit])
    assert "Docs is left with no maintainer" in " ".join(preview.warnings)
    assert not preview.can_apply_at_once


def test_a_merge_only_adds_access_and_says_what_was_inherited():
    org = synced_org()
    plan = merging.merge(org, org.team_by_slug("sre"), org.team_by_slug("docs"), {}, "write")
    impact = Preview(org, plan.edits).impact
    assert impact.gains
    assert not impact.losses
    assert not impact.later_losses
    assert "Docs gets direct access to api and infra, so that nobody loses" in " ".join(plan.notes)


def test_a_team_with_an_organization_role_cannot_be_merged(world):
    world.organization_roles[1] = OrganizationRole(
        1, "all_repo_read", "read", {world.team("SRE").id}
    )
    assert "which its members would lose" in explain_refused_merge(synced_org(world), "sre", "docs")


def test_a_team_cannot_be_merged_into_itself():
    assert "Choose another team" in explain_refused_merge(synced_org(), "docs", "docs")


def test_projects_that_stay_behind_are_named():
    org = synced_org()
    platform, people = org.team_by_slug("platform"), [org.person_by_login("bob")]
    for plan in (
        moving.move_people(org, platform, org.team_by_slug("docs"), people, {}),
        moving.split(org, platform, Settings("Edge"), people, [], {}),
    ):
        assert "lose the projects of Platform" in " ".join(plan.notes)
