"""mia is admin of handbook. oscar is outside the organization."""

import pytest

from dashboard.demo.world import SimInvitation
from dashboard.models import Change, ChangeRow, Expiry
from dashboard.services.operations import worker
from tests.support.acme import individual_role, own_role, share, team_role, writes

HANDBOOK = "repos/handbook/people/"


@pytest.fixture(params=["cloud", "ghes-3.14"])
def either_host(request, github):
    github.flavour = request.param


def applied(visitor, page):
    return visitor.apply(page) if page.is_preview else page


def undo(visitor, page):
    return applied(visitor, visitor.submit(page, ".toast form"))


def invitations(world, repo="handbook"):
    return {world.users[key].login: sent.role for key, sent in world.repo(repo).invitations.items()}


def invite(world, role="read", **fields):
    world.repo("handbook").invitations[world.user("oscar").id] = SimInvitation(7, role, **fields)


@pytest.fixture
def an_hour_passes(clock):
    return lambda: (clock.advance(3605), worker.end_expired_access())


def test_a_repositorys_admin_gives_changes_removes_and_undoes(either_host, world, maintainer):
    page = maintainer.post(HANDBOOK, login="bob", role="triage")
    assert page.notice == "Gave bob triage on handbook."
    assert individual_role(world, "bob", "handbook") == "triage"
    page = maintainer.submit(page, "[data-individual='bob handbook']", role="maintain")
    assert individual_role(world, "bob", "handbook") == "maintain"
    preview = maintainer.submit(page, "[data-individual='bob handbook']", role="none")
    assert "bob loses maintain on handbook" in preview
    page = maintainer.apply(preview)
    assert individual_role(world, "bob", "handbook") is None
    undo(maintainer, page)
    assert individual_role(world, "bob", "handbook") == "maintain"


def test_a_persons_page_grants_several_repositories(world, owner):
    owner.apply(owner.post("people/max/grants/", repo=["api", "infra"], role="read"))
    assert [individual_role(world, "max", name) for name in ("api", "infra")] == ["read"] * 2


def test_a_member_is_offered_nothing_and_refused(github, member):
    assert not member.get("people/bob/").has(".adder")
    assert (
        "Only an owner or an admin"
        in member.post("repos/site/people/", login="max", role="write").notice
    )
    assert writes(github) == []


def test_nobody_is_given_less_than_the_base_permission(world, github, owner):
    world.base_permission = "write"
    assert "less than the base permission" in owner.post(HANDBOOK, login="bob", role="read").notice
    assert writes(github) == []


def test_a_grant_that_someone_changed_meanwhile_is_left_alone(world, maintainer):
    share(world, "bob", handbook="read")
    page = maintainer.get("repos/handbook/")
    share(world, "bob", handbook="maintain")
    page = maintainer.submit(page, "[data-individual='bob handbook']", role="triage")
    assert "now bob has maintain on handbook" in page.notice
    assert individual_role(world, "bob", "handbook") == "maintain"


def test_a_username_that_changed_hands_does_not_get_the_grant(world, owner):
    owner.get("repos/handbook/")
    bob = world.user("bob")
    bob.login = "robert"
    world.members.add(world.add_user("bob").id)
    owner.post(HANDBOOK, login="bob", login_shown=f"{bob.id}:bob", role="write")
    assert [individual_role(world, login, "handbook") for login in ("robert", "bob")] == [
        "write",
        None,
    ]


@pytest.mark.parametrize(("flavour", "back"), [("cloud", "triage"), ("ghes-3.14", None)])
def test_a_hidden_role_comes_back_only_at_its_own_level(github, world, visit, flavour, back):
    github.flavour = flavour
    share(world, "bob", infra="triage")
    owner = visit("olive")
    assert "GitHub hides this role" in owner.get("people/bob/").text("#individual")
    owner.apply(owner.post("people/bob/grants/", repo="infra", role="none"))
    applied(owner, owner.post(f"changes/{ChangeRow.objects.get().change_id}/undo/"))
    assert individual_role(world, "bob", "infra") == back


class TestInvitations:
    def test_a_non_member_is_invited_and_has_no_access(self, world, maintainer):
        preview = maintainer.post(HANDBOOK, login="oscar", role="write")
        assert "Once they accept the invitation, oscar gains write on handbook." in preview
        page = maintainer.apply(preview)
        assert page.notice == "Invited oscar to handbook with write."
        assert invitations(world) == {"oscar": "write"}
        assert "They get write access once they accept" in page.text("#individual")
        assert not page.has("[data-login=oscar]")
        assert (
            "oscar" not in maintainer.client.get("/orgs/acme/export/access.csv").getvalue().decode()
        )
        undo(maintainer, page)
        assert invitations(world) == {}

    def test_a_server_grants_at_once(self, github, world, visit):
        github.flavour = "ghes-3.14"
        owner = visit("olive")
        preview = owner.post(HANDBOOK, login="oscar", role="write")
        assert "oscar gains write on handbook" in preview
        assert owner.apply(preview).has("[data-login=oscar]")

    def test_one_made_on_github_is_shown_and_canceled(self, world, maintainer):
        invite(world)
        maintainer.get("repos/handbook/")
        assert "handbook Invited" in maintainer.get("people/oscar/").text("#individual")
        row = "[data-individual='oscar handbook']"
        page = maintainer.apply(
            maintainer.submit(maintainer.get("repos/handbook/"), row, role="none")
        )
        assert page.notice == "Canceled the invitation of oscar to handbook."
        assert invitations(world) == {}

    def test_an_expired_one_is_sent_again(self, world, maintainer):
        invite(world, expired=True)
        maintainer.get("repos/handbook/")
        maintainer.apply(maintainer.post(HANDBOOK, login="oscar", role="read"))
        assert [sent.expired for sent in world.repo("handbook").invitations.values()] == [False]


