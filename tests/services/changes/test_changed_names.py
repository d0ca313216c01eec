"""Names change and pass to others. Every write goes to the id that was chosen."""

import pytest

from dashboard.models import Change, ChangeRow
from tests.support.acme import own_role, team_role, writes


def usurp(world, login, new_login):
    world.user(login).login = new_login
    return world.add_user(login)


def reached(github):
    return set().union(*(call.reached for call in github.calls if call.is_write))


@pytest.mark.parametrize("refreshed", [False, True])
@pytest.mark.parametrize("who", ["olive", "mia"])
def test_undo_brings_back_the_person_and_not_whoever_has_their_username(
    visit, github, world, who, refreshed
):
    visitor = visit(who)
    removed = visitor.apply(visitor.post("teams/docs/members/", login="Ann", role="none"))
    stranger = usurp(world, "Ann", "annika")
    if refreshed:
        visitor.refresh()
    visitor.submit(removed, ".toast form")
    assert team_role(world, "Docs", "annika") == "member"
    assert stranger.id not in reached(github)


def test_a_removal_is_not_unneeded_because_the_old_username_is_in_no_team(maintainer, world):
    preview = maintainer.post("teams/docs/members/", login="Ann", role="none")
    usurp(world, "Ann", "annika")
    assert "Ann is now called annika" in maintainer.apply(preview).notice
    assert team_role(world, "Docs", "annika") is None


def test_a_username_that_changes_in_mid_edit_is_followed(maintainer, github, world):
    preview = maintainer.post("teams/docs/members/", login="Ann", role="none")
    github.after("GET", "^/user/[0-9]", lambda: setattr(world.user("Ann"), "login", "annika"))
    maintainer.apply(preview)
    assert ChangeRow.objects.get().result == "done"
    assert team_role(world, "Docs", "annika") is None


def test_someone_who_has_left_is_not_invited_back_unasked(owner, github, world):
    owner.get("teams/")
    world.remove_member(world.user("bob"))
    assert "bob has left acme" in owner.post("teams/docs/members/", login="bob").notice
    assert writes(github) == []


def test_a_new_teams_maintainer_is_the_one_chosen(owner, world):
    owner.get("teams/")
    world.members.add(usurp(world, "bob", "robert").id)
    owner.post("new-team/", name="Fresh", login="bob")
    assert [team_role(world, "Fresh", login) for login in ("robert", "bob")] == ["maintainer", None]


def test_an_invitation_under_a_changed_username_is_not_called_withdrawn(owner, world):
    owner.apply(owner.post("teams/docs/members/", login="oscar"))
    usurp(world, "oscar", "ozzy")
    page = owner.apply(owner.post("teams/docs/members/", login="oscar", role="none"))
    assert "shows no invitation for oscar" in page.notice
    assert "ozzy" in page


def test_undo_follows_a_repository_whose_name_was_taken(owner, world):
    granted = owner.post("teams/docs/repos/", repo="runbooks", role="read")
    world.rename_repo(world.repo("runbooks"), "guides")
    world.team("Docs").repos[world.add_repo("runbooks").id] = "read"
    owner.apply(owner.submit(granted, ".toast form"))
    assert [own_role(world, "Docs", name) for name in ("guides", "runbooks")] == [None, "read"]


def test_after_a_lost_reply_another_persons_team_of_that_name_is_not_adopted(owner, github, world):
    github.fail("POST", "/teams$", drop=True)
    github.after("POST", "/teams$", lambda: world.add_team("Fresh"))
    owner.apply(owner.post("new-team/", name="Fresh", repo="api"))
    assert own_role(world, "Fresh", "api") is None


class TestARenamedOrganization:
    @pytest.fixture(autouse=True)
    def renamed(self, owner, world):
        owner.post("teams/docs/repos/", repo="api", role="write")
        world.rename("apex")

    def test_a_revoke_is_not_unneeded(self, owner, world):
        owner.post("teams/docs/repos/", repo="site", role="none")
        assert own_role(world, "Docs", "site") is None

    def test_a_new_team_does_not_go_to_whoever_took_its_name(self, owner, github, world):
        usurper = github.add_neighbour("acme")
        owner.post("new-team/", name="Fresh")
        assert world.team("Fresh").name == "Fresh"
        assert usurper.teams == {}

    def test_its_old_address_leads_to_the_new_one_with_the_log(self, owner, let_pass):
        let_pass(seconds=61)
        page = owner.get("changes/?team=docs")
        assert page.url == "/orgs/apex/changes/?team=docs"
        assert page.one(".log-row a")["href"] == f"/orgs/apex/changes/{Change.objects.get().id}/"

    def test_its_teams_are_not_shown_under_a_name_that_is_now_anothers(
        self, owner, github, let_pass
    ):
        github.add_neighbour("acme")
        let_pass(seconds=61)
        assert "Platform" not in owner.get("teams/")
        assert "Platform" in owner.get("/orgs/apex/teams/")


def test_a_grant_follows_an_organization_whose_name_was_taken(owner, github, world):
    owner.get("teams/")
    world.rename("apex")
    decoy = github.add_neighbour("acme").add_repo("runbooks")
    owner.post("teams/docs/repos/", repo="runbooks", role="read")
    assert own_role(world, "Docs", "runbooks") == "read"
    assert decoy.id not in reached(github)
