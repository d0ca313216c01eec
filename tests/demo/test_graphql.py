import pytest

PROJECTS = '{ organization(login: "acme") { projectsV2(first: 9) { nodes { id title } } } }'
SET_ROLE = """mutation ($project: ID!, $team: ID!, $role: ProjectV2Roles!) {
  updateProjectV2Collaborators(
    input: {projectId: $project, collaborators: [{teamId: $team, role: $role}]}
  ) { clientMutationId }
}"""
LINKING = """mutation ($project: ID!, $team: ID!) {
  %s(input: {projectId: $project, teamId: $team}) { clientMutationId }
}"""
GRANTS = "repositories(first: 9) { edges { permission node { name } } }"


@pytest.fixture
def ids(owner):
    teams = owner.table("/orgs/acme/teams", "name", "node_id")
    [project] = owner.graphql(PROJECTS).json()["data"]["organization"]["projectsV2"]["nodes"]
    repos = owner.table("/orgs/acme/repos", "name", "node_id")
    return teams | repos | {project["title"]: project["id"]}


@pytest.fixture
def read(owner, ids):
    def read_nodes(names, fields, client=owner, kind="Team"):
        query = f"query ($ids: [ID!]!) {{ nodes(ids: $ids) {{ ... on {kind} {{ {fields} }} }} }}"
        return client.graphql(query, ids=[ids.get(name, name) for name in names]).json()

    return read_nodes


def only_node(reply):
    [node] = reply["data"]["nodes"]
    return node


def error_types(reply):
    return [error["type"] for error in reply["errors"]]


def grants(reply):
    edges = only_node(reply)["repositories"]["edges"]
    return {edge["node"]["name"]: edge["permission"] for edge in edges}


@pytest.mark.parametrize(
    ("membership", "roles"),
    [
        ("IMMEDIATE", {"olive": "MAINTAINER", "mia": "MAINTAINER"}),
        ("CHILD_TEAM", {"ann": "MEMBER"}),
        ("ALL", {"olive": "MAINTAINER", "mia": "MAINTAINER", "ann": "MEMBER"}),
    ],
)
def test_members_are_filtered_by_how_they_belong(read, membership, roles):
    fields = f"members(membership: {membership}, first: 9) {{ edges {{ role node {{ login }} }} }}"
    edges = only_node(read(["Platform"], fields))["members"]["edges"]
    assert {edge["node"]["login"]: edge["role"] for edge in edges} == roles


def test_a_cursor_continues_a_connection(read):
    fields = "members(%s) { totalCount nodes { name } pageInfo { hasNextPage endCursor } }"
    first = only_node(read(["Platform"], fields % "first: 2"))["members"]
    after = f'first: 2, after: "{first["pageInfo"]["endCursor"]}"'
    second = only_node(read(["Platform"], fields % after))["members"]
    assert (first["pageInfo"]["hasNextPage"], second["pageInfo"]["hasNextPage"]) == (True, False)
    assert (second["totalCount"], second["nodes"]) == (3, [{"name": "Ann Example"}])


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ("first: 101", "EXCESSIVE_PAGINATION"),
        ("membership: ALL", "MISSING_PAGINATION_BOUNDARIES"),
        ('first: 1, after: "?"', "INVALID_CURSOR_ARGUMENTS"),
    ],
)
def test_bad_paging_is_refused(read, arguments, kind):
    assert error_types(read(["SRE"], f"members({arguments}) {{ nodes {{ login }} }}")) == [kind]


@pytest.mark.parametrize(
    ("inherited", "masks", "expected"),
    [
        (True, True, {"api": "ADMIN", "web": "WRITE", "docs": "WRITE"}),
        (False, True, {"api": "ADMIN", "web": "WRITE"}),
        (False, False, {"api": "TRIAGE", "web": "WRITE"}),
    ],
)
def test_inherited_grants_may_be_listed_or_not(sim, read, inherited, masks, expected):
    sim.quirks.graphql_lists_inherited, sim.quirks.masks_child_grants = inherited, masks
    assert grants(read(["SRE"], GRANTS)) == expected


