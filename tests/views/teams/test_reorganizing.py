import pytest

from dashboard.demo.roles import rank
from dashboard.models import Change, Expiry
from tests.support.acme import own_role, roles_in, state, team_role


def parent(world, name):
    return state(world)[name]["parent"]


def last_change():
    return f"changes/{Change.objects.latest('created_at').id}/"


class TestMerge:
    @pytest.mark.parametrize("into", ["docs", "platform", "on-call"])
    def test_nobody_loses_anything_and_undo_reverts_it(self, world, owner, into):
        world.team("SRE").repos.pop(world.repo("infra").id)
        start, before = state(world), roles_in(world)
        page = owner.apply(owner.post("teams/sre/merge/", into=into))
        assert "SRE" not in state(world)
        assert page.url.endswith(f"/teams/{into}/")
        after = roles_in(world)
        assert all(
            rank(world, after[key]) >= rank(world, role)
            for key, role in before.items()
            if role != "none"
        )
        owner.apply(owner.post(f"{last_change()}undo/"))
        assert state(world) == start

    def test_projects_and_child_teams_move(self, github, world, visit):
        github.flavour = "ghes-3.14"
        owner = visit("olive")
        owner.apply(owner.post("teams/platform/merge/", into="docs", project_role="admin"))
        roles = {
            world.projects[key].title: role for key, role in world.team("Docs").projects.items()
        }
        assert roles == {"Roadmap": "admin", "Bugs": "read"}
        assert parent(world, "SRE") == "Docs"

    def test_the_team_stays_until_every_step_has_worked(self, github, world, owner):
        preview = owner.post("teams/sre/merge/", into="docs")
        assert "People who gain access" in preview
        assert "People who lose" not in preview
        assert "so that nobody loses" in preview
        github.fail("PUT", "/repos/acme/runbooks", status=403)
        assert "so this one would take access away" in owner.apply(preview)
        assert "SRE" in state(world)
        owner.apply(owner.post(f"{last_change()}retry/"))
        assert "SRE" not in state(world)

    def test_a_retry_does_not_delete_past_a_step_that_it_leaves_out(self, world, owner):
        preview = owner.post("teams/sre/merge/", into="docs")
        world.team("Docs").repos[world.repo("runbooks").id] = "read"
        owner.apply(preview)
        assert not owner.post(f"{last_change()}retry/").is_preview
        assert "SRE" in state(world)

    def test_someone_who_joined_since_the_preview_keeps_the_team(self, world, owner):
        preview = owner.post("teams/sre/merge/", into="docs")
        world.team("SRE").members[world.user("max").id] = "member"
        assert "SRE has max, which Docs lacks" in owner.apply(preview)

    def test_a_maintainer_who_cannot_grant_it_all_deletes_nothing(self, world, maintainer):
        world.add_team("Blog").members[world.user("mia").id] = "maintainer"
        preview = maintainer.post("teams/docs/merge/", into="blog")
        assert "Delete Docs An earlier edit did not succeed" in preview
        maintainer.apply(preview)
        assert "Docs" in state(world)

    def test_temporary_access_keeps_its_expiry(self, world, owner):
        owner.post("teams/docs/repos/", repo="handbook", role="read", lasts="1d")
        owner.post("teams/docs/members/", login="max", lasts="7d")
        ends = list(Expiry.objects.values_list("target", "ends_at"))
        owner.apply(owner.post("teams/docs/merge/", into="platform"))
        assert list(list_expiries(world.team("Platform"))) == ends


def list_expiries(team):
    return Expiry.objects.filter(team_id=team.id).values_list("target", "ends_at")


class TestChosenMembers:
    def test_they_are_moved_and_one_who_cannot_join_stays(self, github, world, owner):
        form = owner.post("teams/docs/members/move/", login=["mia", "ann"], opening="1")
        preview = owner.submit(form, ".dialog-form", into="skunkworks")
        github.fail("PUT", "/memberships/Ann", status=403)
        owner.apply(preview)
        assert state(world)["Docs"]["members"] == {"Ann": "member"}
        assert team_role(world, "Skunkworks", "mia") == "member"

    def test_a_split_takes_the_chosen_grants_and_is_undone(self, world, owner):
        start = state(world)
        form = owner.post("teams/docs/split/", login=["mia", "ann"], opening="1")
        assert form.values("[name=repo]:checked") == ["api", "site"]
        page = owner.apply(owner.submit(form, ".dialog-form", name="Blog", repo=["site"]))
        blog = state(world)["Blog"]
        assert (blog["members"], blog["repos"]) == (
            {"mia": "maintainer", "Ann": "member"},
            {"site": "write"},
        )
        assert (state(world)["Docs"]["members"], own_role(world, "Docs", "site")) == ({}, "write")
        assert page.notice == "Split Blog off Docs."
        owner.apply(owner.post(f"{last_change()}undo/"))
        assert state(world) == start

    def test_a_maintainer_splits_under_their_team_and_maintains_the_new_one(
        self, world, maintainer
    ):
        maintainer.apply(
            maintainer.post("teams/docs/split/", login="ann", name="Blog", place="under")
        )
        assert (parent(world, "Blog"), team_role(world, "Blog", "mia")) == ("Docs", "maintainer")

    def test_a_name_that_is_taken_keeps_the_form(self, owner):
        page = owner.post("teams/docs/split/", login="ann", name="SRE", repo="site")
        assert (page.status, page.text("[role=alert]")) == (
            422,
            "There is already a team named SRE.",
        )
        assert page.values("[name=repo]:checked") == ["site"]


class TestMovingTeams:
    def test_several_move_and_a_chosen_child_goes_with_its_parent(self, world, owner):
        owner.apply(owner.post("move-teams/", team=["sre", "on-call", "platform"], into="docs"))
        assert [parent(world, name) for name in ("Platform", "SRE", "On-call")] == [
            "Docs",
            "Platform",
            "SRE",
        ]

    def test_to_the_top_level(self, world, owner):
        owner.apply(owner.post("move-teams/", team="on-call", top="1"))
        assert parent(world, "On-call") is None

    def test_never_under_itself(self, owner):
        assert (
            "cannot go under itself"
            in owner.post("move-teams/", team="platform", into="sre").notice
        )
