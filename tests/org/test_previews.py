"""What a preview says about some edits, tested without a database or pages."""

import re
from random import Random

import pytest
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.model import Person, Standing
from dashboard.org.planning import merging, moving, plans
from dashboard.org.planning.preview import Preview
from dashboard.org.references import code_owners
from dashboard.org.wording import to_past_tense
from tests.support.acme import share
from tests.support.orgs import synced_org
from tests.support.random_org import random_world

EMPTY_PART = re.compile(r"\bNone\b|  | [.,;]|\b0 (people|repositories)")
OSCAR = Person(999_999, "oscar", standing=Standing.OUTSIDE)


def team_role(org, slug, repo, role):
    repo_id = org.repo_by_name(repo).id
    return edits.set_repo_role(org.team_by_slug(slug), repo_id, org.assignable_roles.get(role))


def membership(org, slug, login, role):
    return edits.set_membership(org.team_by_slug(slug), org.person_by_login(login) or OSCAR, role)


def direct_role(org, login, repo, role):
    person, role = org.person_by_login(login) or OSCAR, org.assignable_roles.get(role)
    return edits.set_collaborator_role(org, org.repo_by_name(repo), person, role)


def headline(org, *plan):
    return Preview(org, plan).impact.sentence


def warnings(org, *plan):
    return " ".join(Preview(org, plan).warnings)


class TestHeadlines:
    def test_someone_who_had_none_and_gets_none_is_not_mentioned(self):
        org = synced_org()
        plan = membership(org, "docs", "max", "member"), team_role(org, "docs", "site", None)
        assert headline(org, *plan) == (
            "max gains read on api and attic; Ann and mia lose write on site. "
            "Anyone can still read site, which is public."
        )

    @pytest.mark.parametrize("seed", range(4))
    def test_no_mix_of_joining_and_losing_leaves_a_hole_in_the_sentence(self, seed):
        random = Random(seed)
        world = random_world(random)
        world.base_permission = "none"
        org = synced_org(world)
        for team in org.teams.values():
            losses = [edits.set_repo_role(team, repo_id, None) for repo_id in team.grants]
            losses.append(edits.move_team(team, None))
            losses += edits.delete_team(org, team, keep_children=False)
            for loss in losses:
                joined, person = (
                    random.choice(org.subtree(team)),
                    random.choice(org.members_by_login),
                )
                impact = Preview(org, [edits.set_membership(joined, person, "member"), loss]).impact
                assert not EMPTY_PART.search(impact.sentence)
                assert all(kept.before and kept.through for kept in impact.kept)


class TestWarnings:
    def test_a_repository_left_without_an_admin_team_is_pointed_out(self):
        org = synced_org()
        edit = team_role(org, "skunkworks", "site", "write")
        assert "No team is left with admin on site" in warnings(org, edit)
        assert not Preview(org, [edit]).can_apply_at_once

    def test_losing_ones_own_access_is_pointed_out(self):
        org = synced_org(login="mia")
        edit = team_role(org, "docs", "api", None)
        assert "You lose access yourself on api" in warnings(org, edit)
        assert not Preview(org, [edit]).can_apply_at_once

    def test_copying_says_that_a_hidden_role_is_left_out(self):
        org = synced_org()
        plan = plans.copy_grants(org, org.team_by_slug("sre"), [org.team_by_slug("docs")], set())
        assert "hides the direct role of SRE on infra" in " ".join(plan.notes)


class TestInvitations:
    def test_an_invitation_to_a_team_says_what_it_will_give(self):
        org = synced_org()
        invite = membership(org, "platform", "oscar", "member")
        assert headline(org, invite) == (
            "Once they accept the invitation, oscar gains admin on infra and write on api."
        )
        assert "This gives admin on infra" in warnings(org, invite)
        assert "The email to oscar cannot be taken back" in warnings(org, invite)

    def test_it_includes_the_base_permission(self):
        org = replace(synced_org(), base_permission="read")
        said = headline(org, membership(org, "platform", "oscar", "member"))
        assert "oscar gains read on every repository, which is the base permission" in said

    def test_an_invitation_to_a_repository_warns_of_admin(self):
        org = synced_org()
        assert "This gives admin on api" in warnings(org, direct_role(org, "oscar", "api", "admin"))

    def test_a_teams_new_role_counts_those_who_are_invited_to_it(self):
        org = synced_org()
        org = Preview(org, [membership(org, "sre", "oscar", "member")]).after
        said = headline(org, team_role(org, "platform", "handbook", "admin"))
        assert "Once they accept the invitation, oscar gains admin on handbook" in said


