"""The checks that the request pages make themselves, and the rights that are asked of GitHub."""

from functools import partial

import pytest

from dashboard.models import AccessRequest, Change
from tests.support.acme import share, writes

READ_ONLY_TOKEN = {"scopes": ["read:org"]}


def get_state():
    return AccessRequest.objects.get().state


@pytest.fixture
def to_join(ask, member):
    return ask(member, "docs")


def test_write_access_to_the_repository_gives_no_say(world, for_handbook, member):
    share(world, "max", handbook="maintain")
    address = for_handbook()
    key = AccessRequest.objects.get().id
    assert member.get(address).status == 404
    assert member.post("requests/", request=key, decision="ignore").status == 404


def test_only_the_author_withdraws(to_join, owner, member):
    assert owner.post(to_join, decision="withdraw").status == 403
    assert get_state() == "open"
    member.post(to_join, decision="withdraw")
    assert get_state() == "withdrawn"


def test_ones_own_request_cannot_be_approved_among_others(to_join, ask, maintainer, github):
    ask(maintainer, "platform")
    keys = list(AccessRequest.objects.order_by("created_at").values_list("id", flat=True))
    assert maintainer.post("requests/", request=keys, decision="approve").status == 403
    assert not Change.objects.exists()


def test_a_decided_request_cannot_be_decided_again(to_join, owner):
    owner.post(to_join, decision="deny")
    owner.post(to_join, decision="approve")
    assert not Change.objects.exists()


def test_a_denial_loses_to_a_withdrawal_made_while_github_is_asked(to_join, owner, monkeypatch):
    def withdraw_first(*args):
        return AccessRequest.objects.get().withdraw()

    monkeypatch.setattr("dashboard.services.connections.may_grant", withdraw_first)
    assert "has withdrawn" in owner.post(to_join, decision="deny").notice


def test_an_approval_cannot_be_raised_through_the_page(for_handbook, owner):
    page = owner.post(for_handbook(), decision="approve", role="admin")
    assert "not raise" in page.notice
    assert not Change.objects.exists()


def test_a_read_only_installation_stores_no_request(settings, member):
    settings.READ_ONLY = True
    member.post("requests/new/", team="docs", reason="Please")
    assert not AccessRequest.objects.exists()


def test_the_message_to_copy_is_only_for_a_team_that_one_is_in(settings, member):
    settings.REQUESTS = False
    page = member.post("requests/new/", team="docs", repo="site", role="admin")
    assert "team that you are in" in page
    assert not page.has("#message")


def test_a_typed_name_is_not_presented_as_a_real_repository(for_handbook, ann):
    assert "If there is such a repository" in ann.get(for_handbook())


def test_the_home_page_does_not_look_into_other_peoples_organizations(to_join, owner, github):
    AccessRequest.objects.update(org_id=1, org_login="elsewhere")
    owner.get("/")
    assert not [call for call in github.calls if "elsewhere" in call.path]


def test_a_read_only_token_cannot_approve(to_join, visit, github):
    reader = visit("olive", **READ_ONLY_TOKEN)
    assert "token can only read" in reader.get(to_join)
    preview = reader.post(to_join, decision="approve")
    reader.post(preview.url)
    assert get_state() == "open"
    assert writes(github) == []


def test_a_right_lost_after_the_preview_stops_the_approval(to_join, maintainer, github, world):
    preview = maintainer.post(to_join, decision="approve")
    world.team("Docs").members[world.user("mia").id] = "member"
    maintainer.refresh()
    maintainer.post(preview.url)
    assert get_state() == "open"
    assert writes(github) == []


def test_the_author_is_not_shown_what_an_approval_would_do(to_join, member, owner):
    assert "roles" in owner.get(to_join).response.context
    assert "roles" not in member.get(to_join).response.context


def test_a_request_links_only_to_changes_that_the_viewer_may_see(
    to_join, member, maintainer, decide
):
    decide(maintainer, to_join, "approve")
    link = f"main a[href*='{Change.objects.get().id}']"
    assert maintainer.get(to_join).has(link)
    assert not member.get(to_join).has(link)


