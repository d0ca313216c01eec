"""The simulator against GitHub's own descriptions of its APIs."""

import json

import pytest
from graphql import find_breaking_changes

from dashboard.demo.graph import schema
from dashboard.demo.rest.routing import ROUTES
from dashboard.demo.world import SimDeployKey, SimInvitation
from tests.support.history import WITH_AUDIT_LOG
from tests.support.openapi import Spec
from tests.support.reference import graphql_schema, reference_path

WITH_BODY = {"Accept": "application/vnd.github.v3.repository+json"}
NEWER_THAN_2023 = (
    "EnterpriseTeam",
    "MODERATE",
    "TRIAGE_PLUS",
    "DismissalRestriction",
    "RequiredReviewerConfiguration",
    "PermissionSource.roleName",
    "PullRequestParameters.",
)


def tour(world):
    """A call to every route, under each of its address forms."""
    sre, board, [role] = world.team("SRE"), world.project("Board"), world.organization_roles
    for path in ("/meta", "/user", "/user/orgs", "/user/teams", "/user/memberships/orgs/acme"):
        yield "GET", path, None
    for path in ("/users/ann", "/users/acme", "/users/nobody", f"/user/{world.user('ann').id}"):
        yield "GET", path, None
    for repo in ("/repos/acme/api", f"/repositories/{world.repo('api').id}"):
        for tail in ("", "/teams", "/collaborators", "/collaborators/ann/permission"):
            yield "GET", repo + tail, None
        yield "GET", f"{repo}/collaborators/ned/permission", None
        guest = world.add_user(f"guest{world.new_id()}")
        invitation = world.repo("api").invitations[guest.id] = SimInvitation(world.new_id(), "read")
        world.repo("api").deploy_keys.append(SimDeployKey(world.new_id(), "CI", guest.id))
        yield from (("GET", repo + tail, None) for tail in ("/invitations", "/keys"))
        for login in ("ann", guest.login):
            yield "PUT", f"{repo}/collaborators/{login}", {"permission": "maintain"}
            yield "DELETE", f"{repo}/collaborators/{login}", None
        yield "DELETE", f"{repo}/invitations/{invitation.id}", None
    for org in ("/orgs/acme", f"/organizations/{world.id}"):
        for tail in ("", "/members", "/repos", "/teams", "/projects", "/custom-repository-roles"):
            yield "GET", org + tail, None
        for tail in ("", f"/{role}/teams", f"/{role}/users"):
            yield "GET", f"{org}/organization-roles{tail}", None
        yield "GET", f"{org}/memberships/ann", None
        world.members.add((leaver := world.add_user(f"leaver{world.new_id()}")).id)
        yield "DELETE", f"{org}/memberships/{leaver.login}", None
        yield "GET", f"{org}/invitations", None
        yield "GET", f"{org}/audit-log", None
        yield "POST", f"{org}/teams", {"name": f"Under {org}", "parent_team_id": sre.id}
        yield "POST", f"{org}/teams", {"name": "SRE"}
    sre.idp_group = "Pagers"
    for team in address_forms(world, "SRE", "SRE", "SRE"):
        for tail in ("/invitations", "/external-groups", "/team-sync/group-mappings"):
            yield "GET", team + tail, None
    sre.idp_group = None
    for team in address_forms(world, "SRE", "SRE", "SRE"):
        for kind, item in [("repos", "acme/vault"), ("projects", board.id), ("memberships", "zed")]:
            yield "PUT", f"{team}/{kind}/{item}", None
            yield "GET", f"{team}/{kind.replace('memberships', 'members')}", None
            yield "GET", f"{team}/{kind}/{item}", None
            yield "DELETE", f"{team}/{kind}/{item}", None
        yield "GET", team, None
        yield "GET", f"{team}/teams", None
        yield "PATCH", team, {"name": "SRE", "description": "Pagers"}
        yield "PATCH", team, {"name": "SRE", "privacy": "secret"}
    yield "PATCH", f"/admin/ldap/teams/{sre.id}/mapping", {"ldap_dn": "cn=sre"}
    for team in address_forms(world, "Mods", "Synced", "Directory"):
        yield "DELETE", team, None


