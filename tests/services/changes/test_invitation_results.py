"""The log and the snapshot follow what GitHub did with an invitation."""

import pytest

from dashboard.demo.world import SimInvitation
from dashboard.models import Expiry
from dashboard.services import snapshots
from tests.support.acme import individual_role, share, team_role
from tests.support.changes import change, get_last_row, remove_from_org, undo


def load_org():
    return snapshots.load(snapshots.query_snapshots().get())


def list_invitees(world, repo):
    return [i.person.login for i in load_org().repo_invitations[world.repo(repo).id]]


def lose_next_reply(github):
    github.fail("PUT", "", after_write=True, drop=True)


@pytest.mark.parametrize("reply_lost", [False, True])
class TestAddedWithoutAnInvitation:
    @pytest.fixture(autouse=True)
    def _managed_users(self, world, github, reply_lost):
        world.managed_users = True
        if reply_lost:
            lose_next_reply(github)

    def test_direct_access_is_logged_and_undone(self, owner, world):
        row = change(owner, "repos/api/people/", login="oscar", role="write")
        assert row.result == "done"
        assert "added oscar at once" in row.message
        assert row.summary == row.change.title == "Give oscar write on api"
        assert row.edit.sent_invitation is False
        assert list_invitees(world, "api") == []
        assert world.user("oscar").id in load_org().repos[world.repo("api").id].collaborators
        assert undo(owner, row).result == "done"
        assert individual_role(world, "oscar", "api") is None

    def test_direct_access_expires(self, an_hour_later, owner, world):
        change(owner, "repos/api/people/", login="oscar", role="write", lasts="1h")
        an_hour_later()
        assert individual_role(world, "oscar", "api") is None
        assert Expiry.objects.count() == 0

    def test_a_team_member_is_logged_and_undone(self, owner, world):
        row = change(owner, "teams/docs/members/", login="oscar")
        assert row.result == "done"
        assert "added oscar to acme at once" in row.message
        assert row.summary == row.change.title == "Add oscar to Docs"
        assert undo(owner, row).result == "done"
        assert team_role(world, "Docs", "oscar") is None


class TestInvitedInsteadOfAdded:
    @pytest.fixture
    def row(self, clock, maintainer, world):
        maintainer.get("repos/handbook/")
        world.remove_member(world.user("max"))
        return change(maintainer, "repos/handbook/people/", login="max", role="write", lasts="1h")

    def test_it_is_logged_as_an_invitation(self, row, world):
        assert row.result == "done"
        assert "sent max an invitation" in row.message
        assert row.summary == row.change.title == "Invite max to handbook with write"
        assert list_invitees(world, "handbook") == ["max"]

    def test_undo_cancels_it(self, row, maintainer, world):
        undo(maintainer, row)
        assert world.repo("handbook").invitations == {}

    def test_it_expires(self, row, an_hour_later, world):
        an_hour_later()
        assert world.repo("handbook").invitations == {}
        assert Expiry.objects.count() == 0

    def test_the_same_holds_for_a_team(self, owner, github, world):
        owner.get("teams/")
        github.after("GET", "/memberships/max$", lambda: world.remove_member(world.user("max")))
        row = change(owner, "teams/docs/members/", login="max")
        assert row.result == "done"
        assert "GitHub invited them" in row.message
        undo(owner, row)
        assert world.team("Docs").invited == {}


def test_an_invitation_that_was_expected_gets_no_remark(owner):
    assert change(owner, "repos/api/people/", login="oscar", role="write").message == ""
    assert change(owner, "teams/docs/members/", login="oscar").message == ""


class TestCanceledInvitations:
    @pytest.fixture(autouse=True)
    def _invitations(self, world):
        world.repo("handbook").invitations = {
            world.user("oscar").id: SimInvitation(1, "read", inviter_id=world.user("mia").id),
            world.add_user("zed").id: SimInvitation(2, "read"),
        }

    @pytest.mark.parametrize("by", ["olive", "mia"])
    def test_they_go_with_the_senders_direct_access(self, visit, world, held_jobs, by):
        visitor = visit(by)
        visitor.get("repos/handbook/")
        held_jobs()
        row = change(visitor, "repos/handbook/people/", login="mia", role="none")
        assert row.result == "done"
        assert list_invitees(world, "handbook") == ["zed"]

    def test_the_log_names_them(self, owner):
        owner.get("repos/handbook/")
        row = change(owner, "repos/handbook/people/", login="mia", role="none")
        assert row.message == "GitHub canceled the invitation that mia sent: oscar to handbook."

    def test_one_that_was_accepted_is_not_called_canceled(self, owner, world):
        owner.get("repos/handbook/")
        del world.repo("handbook").invitations[world.user("oscar").id]
        share(world, "oscar", handbook="read")
        assert change(owner, "repos/handbook/people/", login="mia", role="none").message == ""

    def test_they_go_when_the_senders_access_expires(self, an_hour_later, owner, world):
        world.repo("handbook").invitations[world.user("oscar").id].inviter_id = world.user("cy").id
        owner.get("repos/handbook/")
        change(owner, "repos/handbook/people/", login="cy", role="admin", lasts="1h")
        an_hour_later()
        assert list_invitees(world, "handbook") == ["zed"]

    def test_they_go_when_the_sender_leaves_the_organization(self, owner, world, monkeypatch):
        bob, ivy = world.user("bob").id, world.add_user("ivy").id
        world.repo("handbook").invitations[world.user("oscar").id].inviter_id = bob
        world.team("Docs").invited = {ivy: "member", world.user("zed").id: "member"}
        world.inviters[ivy] = bob
        owner.get("repos/handbook/")
        owner.get("teams/docs/members/")
        monkeypatch.setattr(snapshots.refreshing, "claim", lambda _: False)
        assert remove_from_org(owner, "bob").result == "done"
        assert list_invitees(world, "handbook") == ["zed"]
        assert load_org().teams[world.team("Docs").id].roster.invited == ("zed",)

    def test_a_list_that_fails_afterwards_does_not_fail_the_removal(self, owner, github, world):
        world.repo("handbook").invitations[world.user("oscar").id].inviter_id = world.user("max").id
        owner.get("repos/handbook/")
        remove_from_org(owner, "max", lambda: github.fail("GET", "/invitations$", times=None))
        assert get_last_row().result == "done"