def test_a_failed_approval_cannot_be_retried_around_its_request(to_join, owner, github, decide):
    github.fail("PUT", "/memberships/", status=403, body={"message": "No"})
    decide(owner, to_join, "approve")
    page = owner.post(f"changes/{Change.objects.get().id}/retry/")
    assert page.url == "/orgs/acme/requests/"
    assert Change.objects.count() == 1


def test_a_preview_only_counts_the_requests_that_the_viewer_may_not_see(
    ask, ann, maintainer, owner
):
    address = ask(ann, "docs", repo="api", role="write")
    link = f"a[href$='{address}']"
    for visitor, listed in [(owner, True), (maintainer, False)]:
        preview = visitor.post("teams/docs/delete/", name="Docs")
        preview = preview if preview.is_preview else visitor.get("teams/docs/delete/")
        assert preview.response.context["closes"]["count"] == 1
        assert preview.has(link) == listed


class TestDenyingAsksGitHub:
    @pytest.mark.parametrize("login", ["olive", "mia"])
    def test_owners_and_maintainers_deny_a_request_to_join(self, to_join, visit, login):
        visit(login).post(to_join, decision="deny")
        assert get_state() == "denied"

    def test_an_admin_denies_a_request_for_their_repository(self, for_handbook, maintainer):
        maintainer.post(for_handbook(), decision="deny")
        assert get_state() == "denied"

    def deny_after(self, visitor, address, event):
        """Deny from a page that was loaded before `event` happened on GitHub."""
        assert visitor.get(address).status == 200
        event()
        visitor.post(address, decision="deny")
        return get_state()

    def test_a_former_owner_cannot(self, to_join, owner, world):
        world.owners.add(world.user("bob").id)
        demote = partial(world.owners.remove, world.user("olive").id)
        assert self.deny_after(owner, to_join, demote) == "open"

    def test_an_owner_of_another_organization_with_the_name_cannot(self, to_join, owner, world):
        assert self.deny_after(owner, to_join, partial(setattr, world, "id", 1)) == "open"

    @pytest.mark.parametrize("left_with", [{"mia": "maintain"}, {}])
    def test_a_former_admin_cannot(self, for_handbook, maintainer, world, left_with):
        def demote():
            world.repo("handbook").collaborators = {
                world.user(login).id: role for login, role in left_with.items()
            }

        assert self.deny_after(maintainer, for_handbook(), demote) == "open"

    def test_a_former_maintainer_cannot(self, to_join, maintainer, world):
        demote = partial(world.team("Docs").members.update, {world.user("mia").id: "member"})
        assert self.deny_after(maintainer, to_join, demote) == "open"

    def test_a_child_teams_maintainer_cannot_even_if_rest_says_so(
        self, to_join, maintainer, github, world
    ):
        def move_to_child_team():
            child = world.add_team("Guides")
            child.parent_id, child.privacy = world.team("Docs").id, "closed"
            mia = world.user("mia").id
            child.members[mia] = world.team("Docs").members.pop(mia)
            reply = {"state": "active", "role": "maintainer"}
            github.fail("GET", "/memberships/mia", status=200, body=reply)

        assert self.deny_after(maintainer, to_join, move_to_child_team) == "open"

    @pytest.mark.parametrize(
        ("membership", "state"),
        [
            ({"state": "active", "role": "maintainer"}, "denied"),
            ({"state": "active", "role": "member"}, "open"),
            ({"state": "pending", "role": "maintainer"}, "open"),
            (None, "open"),
        ],
    )
    def test_rest_answers_where_graphql_is_refused(
        self, to_join, maintainer, github, membership, state
    ):
        def refuse_graphql():
            github.fail("POST", "graphql", status=403, body={"message": "No"}, times=None)
            status = 200 if membership else 404
            body = membership or {"message": "Not Found"}
            github.fail("GET", r"/memberships/mia", status=status, body=body)

        assert self.deny_after(maintainer, to_join, refuse_graphql) == state


@pytest.mark.parametrize("read_only", ["token", "installation"])
def test_denying_is_refused_while_read_only(to_join, visit, settings, read_only):
    settings.READ_ONLY = read_only == "installation"
    owner = visit("olive", **(READ_ONLY_TOKEN if read_only == "token" else {}))
    owner.post(to_join, decision="deny")
    assert get_state() == "open"