class TestVisibility:
    def test_a_public_repository_can_still_be_read(self):
        org = synced_org()
        leave = membership(org, "skunkworks", "dee", None)
        assert headline(org, leave) == (
            "dee loses admin on site. Anyone can still read site, which is public."
        )
        assert "private forks" not in warnings(org, leave)

    def test_losing_read_on_a_public_repository_is_no_loss(self, world):
        share(world, "max", site="read")
        org = synced_org(world)
        said = headline(org, direct_role(org, "max", "site", None))
        assert "max keeps access to site through its public visibility" in said

    def test_a_member_can_still_read_an_internal_repository(self, world):
        world.repo("api").visibility = "internal"
        org = synced_org(world)
        said = headline(org, membership(org, "platform", "bob", None))
        assert "Members can still read api, which is internal" in said


@pytest.mark.parametrize(("role", "broken"), [("maintain", []), ("read", ["bob may lose write"])])
def test_a_codeowners_line_breaks_only_if_its_person_may_lose_write(world, role, broken):
    share(world, "bob", api=role)  # GitHub hides read while his team gives him write.
    org = synced_org(world)
    file = code_owners.parse("CODEOWNERS", "/db/ @bob\n")
    org = replace(org, code_owners={org.repo_by_name("api").id: file})
    preview = Preview(org, [membership(org, "platform", "bob", None)])
    assert [line.why for line in preview.breakage.lines] == broken
    assert not preview.can_apply_at_once


class TestCustomRoles:
    @pytest.fixture(autouse=True)
    def roles(self, world):
        world.custom_roles |= {"deployer": "write", "releaser": "write", "alerts": "read"}

    @pytest.mark.parametrize("replacement", ["releaser", "maintain"])
    def test_replacing_a_custom_role_is_previewed_as_a_loss(self, world, replacement):
        world.team("Docs").repos[world.repo("api").id] = "deployer"
        org = synced_org(world)
        edit = team_role(org, "docs", "api", replacement)
        assert f"Ann and mia gain {replacement} on api" in headline(org, edit)
        assert "Ann and mia lose deployer on api" in headline(org, edit)
        assert not Preview(org, [edit]).can_apply_at_once

    def test_a_merge_says_which_custom_role_is_lost(self, world):
        world.team("Docs").repos[world.repo("api").id] = "deployer"
        world.team("Platform").repos[world.repo("api").id] = "releaser"
        org = synced_org(world)
        docs, platform = org.team_by_slug("docs"), org.team_by_slug("platform")
        plan = merging.merge(org, docs, platform, {}, "write")
        assert "Ann and mia lose deployer on api" in headline(org, *plan.edits)
        assert "releaser replaces deployer" in " ".join(plan.notes)

    def test_moving_direct_access_into_a_team_leaves_a_role_that_the_team_cannot_hold(self, world):
        share(world, "max", runbooks="deployer")
        share(world, "dee", runbooks="releaser")
        org = synced_org(world)
        pairs = [(org.repo_by_name("runbooks"), org.person_by_login(x)) for x in ("max", "dee")]
        plan = moving.plan_collaborators_into_team(org, org.team_by_slug("docs"), pairs, {})
        assert "deployer does not include releaser" in " ".join(plan.notes)
        assert "lose" not in headline(org, *plan.edits)

    def test_copying_access_does_not_replace_a_custom_role(self, world):
        world.team("Docs").repos[world.repo("api").id] = "alerts"
        org = synced_org(world)
        docs = org.team_by_slug("docs")
        plan = plans.copy_grants(org, org.team_by_slug("platform"), [docs], set())
        after = Preview(org, plan.edits).after
        assert after.teams[docs.id].grants[org.repo_by_name("api").id].role.name == "alerts"


def test_a_summary_names_every_setting_that_changes():
    org = synced_org()
    team = org.team_by_slug("on-call")
    wanted = replace(
        team.settings, name="Up, move it", parent_id=None, description="New", privacy="secret"
    )
    (step,) = Preview(org, [edits.UpdateTeam(team.id, team.settings, wanted)]).accepted
    rest = (
        "On-call to the top level, renaming it to Up, move it"
        " and changing its description and visibility"
    )
    assert step.description.summary == f"Move {rest}"
    assert to_past_tense(step.description.summary) == f"Moved {rest}."
