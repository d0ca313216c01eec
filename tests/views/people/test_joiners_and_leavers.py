import pytest

from dashboard.demo.world import SimDeployKey, SimInvitation
from dashboard.models import Change, Expiry
from tests.support.acme import individual_role, roles_in, share, state, team_role, writes


def teams_of(world, login):
    return {
        t.name: t.members[key]
        for t in world.teams.values()
        if (key := world.user(login).id) in t.members
    }


class TestTeams:
    def test_several_are_added_and_one_removed(self, world, owner):
        page = owner.apply(owner.post("people/max/teams/", team=["docs", "sre"]))
        assert teams_of(world, "max") == {"Docs": "member", "SRE": "member"}
        owner.apply(owner.submit(page, f"#teams [data-row='{world.team('SRE').id}']", role="none"))
        assert teams_of(world, "max") == {"Docs": "member"}

    def test_the_same_teams_leave_out_rank_and_what_is_temporary(self, world, owner):
        owner.apply(owner.post("teams/on-call/members/", login="mia", lasts="1h"))
        preview = owner.post("people/max/same-teams/", like="mia")
        assert "mia is in On-call temporarily" in preview
        assert "mia's direct access to handbook is not copied" in preview
        owner.apply(preview)
        assert teams_of(world, "max") == {"Docs": "member"}

    def test_a_maintainer_copies_those_that_they_maintain(self, world, maintainer):
        preview = maintainer.post("people/max/same-teams/", like="ann")
        assert "1 edit cannot be applied" in preview
        maintainer.apply(preview)
        assert teams_of(world, "max") == {"Docs": "member"}

    def test_someone_who_is_invited_has_a_page_and_can_be_given_more(self, world, owner):
        world.team("Docs").invited[world.user("oscar").id] = "member"
        assert owner.get("people/").texts("#invitees a") == ["oscar"]
        page = owner.get("people/oscar/")
        assert page.texts("#teams .titled") == ["Docs Invited"]
        assert "0 repositories" in page
        owner.apply(owner.post("people/oscar/teams/", team="sre"))
        assert world.user("oscar").id in world.team("SRE").invited


class TestOffboarding:
    @pytest.fixture(autouse=True)
    def _belongings(self, world):
        mia = world.user("mia").id
        share(world, "mia", site="triage")
        world.repo("api").deploy_keys += [
            SimDeployKey(1, "Deploys", mia, False),
            SimDeployKey(2, "Other", world.user("bob").id),
        ]

    def test_it_warns_takes_everything_and_says_what_is_left(self, world, owner):
        world.base_permission = "read"
        owner.post("people/mia/grants/", repo="runbooks", role="write", lasts="1d")
        preview = owner.post("people/mia/offboard/")
        assert "Docs is left with no maintainer" in preview
        assert "No admin is left on handbook" in preview
        assert "“Deploys” that they added can write to api" in preview
        assert "Other" not in preview
        page = owner.apply(preview)
        assert page.texts("#left .plain-list li") == [
            "Read on every repository, through the base permission, which every member has."
        ]
        assert {
            role for (key, _), role in roles_in(world).items() if key == world.user("mia").id
        } == {"read"}
        assert not Expiry.objects.exists()

    def test_what_is_left_comes_from_a_new_sync(self, world, owner):
        preview = owner.post("people/mia/offboard/")
        share(world, "mia", infra="maintain")
        assert "Maintain on infra, through direct access" in owner.apply(preview).text("#left")

    def test_a_sync_that_fails_is_not_taken_for_nothing_left(self, github, owner):
        preview = owner.post("people/mia/offboard/")
        github.fail("GET", "/orgs/acme/teams$", times=None)
        assert "so this is not known" in owner.apply(preview).text("#left")

    @pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
    def test_undo_brings_back_even_a_grant_that_a_team_masked(self, github, world, visit, flavour):
        github.flavour, start, owner = flavour, state(world), visit("olive")
        owner.apply(owner.post("people/mia/offboard/"))
        owner.apply(owner.post(f"changes/{Change.objects.get().id}/undo/"))
        assert state(world) == start
        assert individual_role(world, "mia", "site") == "triage"

    def test_removal_needs_the_username_and_cannot_be_undone(self, github, world, owner):
        world.team("Docs").idp_group = "Writers"
        preview = owner.post("people/mia/offboard/", remove="1")
        assert "teamsui cannot undo" in preview
        assert "Type mia to confirm" in owner.apply(preview, login="max").notice
        assert writes(github) == []
        page = owner.apply(preview, login="MIA")
        assert world.user("mia").id not in world.members
        assert page.text("#left .lead") == "Nothing, apart from what is public."
        assert "Undo" not in page.text("#progress form")
        assert not owner.post(f"changes/{Change.objects.get().id}/undo/").is_preview

    def test_nobody_offboards_themselves_and_only_an_owner_removes(self, github, owner, maintainer):
        assert "cannot offboard yourself" in owner.post("people/olive/offboard/", remove="1").notice
        assert "Only an owner" in maintainer.post("people/ann/offboard/", remove="1").notice
        assert writes(github) == []

    def test_the_last_owner_stays_when_the_other_has_been_demoted_meanwhile(self, world, owner):
        world.owners.add(world.user("max").id)
        preview = owner.post("people/max/offboard/", remove="1")
        world.owners.discard(world.user("olive").id)
        assert "Only another owner" in owner.apply(preview, login="max")
        assert world.owners == {world.user("max").id}

    def test_someone_who_has_become_an_owner_meanwhile_is_not_removed(self, world, owner):
        preview = owner.post("people/max/offboard/", remove="1")
        world.owners.add(world.user("max").id)
        assert "has become an owner since the preview" in owner.apply(preview, login="max")

    def test_a_maintainer_takes_what_they_can_and_is_told_the_rest(self, world, maintainer):
        page = maintainer.apply(maintainer.post("people/ann/offboard/"))
        assert team_role(world, "Docs", "Ann") is None
        assert team_role(world, "SRE", "Ann") == "member"
        assert "All access of SRE" in page.text("#left")
        assert "Not checked: deploy keys" in page.text("#left")

    def test_an_outside_collaborators_invitations_go(self, world, owner):
        oscar = world.user("oscar").id
        world.team("Docs").invited[oscar] = "member"
        world.repo("infra").invitations[oscar] = SimInvitation(5, "write")
        share(world, "oscar", api="read")
        page = owner.apply(owner.post("people/oscar/offboard/"))
        assert world.invitees() == set()
        assert world.repo("infra").invitations == {}
        assert individual_role(world, "oscar", "api") is None
        assert page.text("#left .lead").startswith("Nothing")

    def test_canceling_an_invitation_never_removes_someone_who_has_accepted(self, world, owner):
        world.invited.add(oscar := world.user("oscar").id)
        preview = owner.post("people/oscar/offboard/")
        world.members.add(oscar)
        assert "has become a member since the preview" in owner.apply(preview)
        assert oscar in world.members
