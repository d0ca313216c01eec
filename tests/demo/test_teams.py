import pytest

TEAMS = "/orgs/acme/teams"


def test_a_team_answers_under_all_three_address_forms(owner, world):
    sre = world.team("SRE")
    paths = [f"{TEAMS}/sre", f"/organizations/{world.id}/team/{sre.id}", f"/teams/{sre.id}"]
    by_slug, by_id, legacy = (owner.get(path) for path in paths)
    assert by_slug.json() == by_id.json() == legacy.json()
    assert by_slug.json()["parent"]["slug"] == "platform"
    assert "Sunset" in legacy.headers


def test_only_the_legacy_patch_demands_a_name(owner, world):
    change = {"description": "Pagers"}
    assert owner.send("PATCH", f"/teams/{world.team('SRE').id}", change).status_code == 422
    assert owner.send("PATCH", f"{TEAMS}/sre", change).json()["parent"]["slug"] == "platform"


@pytest.mark.parametrize(("login", "sees"), [("olive", True), ("sue", True), ("ann", False)])
def test_a_secret_team_is_seen_by_owners_and_its_members(as_user, login, sees):
    client = as_user(login)
    assert ("hidden" in client.column(TEAMS, "slug")) is sees
    assert client.get(f"{TEAMS}/hidden").ok is sees


def test_an_outsider_sees_no_teams_or_members(as_user):
    outsider = as_user("zed")
    assert outsider.get(TEAMS).status_code == 403
    assert outsider.get(f"{TEAMS}/sre").status_code == 404
    assert outsider.get("/user/memberships/orgs/acme").status_code == 404
    assert outsider.get("/orgs/acme/members").json() == []


def test_only_an_owner_reads_the_organizations_settings_and_roles(owner, as_user):
    assert owner.get("/orgs/acme").json()["default_repository_permission"] == "none"
    assert "default_repository_permission" not in as_user("mia").get("/orgs/acme").json()
    [role] = owner.get("/orgs/acme/organization-roles").json()["roles"]
    holders = f"/orgs/acme/organization-roles/{role['id']}"
    assert owner.column(f"{holders}/teams", "slug") == ["security"]
    assert owner.table(f"{holders}/users", "login", "assignment") == {"sue": "indirect"}
    assert as_user("mia").get("/orgs/acme/organization-roles").status_code == 404


def test_own_teams_are_the_direct_ones(as_user):
    assert as_user("ann").column("/user/teams", "slug") == ["sre"]


def test_a_new_team_is_secret_and_maintained_by_its_creator(as_user, world):
    team = as_user("ned").send("POST", TEAMS, {"name": "Night Owls"}).json()
    assert (team["slug"], team["privacy"]) == ("night-owls", "secret")
    assert world.teams[team["id"]].members == {world.user("ned").id: "maintainer"}


def test_a_team_can_start_with_a_parent_maintainers_and_repos(owner, world):
    body = {
        "name": "Edge",
        "parent_team_id": world.team("Platform").id,
        "maintainers": ["ANN"],
        "repo_names": ["acme/web"],
    }
    assert owner.send("POST", TEAMS, body).json()["privacy"] == "closed"
    assert world.team("Edge").members[world.user("ann").id] == "maintainer"
    assert world.team("Edge").repos == {world.repo("web").id: "read"}


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"name": "sre"},
        {"name": 7},
        {"name": "x" * 256},
        {"name": "X", "privacy": "open"},
        {"name": "X", "maintainers": ["zed"]},
        {"name": "X", "repo_names": ["web"]},
        {"name": "X", "parent_team_id": 1},
    ],
)
def test_a_refused_create_leaves_no_team(owner, world, body):
    before = set(world.teams)
    assert owner.send("POST", TEAMS, body).status_code == 422
    assert set(world.teams) == before


def test_creation_can_be_kept_to_owners(as_user, owner, world):
    world.members_can_create_teams = False
    assert as_user("mia").send("POST", TEAMS, {"name": "X"}).status_code == 403
    assert owner.send("POST", TEAMS, {"name": "X"}).status_code == 201


def test_a_new_team_can_lag_and_lose_its_parent(sim, owner, world):
    sim.quirks.new_team_404s, sim.quirks.create_ignores_parent = 2, True
    body = {"name": "Edge", "parent_team_id": world.team("Platform").id}
    assert owner.send("POST", TEAMS, body).json()["parent"] is None
    assert [owner.get(f"{TEAMS}/edge").status_code for _ in range(3)] == [404, 404, 200]


def test_a_rename_moves_the_slug(owner):
    assert owner.send("PATCH", f"{TEAMS}/sre", {"name": "On Call"}).json()["slug"] == "on-call"
    assert owner.get(f"{TEAMS}/sre").status_code == 404


def test_an_explicit_null_moves_a_team_to_the_top(owner):
    assert owner.send("PATCH", f"{TEAMS}/sre", {"parent_team_id": None}).json()["parent"] is None


@pytest.mark.parametrize(
    ("slug", "parent"),
    [
        ("platform", "SRE"),
        ("sre", "SRE"),
        ("sre", "Hidden"),
        ("hidden", "SRE"),
        ("sre", "Auditors"),
    ],
)
def test_an_impossible_move_changes_nothing(owner, world, slug, parent):
    before = owner.get(f"{TEAMS}/{slug}").json()
    body = {"name": "Renamed", "parent_team_id": world.team(parent).id}
    assert owner.send("PATCH", f"{TEAMS}/{slug}", body).status_code == 422
    assert owner.get(f"{TEAMS}/{slug}").json() == before


@pytest.mark.parametrize(("slug", "end"), [("sre", "child"), ("platform", "parent")])
def test_neither_end_of_a_nesting_may_turn_secret(owner, slug, end):
    [error] = owner.send("PATCH", f"{TEAMS}/{slug}", {"privacy": "secret"}).json()["errors"]
    assert error["message"] == f"Visibility can't be secret for a {end} team"


def test_moving_takes_a_maintainer_of_both_teams(as_user, world):
    mia, move = as_user("mia"), {"parent_team_id": world.team("Mods").id}
    assert mia.send("PATCH", f"{TEAMS}/mods", {"description": "x"}).status_code == 403
    assert mia.send("PATCH", f"{TEAMS}/platform", move).status_code == 403
    world.team("Mods").members[world.user("mia").id] = "maintainer"
    assert mia.send("PATCH", f"{TEAMS}/platform", move).ok


def test_only_an_owner_deletes_a_parent_and_its_children_go_too(as_user, owner):
    assert as_user("mia").send("DELETE", f"{TEAMS}/platform").status_code == 403
    assert owner.send("DELETE", f"{TEAMS}/platform").status_code == 204
    assert owner.get(f"{TEAMS}/sre").status_code == 404


def test_an_enterprise_team_opens_but_cannot_be_changed(owner):
    path = f"{TEAMS}/ent%3Aauditors"
    assert owner.get(path).json()["type"] == "enterprise"
    assert owner.send("PATCH", path, {"name": "X"}).status_code == 422
    assert owner.send("DELETE", path).status_code == 422
    assert owner.send("PUT", f"{path}/memberships/ann").status_code == 422
