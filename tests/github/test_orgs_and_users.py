from datetime import UTC, datetime

import pytest

from dashboard.github.client import GitHub
from dashboard.github.hosts import Host
from dashboard.org.model import OrgRole, Person, Standing
from dashboard.org.ownership import Listed
from dashboard.org.roles import ADMIN, READ, WRITE, Role
from tests.github.samples import (
    API,
    ORG,
    TOKEN,
    flags,
    project_json,
    repo_json,
    team_json,
    user_json,
)

ACME = f"{API}/orgs/acme"


def test_a_base_permission_that_is_not_shown_is_unknown(api, http):
    http.get(ACME, json=ORG)
    assert api.orgs.get("acme").default_repository_permission is None


@pytest.mark.parametrize(
    ("standing", "role"), [(Standing.OWNER, "admin"), (Standing.MEMBER, "member")]
)
def test_owners_and_members_are_asked_for_apart(api, http, standing, role):
    http.get(f"{ACME}/members?role={role}&per_page=100", json=[user_json()])
    assert api.orgs.people("acme", standing) == [Person(50, "ann", "", standing)]


def test_repositories_keep_their_visibility_and_the_viewers_role(api, http):
    internal = repo_json(2, visibility="internal", archived=True, permissions=flags("admin"))
    http.get(f"{ACME}/repos", json=[repo_json(1), internal])
    read = [(repo.visibility, repo.archived, repo.viewer_role) for repo in api.orgs.repos("acme")]
    assert read == [("private", False, None), ("internal", True, ADMIN)]


def test_a_repositorys_teams_keep_custom_roles_and_their_source(api, http):
    custom = team_json(1, permission="Releaser", permissions=flags("push"))
    through_role = team_json(2, permission="pull", access_source="organization")
    http.get(f"{API}/repos/acme/api/teams", json=[custom, through_role])
    assert api.orgs.repo_teams("acme", "api") == {
        1: Listed(Role("Releaser", "write")),
        2: Listed(READ, "organization"),
    }


def test_collaborators_are_those_with_an_individual_grant(api, http):
    url = f"{API}/repos/acme/api/collaborators?affiliation=direct&per_page=100"
    http.get(url, json=[user_json(role_name="write", permissions=flags("push"))])
    assert api.orgs.collaborators("acme", "api") == {Person(50, "ann", "", Standing.OUTSIDE): WRITE}


def test_custom_roles_know_their_base(api, http):
    roles = [{"id": 1, "name": "Releaser", "base_role": "write"}]
    http.get(f"{ACME}/custom-repository-roles", json={"custom_roles": roles})
    assert api.orgs.custom_roles("acme") == [Role("Releaser", "write")]


def test_only_organization_roles_that_reach_repositories_are_kept(api, http):
    roles = [
        {"id": 1, "name": "all_repo_write", "base_role": "write"},
        {"id": 2, "name": "security_manager"},
        {"id": 3, "name": "auditor", "base_role": None},
        {"id": 4, "name": "newer", "base_role": "moderate"},
    ]
    http.get(f"{ACME}/organization-roles", json={"roles": roles})
    assert api.orgs.repository_wide_roles("acme") == {
        1: OrgRole("all_repo_write", WRITE),
        2: OrgRole("security_manager", READ),
        4: OrgRole("newer", Role("moderate", "read")),
    }


def test_those_who_only_inherit_a_role_are_not_its_holders(api, http):
    marked = [{"id": n, "assignment": how} for n, how in enumerate(["direct", "indirect", "mixed"])]
    http.get(f"{ACME}/organization-roles/5/teams", json=[*marked, {"id": 3}])
    assert api.orgs.role_holders("acme", 5, "teams") == {0, 2, 3}


def test_closed_classic_projects_are_listed_too(api, http):
    http.get(f"{ACME}/projects?state=all&per_page=100", json=[project_json(state="closed")])
    (project,) = api.orgs.classic_projects("acme")
    assert (project.key, project.classic, project.closed) == ("90", True, True)


@pytest.mark.parametrize(
    ("header", "scopes"), [(None, None), ("", set()), ("repo, admin:org", {"repo", "admin:org"})]
)
def test_no_scope_list_differs_from_an_empty_one(api, http, header, scopes):
    headers = {} if header is None else {"X-OAuth-Scopes": header}
    http.get(f"{API}/user", json=user_json(), headers=headers)
    assert api.users.me().scopes == scopes


@pytest.mark.parametrize(
    ("header", "expiry"),
    [
        ("2031-03-04 16:00:00 UTC", datetime(2031, 3, 4, 16, tzinfo=UTC)),
        ("2031-03-04 18:00:00 +0200", datetime(2031, 3, 4, 16, tzinfo=UTC)),
        ("never", None),
    ],
)
def test_a_tokens_expiry_is_read_in_either_form(api, http, header, expiry):
    headers = {"GitHub-Authentication-Token-Expiration": header}
    http.get(f"{API}/user", json=user_json(), headers=headers)
    assert api.users.me().expires_at == expiry


@pytest.mark.parametrize(
    ("reply", "found"),
    [
        ({"json": user_json()}, Person(50, "ann", "", Standing.OUTSIDE)),
        ({"json": user_json(type="Organization")}, None),
        ({"json": {"message": "Not Found"}, "status": 404}, None),
    ],
)
def test_only_people_are_found_by_login(api, http, reply, found):
    http.get(f"{API}/users/ANN", **reply)
    assert api.users.find("ANN") == found


@pytest.mark.parametrize(("status", "version"), [(200, "3.14.2"), (403, "unknown")])
def test_enterprise_server_is_asked_for_its_version(api, http, status, version):
    http.get(f"{API}/meta", status=status, json={"installed_version": "3.14.2"})
    assert api.users.server_version() == version


def test_githubs_own_hosting_is_not_asked_for_a_version(http):
    assert GitHub(Host.from_url("https://acme.ghe.com"), TOKEN).users.server_version() == ""
    assert not http.calls
