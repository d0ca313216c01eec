import pytest

from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.model import Settings
from dashboard.org.roles import ADMIN, MAINTAIN, READ, TRIAGE, WRITE, Role
from tests.github.samples import API, body_of, flags, project_json, repo_json, team_json, user_json

BY_SLUG = f"{API}/orgs/acme/teams/core"
BY_ID = f"{API}/organizations/1/team/7"
LEGACY = f"{API}/teams/7"
NOT_FOUND = {"status": 404, "json": {"message": "Not Found"}}


@pytest.fixture(params=[BY_SLUG, BY_ID, LEGACY], ids=["slug", "id", "legacy"])
def url(request):
    return request.param


@pytest.fixture
def core(api, url):
    return {
        BY_SLUG: api.teams.by_slug("acme", "core"),
        BY_ID: api.teams.by_id(1, 7),
        LEGACY: api.teams.by_legacy_id(7),
    }[url]


def test_enterprise_teams_are_known_by_type_or_slug(api, http):
    listed = [team_json(1), team_json(2, type="enterprise"), team_json(3, slug="ent:ops")]
    http.get(f"{API}/orgs/acme/teams", json=listed)
    assert [team.enterprise for team in api.teams.list("acme")] == [False, True, True]


def test_my_teams_come_with_their_organization(api, http):
    http.get(f"{API}/user/teams", json=[team_json()])
    assert [(org.login, team.id) for org, team in api.teams.mine()] == [("acme", 7)]


def test_create_states_the_privacy_and_takes_the_slug_from_github(api, http):
    http.post(f"{API}/orgs/acme/teams", status=201, json=team_json(slug="core-1"))
    assert api.teams.create("acme", Settings("Core")).slug == "core-1"
    assert body_of(http.calls[0]) == {
        "name": "Core",
        "privacy": "closed",
        "notification_setting": "notifications_enabled",
    }


def test_create_sends_every_field_given(api, http):
    http.post(f"{API}/orgs/acme/teams", status=201, json=team_json())
    settings = Settings("Core", "Words", "closed", "notifications_disabled", 3, "cn=core")
    api.teams.create("acme", settings, maintainers=["ann"], repo_names=["acme/api"])
    assert body_of(http.calls[0]) == {
        "name": "Core",
        "description": "Words",
        "privacy": "closed",
        "notification_setting": "notifications_disabled",
        "parent_team_id": 3,
        "ldap_dn": "cn=core",
        "maintainers": ["ann"],
        "repo_names": ["acme/api"],
    }


def test_a_team_is_read_with_its_settings_and_organization(core, http, url):
    fields = {"privacy": "secret", "notification_setting": "notifications_disabled"}
    http.get(url, json=team_json(description=None, parent={"id": 3}, ldap_dn="cn=core", **fields))
    org, team = core.locate()
    assert (org.id, team) == (1, core.get())
    assert team.settings == Settings("Core", parent_id=3, ldap_dn="cn=core", **fields)


@pytest.mark.parametrize(
    ("changes", "sent"),
    [
        ({"description": ""}, {"description": ""}),
        ({"parent_id": 3}, {"parent_team_id": 3}),
        ({"parent_id": None}, {"parent_team_id": None}),
    ],
)
def test_update_sends_the_changes_alone_but_legacy_needs_the_name(core, http, url, changes, sent):
    http.get(url, json=team_json())
    http.patch(url, json=team_json())
    core.update(changes)
    assert body_of(http.calls[-1]) == sent | ({"name": "Core"} if url == LEGACY else {})


@pytest.mark.parametrize("status", [200, 201])
def test_a_rename_is_one_call_and_returns_the_new_slug(core, http, url, status):
    http.patch(url, status=status, json=team_json(slug="base"))
    assert core.update({"name": "Base"}).slug == "base"
    assert [body_of(call) for call in http.calls] == [{"name": "Base"}]


@pytest.mark.parametrize(
    ("remove", "path"),
    [
        (lambda core: core.delete(), ""),
        (lambda core: core.remove_repo("acme", "api"), "/repos/acme/api"),
        (lambda core: core.remove_project(90), "/projects/90"),
        (lambda core: core.remove_membership("ann"), "/memberships/ann"),
    ],
)
def test_a_removal_is_one_delete(core, http, url, remove, path):
    http.delete(url + path, status=204)
    remove(core)
    assert [(call.request.url, body_of(call)) for call in http.calls] == [(url + path, None)]


@pytest.mark.parametrize(
    ("check", "path"),
    [
        (lambda core: core.repo_access("acme", "api"), "/repos/acme/api"),
        (lambda core: core.project_role(90), "/projects/90"),
        (lambda core: core.membership("ann"), "/memberships/ann"),
    ],
)
def test_a_check_gives_none_for_githubs_404_but_not_for_a_proxys(core, http, url, check, path):
    http.get(url + path, **NOT_FOUND)
    http.get(url + path, status=404, body="<html>No route</html>")
    assert check(core) is None
    with pytest.raises(Unavailable):
        check(core)


