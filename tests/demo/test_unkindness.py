"""The ways in which the simulator can be made to lag, shift, rename and ignore."""

GRANT = "/orgs/acme/teams/mods/repos/acme/vault"


def test_reads_trail_a_write_until_the_lag_has_passed(sim, owner, world):
    now = [0]
    sim.lag.seconds, sim.lag.clock = 5, lambda: now[0]
    owner.send("PUT", GRANT)
    assert world.repo("vault").id in world.team("Mods").repos
    assert owner.get(GRANT).status_code == 404
    now[0] = 5
    assert owner.get(GRANT).status_code == 204


def test_a_list_can_trail_alone(sim, owner):
    sim.lag.seconds, sim.lag.paths = 60, "/teams$"
    owner.send("POST", "/orgs/acme/teams", {"name": "Fresh"})
    assert "fresh" not in owner.column("/orgs/acme/teams", "slug")
    assert owner.get("/orgs/acme/teams/fresh").ok


def test_an_ignored_write_is_answered_as_usual(sim, owner, world):
    sim.ignore("PATCH", "/teams/")
    reply = owner.send("PATCH", "/orgs/acme/teams/mods", {"description": "New"})
    assert (reply.json()["description"], world.team("Mods").description) == ("New", None)


def test_numbered_pages_shift_and_cursors_do_not(sim, owner, world):
    sim.quirks.max_page_size = 2
    sim.after("GET", "/repos$", lambda: world.delete_repo(world.repo("api")))
    pages = [owner.column(f"/orgs/acme/repos?page={number}", "name") for number in (1, 2)]
    assert pages == [["api", "web"], ["vault", "old"]]

    query = """query($after: String) { organization(login: "acme") {
      membersWithRole(first: 2, after: $after) { pageInfo { endCursor } nodes { login } } } }"""

    def people(after):
        return owner.graphql(query, after=after).json()["data"]["organization"]["membersWithRole"]

    cursor = people(None)["pageInfo"]["endCursor"]
    world.remove_member(world.user("mia"))
    assert [node["login"] for node in people(cursor)["nodes"]] == ["ann", "bob"]


def test_a_former_name_redirects_on_the_repositorys_own_routes_until_it_is_taken(owner, world):
    repo = world.repo("docs")
    world.rename_repo(repo, "manual")
    assert owner.get("/repos/acme/docs").json()["id"] == repo.id
    assert owner.send("DELETE", "/orgs/acme/teams/mods/repos/acme/docs").status_code == 404
    usurper = world.add_repo("docs")
    assert owner.get("/repos/acme/docs").json()["id"] == usurper.id


def test_an_organizations_former_name_can_pass_to_another(sim, owner, world):
    world.rename("apex")
    assert owner.get("/orgs/acme").status_code == 404
    assert owner.get("/repos/acme/api").json()["full_name"] == "apex/api"
    neighbour = sim.add_neighbour("acme")
    owner.send("POST", "/orgs/acme/teams", {"name": "Stray"})
    assert [team.name for team in neighbour.teams.values()] == ["Stray"]
    assert sim.calls[-1].reached == {neighbour.id}