@pytest.mark.parametrize("level", ["moderate", "triage_plus", "curate"])
def test_a_new_built_in_level_keeps_its_name(read, world, level):
    world.team("Mods").repos[world.repo("docs").id] = level
    assert grants(read(["Mods"], GRANTS))["docs"] == level.upper()


def test_invitations_name_the_invitee(read):
    node = only_node(read(["SRE"], "invitations(first: 9) { nodes { email invitee { login } } }"))
    assert node["invitations"]["nodes"] == [{"email": None, "invitee": {"login": "ivy"}}]


def test_unseen_and_broken_teams_are_null_beside_the_rest(sim, read, as_user, world):
    sim.quirks.graphql_broken_team_ids = frozenset([world.team("Mods").id])
    reply = read(["SRE", "Hidden", "Mods", "Auditors", "junk"], "slug", as_user("ann"))
    assert reply["data"]["nodes"] == [{"slug": "sre"}, None, None, {}, None]
    assert error_types(reply) == ["NOT_FOUND", "SERVICE_UNAVAILABLE", "NOT_FOUND"]
    assert reply["errors"][0]["path"] == ["nodes", 1]


def test_too_large_a_batch_times_out(sim, read):
    sim.quirks.graphql_max_nodes = 1
    read(["SRE", "Mods"], "slug")
    read(["SRE"], "slug")
    assert [call.status for call in sim.calls[-2:]] == [502, 200]


def test_collaborators_take_write_access_to_read(read, as_user):
    fields = "collaborators(affiliation: DIRECT, first: 9) { edges { permission } }"
    edges = only_node(read(["api"], fields, kind="Repository"))["collaborators"]["edges"]
    assert edges == [{"permission": "ADMIN"}, {"permission": "READ"}]
    refused = read(["api"], fields, as_user("sue"), kind="Repository")
    assert (only_node(refused), error_types(refused)) == ({"collaborators": None}, ["FORBIDDEN"])


def test_a_missing_project_scope_voids_the_whole_query(read, as_user):
    client = as_user("olive", scopes=["repo", "admin:org"])
    reply = read(["SRE"], "slug projectsV2(first: 1) { totalCount }", client)
    assert "data" not in reply
    assert error_types(reply) == ["INSUFFICIENT_SCOPES"]


@pytest.mark.parametrize(
    "query", ["{ nonsense }", "{", "", "query ($a: ID!) { node(id: $a) {id} }"]
)
def test_a_bad_query_gets_errors_with_http_200(owner, query):
    reply = owner.graphql(query)
    assert reply.status_code == 200
    assert reply.json()["errors"]


def test_graphql_can_be_switched_off(sim, owner):
    sim.quirks.graphql_enabled = False
    assert owner.graphql(PROJECTS).status_code == 403


@pytest.mark.parametrize(
    ("role", "none_unlinks", "left"),
    [("ADMIN", True, "admin"), ("NONE", True, None), ("NONE", False, "read")],
)
def test_a_project_admin_sets_a_teams_role(sim, as_user, ids, world, role, none_unlinks, left):
    sim.quirks.none_unlinks_project = none_unlinks
    as_user("mia").graphql(SET_ROLE, project=ids["Roadmap"], team=ids["Platform"], role=role)
    assert world.team("Platform").projects.get(world.project("Roadmap").id) == left


def test_a_project_writer_cannot_manage_access(as_user, ids):
    reply = as_user("ann").graphql(SET_ROLE, project=ids["Roadmap"], team=ids["SRE"], role="ADMIN")
    assert error_types(reply.json()) == ["FORBIDDEN"]


def test_linking_gives_read_and_keeps_anything_higher(owner, ids, world):
    for team, role in {"Mods": "read", "Platform": "write"}.items():
        owner.graphql(LINKING % "linkProjectV2ToTeam", project=ids["Roadmap"], team=ids[team])
        assert world.team(team).projects[world.project("Roadmap").id] == role


def test_unlinking_takes_the_project_off_the_team(owner, ids, read):
    fields = "projectsV2(first: 9) { totalCount }"
    assert only_node(read(["Platform"], fields))["projectsV2"]["totalCount"] == 1
    owner.graphql(LINKING % "unlinkProjectV2FromTeam", project=ids["Roadmap"], team=ids["Platform"])
    assert only_node(read(["Platform"], fields))["projectsV2"]["totalCount"] == 0