def test_children_are_listed(core, http, url):
    http.get(f"{url}/teams", json=[team_json(8, parent={"id": 7})])
    assert [(child.id, child.parent_id) for child in core.children()] == [(8, 7)]


@pytest.mark.parametrize(
    ("name", "level", "role"),
    [
        ("read", "pull", READ),
        ("write", "push", WRITE),
        (None, "maintain", MAINTAIN),
        ("Release Manager", "push", Role("Release Manager", "write")),
        ("triage_plus", "triage", Role("triage_plus", "triage")),
    ],
)
def test_a_role_is_read_under_its_real_name(core, http, url, name, level, role):
    repo = repo_json(permissions=flags(level)) | ({"role_name": name} if name else {})
    http.get(f"{url}/repos", json=[repo])
    http.get(f"{url}/repos/acme/api", json=repo)
    assert core.repos() == {30: role}
    assert core.repo_access("acme", "api").role() == role
    assert http.calls[1].request.headers["Accept"] == "application/vnd.github.v3.repository+json"


def test_a_check_answered_without_the_role_is_not_read_as_no_access(core, http, url):
    http.get(f"{url}/repos/acme/api", status=204)
    with pytest.raises(Unavailable):
        core.repo_access("acme", "api")


@pytest.mark.parametrize(("role", "spelling"), [(READ, "pull"), (WRITE, "push"), (ADMIN, "admin")])
def test_a_grant_uses_the_apis_spelling(core, http, url, role, spelling):
    http.put(f"{url}/repos/acme/api", status=204)
    core.set_repo_role("acme", "api", role)
    assert [body_of(call) for call in http.calls] == [{"permission": spelling}]


@pytest.mark.parametrize(
    "role", [TRIAGE, MAINTAIN, Role("Release Manager", "write"), Role("triage_plus", "triage")]
)
def test_other_roles_keep_their_name_and_avoid_the_legacy_route(core, http, url, role):
    http.get(LEGACY, json=team_json())
    http.put(f"{BY_ID if url == LEGACY else url}/repos/acme/api", status=204)
    core.set_repo_role("acme", "api", role)
    assert body_of(http.calls[-1]) == {"permission": role.name}


@pytest.mark.parametrize("role", ["read", "write", "admin"])
def test_a_classic_projects_role_is_set_and_read(core, http, url, role):
    held = {"read": True, "write": role != "read", "admin": role == "admin"}
    http.put(f"{url}/projects/90", status=204)
    http.get(f"{url}/projects/90", json=project_json(permissions=held))
    http.get(f"{url}/projects", json=[project_json(permissions=held)])
    core.set_project_role(90, role)
    assert body_of(http.calls[0]) == {"permission": role}
    assert (core.project_role(90), core.projects()) == (role, {"90": role})


def test_members_are_marked_as_inherited_only_where_github_says(core, http, url):
    http.get(f"{url}/members", json=[user_json(1), user_json(2, inherited=True)])
    assert [user.inherited for user in core.members("maintainer")] == [None, True]
    assert http.calls[0].request.params["role"] == "maintainer"


def test_a_membership_always_states_its_role_and_may_be_pending(core, http, url):
    pending = {"state": "pending", "role": "member"}
    http.put(f"{url}/memberships/ann", json=pending)
    http.get(f"{url}/memberships/ann", json=pending)
    assert core.set_membership("ann", "member").state == core.membership("ann").state == "pending"
    assert body_of(http.calls[0]) == {"role": "member"}


def test_an_invitation_by_email_has_no_login(core, http, url):
    invited = [{"login": "ann", "email": None}, {"login": None, "email": "bo@acme.example"}]
    http.get(f"{url}/invitations", json=invited)
    assert core.invitations() == ["ann", "bo@acme.example"]


def test_synced_groups_are_named(core, http, url):
    http.get(f"{url}/team-sync/group-mappings", json={"groups": [{"group_name": "Staff"}]})
    assert core.idp_groups() == ["Staff"]


@pytest.mark.parametrize("served_by_id", [True, False])
def test_external_groups_are_found_whether_or_not_ids_lead_to_them(core, http, url, served_by_id):
    found = {"json": {"groups": [{"group_name": "Staff"}]}}
    http.get(url, json=team_json())
    http.get(f"{url}/team-sync/group-mappings", **NOT_FOUND)
    http.get(f"{BY_ID}/external-groups", **(found if served_by_id else NOT_FOUND))
    http.get(f"{BY_SLUG}/external-groups", **found)
    assert core.idp_groups() == ["Staff"]


def test_refusals_mean_that_no_identity_provider_is_in_use(api, http):
    http.get(f"{BY_ID}/team-sync/group-mappings", status=403, json={"message": "No"})
    http.get(f"{BY_ID}/external-groups", status=400, json={"message": "Not managed"})
    assert api.teams.by_id(1, 7).idp_groups() == []


def test_a_rate_limit_says_nothing_about_identity_providers(core, http, url):
    http.get(f"{url}/team-sync/group-mappings", status=429)
    with pytest.raises(RateLimited):
        core.idp_groups()