def address_forms(world, by_slug, by_id, legacy):
    return [
        f"/orgs/acme/teams/{world.team(by_slug).slug}",
        f"/organizations/{world.id}/team/{world.team(by_id).id}",
        f"/teams/{world.team(legacy).id}",
    ]


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
@pytest.mark.parametrize("login", ["olive", "ann", "zed"])
def test_every_rest_reply_matches_the_description(sim, as_user, world, flavour, login):
    spec, client = Spec.load(flavour), as_user(login, scopes=WITH_AUDIT_LOG)
    for method, path, body in tour(world):
        client.send(method, path, body, headers=WITH_BODY)
    for call in sim.calls:
        assert call.status < 500
        spec.check_reply(call.method, call.path, call.status, call.reply)


def test_the_tour_succeeds_on_every_route(sim, as_user, world):
    sim.flavour, owner = "ghes-3.14", as_user("olive", scopes=WITH_AUDIT_LOG)
    for method, path, body in tour(world):
        owner.send(method, path, body)
    served = [(call.method, call.path) for call in sim.calls if call.status < 300]
    missed = [
        route
        for route in ROUTES
        if not any(m == route.method and route.pattern.fullmatch(path) for m, path in served)
    ]
    assert {route.only for route in missed} == {"cloud"}


@pytest.mark.parametrize(
    ("recording", "path"),
    [
        ("02-get-team-by-slug", "/orgs/acme/teams/sre"),
        ("03-list-child-teams", "/orgs/acme/teams/platform/teams"),
        ("07-list-repo-teams", "/repos/acme/api/teams"),
        ("08-list-team-repos", "/orgs/acme/teams/sre/repos"),
        ("09-put-membership-200", "/orgs/acme/teams/sre/memberships/ann"),
        ("11-list-team-members", "/orgs/acme/teams/sre/members"),
    ],
)
def test_replies_have_the_fields_that_github_sent(owner, recording, path):
    recorded = json.loads(reference_path(f"recordings/{recording}.json").read_bytes())["body"]
    reply = owner.get(path).json()
    if isinstance(recorded, list):
        recorded, reply = recorded[0], reply[0]
    assert set(recorded) - set(reply) <= {"allow_forking", "is_template", "topics"}


@pytest.mark.parametrize("year", ["2023", "2026"])
def test_the_graphql_schema_is_a_subset_of_githubs(year):
    """It is one if going from it to GitHub's would break no query, and no type is looser."""
    ours, theirs = schema(), graphql_schema(year)
    changes = [
        change.description
        for change in find_breaking_changes(ours, theirs)
        if not (year == "2023" and change.description.startswith(NEWER_THAN_2023))
    ]
    assert changes == []
    for name in ours.type_map.keys() & theirs.type_map.keys():
        for field_name, field in getattr(ours.type_map[name], "fields", {}).items():
            if original := theirs.type_map[name].fields.get(field_name):
                assert str(field.type) == str(original.type)


@pytest.mark.parametrize(
    ("method", "path", "query", "body"),
    [
        ("GET", "/orgs/acme/teams/sre/projects", None, None),
        ("GET", "/orgs/acme/teams", {"perpage": "9"}, None),
        ("GET", "/organizations/1/team/2/members", {"role": "owner"}, None),
        ("POST", "/organizations/1/teams", None, None),
        ("POST", "/orgs/acme/teams", None, {"name": "X", "parent": 1}),
        ("PATCH", "/teams/2", None, {"description": "No name"}),
    ],
)
def test_the_checker_rejects_a_wrong_request(method, path, query, body):
    with pytest.raises(AssertionError, match=path):
        Spec.load("cloud").check_request(method, path, query, body)


def test_the_checker_accepts_a_right_request():
    spec = Spec.load("ghes-3.19")
    spec.check_request("PATCH", "/organizations/1/team/2", {}, {"parent_team_id": None})
    spec.check_request("GET", "/repositories/3/teams", {"per_page": "100"}, None)
    assert not spec.describes("GET", "/teams/2/invitations")


@pytest.mark.parametrize(
    ("path", "status", "body"),
    [
        ("/orgs/acme/teams", 200, [{"id": 1}]),
        ("/orgs/acme/teams", 202, None),
        ("/orgs/acme/teams", 500, {}),
        ("/user", 200, {"login": "ann", "user_view_type": "private"}),
    ],
)
def test_the_checker_rejects_a_wrong_reply(path, status, body):
    with pytest.raises(AssertionError, match=path):
        Spec.load("cloud").check_reply("GET", path, status, body)
