"""Every REST request that the client can make, held to GitHub's OpenAPI descriptions."""

import inspect
import json
import re
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest

from dashboard.github.teams import TeamApi
from dashboard.org.model import Settings, Standing
from dashboard.org.roles import BUILT_IN, Role
from tests.github.samples import body_of, project_json, repo_json, team_json, user_json
from tests.support.openapi import Spec

SPECS = ("cloud", "ghes-3.14", "ghes-3.19")
# Routes that some servers lack. Any other must be in all three descriptions.
ONLY_IN = {
    "/projects": {"ghes-3.14"},
    "/admin/ldap/": {"ghes-3.14", "ghes-3.19"},
    "/repos/acme/api/invitations": set(SPECS),
    "/invitations": {"cloud"},
    "/team-sync/": {"cloud"},
}
ADDRESSES = {"by_slug": ("acme", "core"), "by_id": (1, 7), "by_legacy_id": (7,)}
SETTINGS = Settings("Core", "Words", "closed", "notifications_disabled", 3)
ROLES = [*BUILT_IN.values(), Role("Releaser", "write")]

# Each method, with the arguments of each call to it.
CALLS = {
    "users.me": [()],
    "users.my_orgs": [()],
    "users.my_membership": [("acme",)],
    "users.find": [("ann",)],
    "users.find_account": [("ann",)],
    "users.by_id": [(5,)],
    "users.server_version": [()],
    "orgs.get": [("acme",)],
    "orgs.locate": [(1, "acme")],
    "orgs.locate_repo": [(30, "acme", "api")],
    "orgs.membership": [("acme", "ann")],
    "orgs.repo_by_id": [(30,)],
    "orgs.people": [("acme", Standing.OWNER), ("acme", Standing.MEMBER)],
    "orgs.repos": [("acme",)],
    "orgs.repo": [("acme", "api")],
    "orgs.repo_teams": [("acme", "api")],
    "orgs.collaborators": [("acme", "api")],
    "orgs.custom_roles": [("acme",)],
    "orgs.repository_wide_roles": [("acme",)],
    "orgs.role_holders": [("acme", 5, "teams"), ("acme", 5, "users")],
    "orgs.list_assignments": [("acme", 5, "teams")],
    "orgs.classic_projects": [("acme",)],
    "orgs.remove_membership": [("acme", "ann")],
    "orgs.invitations": [("acme",)],
    "repos.set_collaborator": [("acme", "api", "ann", role) for role in ROLES],
    "repos.remove_collaborator": [("acme", "api", "ann")],
    "repos.invitations": [("acme", "api")],
    "repos.list_all_invitations": [("acme", "api")],
    "repos.revoke_invitation": [("acme", "api", 4)],
    "repos.deploy_keys": [("acme", "api")],
    "audit.events": [("acme", datetime(2026, 3, 1, tzinfo=UTC))],
    "teams.list": [("acme",)],
    "teams.mine": [()],
    "teams.create": [("acme", SETTINGS), ("acme", Settings("Core", privacy="secret"))],
    "teams.set_ldap_dn": [(7, "cn=core")],
}
TEAM_CALLS = {
    "get": [()],
    "locate": [()],
    "update": [
        ({"name": "Base", "description": "", "privacy": "secret"},),
        ({"notification_setting": "notifications_disabled", "parent_id": 3},),
        ({"parent_id": None},),
    ],
    "delete": [()],
    "children": [()],
    "repos": [()],
    "list_roles": [()],
    "repo_access": [("acme", "api")],
    "set_repo_role": [("acme", "api", role) for role in ROLES],
    "remove_repo": [("acme", "api")],
    "projects": [()],
    "project_role": [(90,)],
    "set_project_role": [(90, "read"), (90, "write"), (90, "admin")],
    "remove_project": [(90,)],
    "members": [(), ("member",), ("maintainer",)],
    "membership": [("ann",)],
    "set_membership": [("ann", "member"), ("ann", "maintainer")],
    "remove_membership": [("ann",)],
    "invitations": [()],
    "idp_groups": [()],
    "find_idp_groups": [()],
}


@pytest.fixture(params=SPECS)
def spec(request):
    return Spec.load(request.param)


@pytest.fixture(autouse=True)
def agreeable_github(http):
    """Answers with something that passes for any resource, since only requests matter here."""
    anything = project_json() | repo_json() | user_json() | team_json() | {"role": "", "state": ""}

    def answer(request):
        return 200, {}, json.dumps([] if "per_page" in request.params else anything)

    for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
        http.add_callback(method, re.compile(".*"), answer)


def check(spec, calls):
    assert calls
    for call in calls:
        method, path = call.request.method, urlsplit(call.request.url).path
        if spec.name in next((names for part, names in ONLY_IN.items() if part in path), SPECS):
            spec.check_request(method, path, call.request.params, body_of(call))
        else:
            assert not spec.describes(method, path)


def public_methods(kind):
    return {name for name, _ in inspect.getmembers(kind, inspect.isfunction) if name[0] != "_"}


@pytest.mark.parametrize("name", CALLS)
def test_a_request_is_one_that_github_describes(api, http, spec, name):
    family, method = name.split(".")
    for arguments in CALLS[name]:
        getattr(getattr(api, family), method)(*arguments)
    check(spec, http.calls)


@pytest.mark.parametrize("address", ADDRESSES)
@pytest.mark.parametrize("method", TEAM_CALLS)
def test_a_request_about_a_team_is_one_that_github_describes(api, http, spec, method, address):
    team = getattr(api.teams, address)(*ADDRESSES[address])
    for arguments in TEAM_CALLS[method]:
        getattr(team, method)(*arguments)
    check(spec, http.calls)


def test_the_further_fields_of_a_new_team_are_described(api, http, spec):
    settings = Settings("Core", ldap_dn="" if spec.name == "cloud" else "cn=core")
    api.teams.create("acme", settings, maintainers=["ann"], repo_names=["acme/api"])
    check(spec, http.calls)


def test_every_public_method_has_a_contract_case(api):
    not_rest = {"transport", "batches", "projects", "uses"}  # Those have a GraphQL contract.
    methods = {
        f"{name}.{method}"
        for name, family in vars(api).items()
        if name not in not_rest
        for method in public_methods(type(family))
    }
    assert methods == {*CALLS, *(f"teams.{address}" for address in ADDRESSES)}
    assert public_methods(TeamApi) == set(TEAM_CALLS)
