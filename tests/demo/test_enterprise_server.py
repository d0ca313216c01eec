import pytest

TEAMS = "/orgs/acme/teams"


@pytest.fixture
def flavour():
    return "ghes-3.14"


def test_it_lacks_what_only_the_cloud_has(owner):
    teams = owner.get(TEAMS)
    assert "X-RateLimit-Limit" not in teams.headers
    assert "ent:auditors" not in teams.text
    assert "access_source" not in owner.get("/repos/acme/api/teams").text
    assert owner.get(f"{TEAMS}/sre/invitations").status_code == 404
    assert owner.get(f"{TEAMS}/synced/team-sync/group-mappings").status_code == 404


def test_the_cloud_lacks_what_only_it_has(sim, owner):
    assert owner.get("/meta").json()["installed_version"].startswith("3.14")
    sim.flavour = "cloud"
    assert "installed_version" not in owner.get("/meta").json()
    assert "ldap_dn" not in owner.get(f"{TEAMS}/directory").json()
    assert owner.get(f"{TEAMS}/platform/projects").status_code == 404


def test_an_outsider_is_added_without_an_invitation(owner):
    assert owner.send("PUT", f"{TEAMS}/sre/memberships/zed").json()["state"] == "active"
    assert "zed" in owner.column("/orgs/acme/members", "login")


def test_an_owner_maps_a_team_to_ldap_which_locks_its_members(owner, as_user, world):
    mapping = f"/admin/ldap/teams/{world.team('Platform').id}/mapping"
    assert as_user("mia").send("PATCH", mapping, {"ldap_dn": "cn=p"}).status_code == 404
    assert owner.send("PATCH", mapping, {"ldap_dn": "cn=p"}).json()["ldap_dn"] == "cn=p"
    assert owner.send("PUT", f"{TEAMS}/platform/memberships/ned").status_code == 403


def test_a_project_admin_grants_and_revokes_a_classic_project(owner, as_user, world):
    path = f"{TEAMS}/mods/projects/{world.project('Board').id}"
    assert as_user("bob").send("PUT", path, {"permission": "write"}).status_code == 403
    assert owner.send("PUT", path, {"permission": "write"}).status_code == 204
    assert owner.get(path).json()["permissions"] == {"read": True, "write": True, "admin": False}
    assert owner.send("DELETE", path).status_code == 204
    assert owner.get(path).status_code == 404


def test_the_check_counts_a_parents_project_though_the_list_may_not(sim, owner, world):
    assert owner.get(f"{TEAMS}/sre/projects/{world.project('Board').id}").ok
    assert owner.get(f"{TEAMS}/sre/projects").json() == []
    sim.quirks.child_lists_parent_projects = True
    assert owner.column(f"{TEAMS}/sre/projects", "name") == ["Board"]


def test_lists_may_leave_the_ldap_name_to_a_teams_own_replies(sim, owner, world):
    world.team("Mods").parent_id = world.team("Directory").id
    elsewhere = (TEAMS, f"{TEAMS}/mods")
    assert all("cn=it" in owner.get(path).text for path in elsewhere)
    sim.quirks.lists_show_ldap_dn = False
    assert not any("ldap_dn" in owner.get(path).text for path in elsewhere)
    mapping = f"/admin/ldap/teams/{world.team('Directory').id}/mapping"
    own = [
        owner.get(f"{TEAMS}/directory"),
        owner.send("PATCH", f"{TEAMS}/directory", {"description": "IT"}),
        owner.send("PATCH", mapping, {"ldap_dn": "cn=it"}),
        owner.send("POST", TEAMS, {"name": "New", "ldap_dn": "cn=it"}),
    ]
    assert [reply.json()["ldap_dn"] for reply in own] == ["cn=it"] * 4


def test_graphql_pages_through_the_mapped_teams_that_the_caller_sees(sim, owner, as_user, world):
    def listed(client, mapped):
        query = """query($mapped: Boolean, $after: String) { organization(login: "acme") {
          teams(ldapMapped: $mapped, first: 1, after: $after) {
            nodes { databaseId } pageInfo { hasNextPage endCursor } } } }"""
        names, page = [], {"hasNextPage": True, "endCursor": None}
        while page["hasNextPage"]:
            data = client.graphql(query, mapped=mapped, after=page["endCursor"]).json()["data"]
            nodes, page = data["organization"]["teams"].values()
            names += [world.teams[node["databaseId"]].name for node in nodes]
        return names

    world.team("Hidden").ldap_dn = "cn=hidden"
    assert listed(owner, True) == ["Hidden", "Directory"]
    assert listed(as_user("ann"), True) == ["Directory"]
    assert {"Platform", "Directory"} < set(listed(owner, None))
    sim.flavour = "cloud"
    assert listed(owner, True) == []
