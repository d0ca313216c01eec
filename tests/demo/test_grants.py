import pytest

SRE = "/orgs/acme/teams/sre"
WITH_BODY = {"Accept": "application/vnd.github.v3.repository+json"}


def test_a_teams_list_mixes_in_inherited_access_unmarked(owner):
    roles = owner.table(f"{SRE}/repos", "name", "role_name")
    assert roles == {"api": "admin", "web": "deployer", "docs": "write"}


def test_the_check_has_a_body_only_under_the_repository_media_type(owner):
    assert owner.get(f"{SRE}/repos/acme/web").status_code == 204
    assert owner.get(f"{SRE}/repos/acme/vault").status_code == 404
    flags = owner.get(f"{SRE}/repos/acme/web", headers=WITH_BODY).json()["permissions"]
    assert [name for name, held in flags.items() if held] == ["pull", "triage", "push"]


def test_people_see_only_the_repositories_they_can_reach(as_user):
    assert as_user("ned").column(f"{SRE}/repos", "name") == ["docs"]
    assert as_user("guest").column("/orgs/acme/repos", "name") == ["api", "docs"]
    assert as_user("ned").get("/repos/acme/api").status_code == 404


def test_a_repos_list_omits_inherit_only_children_and_marks_organization_roles(owner):
    sources = owner.table("/repos/acme/docs/teams", "slug", "access_source")
    assert sources == {"platform": "direct", "mods": "direct", "security": "organization"}


@pytest.mark.parametrize(("masks", "shown"), [(True, "admin"), (False, "triage")])
def test_a_childs_lower_grant_can_be_masked(sim, owner, masks, shown):
    sim.quirks.masks_child_grants = masks
    assert owner.table("/repos/acme/api/teams", "slug", "permission")["sre"] == shown


def test_a_masked_grant_surfaces_when_the_parents_goes(owner):
    owner.send("DELETE", "/orgs/acme/teams/platform/repos/acme/api")
    assert owner.table(f"{SRE}/repos", "name", "role_name")["api"] == "triage"


@pytest.mark.parametrize(("listed", "count"), [(True, 5), (False, 0)])
def test_organization_roles_may_show_in_a_teams_list(sim, owner, listed, count):
    sim.quirks.lists_org_role_grants = listed
    assert len(owner.get("/orgs/acme/teams/security/repos").json()) == count


@pytest.mark.parametrize(("needs_admin", "status"), [(True, 404), (False, 200)])
def test_a_repos_teams_may_be_for_its_admins_only(sim, as_user, needs_admin, status):
    sim.quirks.repo_teams_needs_admin = needs_admin
    assert as_user("bob").get("/repos/acme/docs/teams").status_code == status


@pytest.mark.parametrize(
    ("body", "stored"),
    [({"permission": "push"}, "write"), ({"permission": "deployer"}, "deployer"), (None, "read")],
)
def test_a_grant_is_stored_under_its_page_name(owner, world, body, stored):
    assert owner.send("PUT", f"{SRE}/repos/acme/VAULT", body).status_code == 204
    assert world.team("SRE").repos[world.repo("vault").id] == stored


def test_the_page_spelling_gets_a_bare_422(owner):
    reply = owner.send("PUT", f"{SRE}/repos/acme/vault", {"permission": "write"})
    assert reply.status_code == 422
    assert "errors" not in reply.json()


def test_a_maintainer_may_revoke_but_only_a_repo_admin_may_grant(as_user):
    mia, docs = as_user("mia"), "/orgs/acme/teams/platform/repos/acme/docs"
    assert mia.send("PUT", docs, {"permission": "admin"}).status_code == 403
    assert as_user("bob").send("DELETE", docs).status_code == 403
    assert mia.send("DELETE", docs).status_code == 204
    assert mia.send("PUT", "/orgs/acme/teams/mods/repos/acme/web").status_code == 204


def test_revoking_inherited_access_succeeds_and_changes_nothing(owner):
    assert owner.send("DELETE", f"{SRE}/repos/acme/docs").status_code == 204
    assert "docs" in owner.column(f"{SRE}/repos", "name")


@pytest.mark.parametrize(
    ("method", "path", "status", "reason"),
    [
        ("PUT", "sre/repos/acme/old", 403, "archived"),
        ("DELETE", "mods/repos/acme/old", 403, "archived"),
        ("DELETE", "security/repos/acme/api", 403, "security manager"),
        ("PUT", "sre/repos/other/api", 422, "not_owned"),
    ],
)
def test_refusals_give_their_reason(owner, method, path, status, reason):
    reply = owner.send(method, f"/orgs/acme/teams/{path}")
    assert reply.status_code == status
    assert reason in reply.text


def test_collaborators_show_their_highest_role_to_those_with_write(owner, as_user):
    direct = "/repos/acme/api/collaborators?affiliation=direct"
    assert owner.table(direct, "login", "role_name") == {"ann": "admin", "guest": "read"}
    assert as_user("sue").get(direct).status_code == 403


def test_custom_roles_are_listed_for_an_admin_of_any_repository(as_user):
    path = "/orgs/acme/custom-repository-roles"
    [role] = as_user("mia").get(path).json()["custom_roles"]
    assert (role["name"], role["base_role"]) == ("deployer", "write")
    assert as_user("bob").get(path).status_code == 404