class TestExpirations:
    @pytest.mark.parametrize("earlier", [None, "read"])
    def test_the_earlier_role_returns(self, either_host, an_hour_passes, world, visit, earlier):
        share(world, "bob", **{"handbook": earlier} if earlier else {})
        mia = visit("mia")
        mia.post(HANDBOOK, login="bob", role="write", lasts="1h")
        assert "Write access to handbook" in visit("bob").get("teams/").text("#pane")
        an_hour_passes()
        assert individual_role(world, "bob", "handbook") == earlier
        assert Expiry.objects.count() == 0

    @pytest.mark.parametrize("accepted", [False, True])
    def test_an_invitation_ends_whether_or_not_it_was_accepted(
        self, an_hour_passes, world, maintainer, accepted
    ):
        maintainer.apply(maintainer.post(HANDBOOK, login="oscar", role="write", lasts="1h"))
        if accepted:
            world.repo("handbook").invitations.clear()
            share(world, "oscar", handbook="write")
        an_hour_passes()
        assert invitations(world) == {}
        assert individual_role(world, "oscar", "handbook") is None

    def test_it_is_removed_if_the_base_permission_has_risen(self, an_hour_passes, world, owner):
        share(world, "bob", handbook="read")
        owner.post(HANDBOOK, login="bob", role="maintain", lasts="1h")
        world.base_permission = "write"
        an_hour_passes()
        assert individual_role(world, "bob", "handbook") is None
        assert Expiry.objects.count() == 0

    def test_a_role_that_someone_raised_is_left_overdue(self, an_hour_passes, world, owner):
        owner.post(HANDBOOK, login="bob", role="triage", lasts="1h")
        share(world, "bob", handbook="maintain")
        an_hour_passes()
        assert individual_role(world, "bob", "handbook") == "maintain"
        owner.post(f"changes/temporary/{Expiry.objects.get().id}/")
        assert individual_role(world, "bob", "handbook") is None


class TestMovingIntoATeam:
    @pytest.fixture
    def preview(self, world, owner):
        share(world, "max", runbooks="write")
        share(world, "dee", runbooks="triage")
        share(world, "oscar", runbooks="read")
        return owner.submit(owner.get("into-team/?repo=runbooks"), ".dialog-form", into="docs")

    def test_the_team_gets_the_access_before_the_grants_go(self, github, world, owner, preview):
        owner.apply(preview)
        assert [method for method, *_ in writes(github)] == ["PUT"] * 3 + ["DELETE"] * 2
        assert own_role(world, "Docs", "runbooks") == "write"
        assert team_role(world, "Docs", "max") == "member"
        assert list(world.repo("runbooks").collaborators) == [world.user("oscar").id]

    def test_only_the_grant_of_someone_who_could_not_join_stays(
        self, github, world, owner, preview
    ):
        github.fail("PUT", "/memberships/max", status=403)
        owner.apply(preview)
        assert [individual_role(world, login, "runbooks") for login in ("max", "dee")] == [
            "write",
            None,
        ]


def test_canceling_an_invitation_that_was_accepted_says_what_was_removed(world, owner):
    owner.apply(owner.post("repos/api/people/", login="oscar", role="write"))
    preview = owner.post("repos/api/people/", login="oscar", role="none")
    world.repo("api").invitations.clear()
    share(world, "oscar", api="write")
    assert "oscar had accepted, so their access to api was removed" in owner.apply(preview).notice


def test_undo_does_not_revive_an_invitation_that_had_expired(world, owner):
    world.repo("api").invitations[world.user("oscar").id] = SimInvitation(1, "admin", True)
    owner.get("repos/api/")
    owner.apply(owner.post("repos/api/people/", login="oscar", role="none"))
    assert not owner.post(f"changes/{Change.objects.get().id}/undo/").is_preview


@pytest.mark.parametrize("role", ["triage", "none"])
def test_giving_up_ones_own_admin_ends_well(world, maintainer, role):
    page = maintainer.apply(maintainer.post("repos/handbook/people/", login="mia", role=role))
    assert page.status == 200
    assert Change.objects.get().rows.get().result == "done"


def test_someone_invited_only_to_a_repository_has_a_page(world, owner):
    world.repo("api").invitations[world.user("oscar").id] = SimInvitation(1, "read")
    assert owner.get("people/oscar/").status == 200
