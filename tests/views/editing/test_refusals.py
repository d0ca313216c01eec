"""A refusal is shown in GitHub's own words, and a gap with its real cause."""

from datetime import UTC, datetime

import pytest
from django.test import Client

from dashboard.demo.world import OrganizationRole
from dashboard.models import SignIn, Snapshot
from tests.support.visitor import Page

POLICIES = {
    "acme has an IP allow list enabled, and your IP address is not permitted": (
        "add teamsui's IP address to the allow list"
    ),
    "acme has enabled OAuth App access restrictions": "approve the app",
    "Something that nobody has thought of": "Ask an owner to check the organization's policies",
}


def sign_in(token):
    return Page(Client().post("/login/", {"token": token}, follow=True))


@pytest.mark.parametrize(("words", "step"), POLICIES.items())
class TestAPolicy:
    @pytest.fixture
    def enforce(self, github, words):
        return lambda path: github.fail(
            "GET", path, status=403, body={"message": words}, times=None
        )

    def test_is_quoted_when_an_organization_is_opened(self, member, enforce, words, step, let_pass):
        member.get("teams/")
        enforce("/orgs/")
        let_pass(seconds=61)
        page = member.get("teams/")
        assert words in page
        assert step in page
        assert "as a member" not in page
        assert page.status == 403
        assert Snapshot.objects.count() == 0

    def test_is_quoted_at_sign_in(self, db, github, settings, enforce, words, step):
        settings.ALLOWED_ORGS = {"acme"}
        enforce("/orgs/")
        page = sign_in(github.token("max"))
        assert words in page
        assert step in page

    def test_is_quoted_on_the_home_page(self, member, enforce, words, step):
        enforce("/user/teams")
        page = member.get("/")
        assert words in page
        assert step in page

    def test_is_quoted_where_it_leaves_a_gap(self, owner, github, enforce, words, step):
        github.quirks.graphql_enabled = False
        enforce("/collaborators|/organization-roles")
        assert owner.get("repos/api/").text(".caveats").count(words) == 2


def test_a_missing_seat_is_named_beside_its_code(owner, github):
    body = {"message": "You must purchase a seat", "errors": [{"field": "user", "code": "no_seat"}]}
    github.fail("PUT", "/memberships/", status=422, body=body)
    notice = owner.apply(owner.post("teams/docs/members/", login="oscar")).notice
    assert "You must purchase a seat. user: no seat." in notice


def test_an_apps_own_token_is_told_that_a_persons_is_needed(db, github):
    github.fail(
        "GET", "^/user$", status=403, body={"message": "Resource not accessible by integration"}
    )
    assert "needs a person's token" in sign_in("ghs_" + "x" * 36)


def test_a_token_that_works_is_not_refused_for_the_date_that_comes_with_it(visit, github):
    now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    user = {"id": github.world.user("max").id, "login": "max"}
    headers = {"GitHub-Authentication-Token-Expiration": now}
    github.fail("GET", "^/user$", status=200, body=user, headers=headers)
    assert "Platform" in visit("max", fine_grained=True).get("teams/")
    assert SignIn.objects.get().token_expires_at is None


def test_classic_projects_show_on_a_server_that_cannot_list_a_teams_current_ones(owner, github):
    github.flavour, github.quirks.graphql_lacks = "ghes-3.14", frozenset(["Team.projectsV2"])
    page = owner.get("teams/platform/projects/")
    assert page.values("[data-project]", "data-project") == ["Bugs"]
    assert "This version of GitHub can list only" in page


class TestAnEnterpriseTeamWhoseMembersAnswer404:
    @pytest.fixture(autouse=True)
    def withheld(self, github, world):
        team = world.add_team("Auditors")
        team.enterprise, team.slug = True, "ent:auditors"
        github.fail("GET", f"/team/{team.id}/members", status=404, times=None)

    def test_it_gets_a_note(self, owner):
        assert "The members of Auditors are not loaded. GitHub said" in owner.get("people/")

    def test_exports_and_imports_go_on(self, owner):
        assert b"docs,mia" in owner.client.get("/orgs/acme/export/members.csv").getvalue()
        assert owner.post("import/", text="team,login\ndocs,max").is_preview


def test_a_team_that_is_refused_says_why_in_place_of_an_export(owner, github, world):
    github.quirks.graphql_enabled = False
    refusal = {"status": 403, "body": {"message": "Ask Legal"}, "times": None}
    github.fail("GET", f"/team/{world.team('Docs').id}/members", **refusal)
    assert "Ask Legal" in owner.get("export/members.csv")
    assert "Ask Legal" in owner.get("teams/docs/members/")


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
def test_a_member_is_not_told_that_an_organization_role_is_a_teams_direct_role(
    member, github, world, flavour
):
    github.flavour, world.base_permission = flavour, "read"
    team = world.add_team("Security")
    team.repos[world.repo("api").id] = "write"
    world.organization_roles[1] = OrganizationRole(1, "security_manager", "read", {team.id})
    page = member.get("teams/security/repos/")
    assert page.texts("[data-repo] > .role:not(.inherited)") == ["write"]
    assert "or an organization role" in page.text("[data-repo=infra]")
    rows = member.client.get("/orgs/acme/export/grants.csv").getvalue()
    assert b"security,infra,read,unknown" in rows


@pytest.mark.parametrize("graphql_lacks", [[], ["Organization.membersWithRole"]])
def test_someone_in_no_team_keeps_their_real_name(owner, github, world, graphql_lacks):
    github.quirks.graphql_lacks = frozenset(graphql_lacks)
    world.user("bob").name, world.user("max").name = "Bob Ross", "Max Planck"
    owner.apply(owner.post("teams/platform/members/", login="bob", role="none"))
    owner.refresh()
    people = owner.get("people/")
    assert "Bob Ross" in people
    assert ("Max Planck" in people) == (not graphql_lacks)
