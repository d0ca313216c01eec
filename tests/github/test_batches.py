import pytest

from dashboard.github.errors import QueryFailed, RateLimited, Unavailable
from dashboard.org.model import Person, Repo, Standing
from dashboard.org.roles import ADMIN, WRITE
from tests.github.samples import connection, later_pages, nodes_reply, team

TEAMS = [team(number) for number in range(8)]


def member(number, role="MEMBER"):
    return {"role": role, "node": {"databaseId": number, "login": f"u{number}", "name": None}}


def contents(variables, members=1, repos=1, permission="WRITE"):
    people = [member(number) for number in range(members)]
    grants = [{"permission": permission, "node": {"databaseId": n}} for n in range(repos)]

    def node(node_id, cursors):
        return {
            "id": node_id,
            "viewerCanAdminister": True,
            "members": connection(people, after=cursors.get("members")),
            "repositories": connection(grants, after=cursors.get("repositories")),
        }

    return nodes_reply(variables, node)


def test_a_batch_is_one_call(api, graphql):
    asked = graphql(contents)
    read = api.batches.team_contents(TEAMS)
    assert (len(read), len(asked)) == (8, 1)
    assert read[3].members == {Person(0, "u0"): "member"}
    assert (read[3].roles, read[3].viewer_administers) == ({0: WRITE}, True)


@pytest.mark.parametrize(
    ("members", "repos", "calls"), [(100, 100, 1), (101, 101, 2), (101, 301, 4), (201, 0, 3)]
)
def test_nested_lists_are_read_to_their_ends(api, graphql, members, repos, calls):
    asked = graphql(lambda variables: contents(variables, members, repos))
    read = api.batches.team_contents([team()])[7]
    assert [person.id for person in read.members] == list(range(members))
    assert list(read.roles) == list(range(repos))
    assert len(asked) == calls


def test_later_pages_are_read_for_the_whole_batch_each_from_its_own_cursor(api, graphql):
    def node(node_id, cursors):
        number = int(node_id[1:])
        start = int(cursors.get("repositories", 1000 * number))
        grants = [{"permission": "READ", "node": {"databaseId": start + n}} for n in range(100)]
        more = {"hasNextPage": start % 1000 < 100 * number, "endCursor": str(start + 100)}
        repositories = {"pageInfo": more, "edges": grants}
        return {
            "viewerCanAdminister": True,
            "members": connection([]),
            "repositories": repositories,
        }

    asked = graphql(lambda variables: nodes_reply(variables, node))
    read = api.batches.team_contents(TEAMS[:4])
    assert {key: list(found.roles) for key, found in read.items()} == {
        number: list(range(1000 * number, 1100 * number + 100)) for number in range(4)
    }
    assert [len(later_pages(variables)) for variables in asked] == [0, 3, 2, 1]
    assert later_pages(asked[-1]) == [("T3", {"repositories": "3300"})]


def test_later_pages_keep_to_the_size_that_went_through(api, graphql):
    def size(variables):
        return len(variables.get("ids") or later_pages(variables))

    asked = graphql(lambda variables: 502 if size(variables) > 4 else contents(variables, 201))
    assert set(api.batches.team_contents(TEAMS)) == set(range(8))
    assert [size(variables) for variables in asked] == [8, 4, 4, 4, 4, 4, 4]


@pytest.mark.parametrize("level", ["MODERATE", "TRIAGE_PLUS"])
def test_an_unheard_of_level_keeps_its_name(api, graphql, level):
    graphql(lambda variables: contents(variables, permission=level))
    role = api.batches.team_contents([team()])[7].roles[0]
    assert (role.name, role.built_in) == (level.lower(), False)


@pytest.mark.parametrize(
    "failure",
    [
        502,
        504,
        {"data": None, "errors": [{"message": "This may be the result of a timeout"}]},
        {"errors": [{"type": "RESOURCE_LIMITS_EXCEEDED", "message": "Too much"}]},
        {"data": {"nodes": None}, "errors": [{"message": "Too much", "path": ["nodes"]}]},
    ],
)
def test_a_batch_that_is_too_heavy_is_halved(api, graphql, failure):
    asked = graphql(lambda variables: failure if variables["ids"][2:] else contents(variables))
    assert set(api.batches.team_contents(TEAMS)) == set(range(8))
    assert [len(variables["ids"]) for variables in asked] == [8, 4, 2, 2, 4, 2, 2]


@pytest.mark.parametrize("heavy", [{0}, {7}, {1, 6}])
def test_a_team_that_always_times_out_does_not_sink_the_others(api, graphql, heavy):
    ids = {f"T{number}" for number in heavy}
    graphql(lambda variables: 502 if ids & set(variables["ids"]) else contents(variables))
    assert set(api.batches.team_contents(TEAMS)) == set(range(8)) - heavy


@pytest.mark.parametrize(("size", "most_calls"), [(1, 3), (100, 13)])
def test_an_outage_is_raised_without_trying_every_team(api, graphql, size, most_calls):
    asked = graphql(lambda variables: 503)
    with pytest.raises(Unavailable):
        api.batches.team_contents([team(number) for number in range(size)])
    assert len(asked) <= most_calls


def test_a_rate_limit_stops_the_batch(api, graphql):
    asked = graphql(lambda variables: {"errors": [{"type": "RATE_LIMITED"}]})
    with pytest.raises(RateLimited):
        api.batches.team_contents(TEAMS)
    assert len(asked) == 1


@pytest.mark.parametrize(("kind", "calls"), [("FORBIDDEN", 1), ("NOT_FOUND", 1), ("INTERNAL", 2)])
def test_a_node_with_an_error_is_left_out_though_it_has_data(api, graphql, kind, calls):
    def answer(variables):
        path = ["nodes", variables["ids"].index("T2"), "repositories", "edges", 1]
        return contents(variables) | {"errors": [{"type": kind, "message": "No", "path": path}]}

    asked = graphql(answer)
    assert set(api.batches.team_contents(TEAMS)) == set(range(8)) - {2}
    assert len(asked) == calls


@pytest.mark.parametrize("path", [None, ["nodes"], ["query TeamContents", "nodes"]])
def test_an_error_that_points_at_no_node_casts_doubt_on_all(api, graphql, path):
    graphql(lambda variables: contents(variables) | {"errors": [{"message": "No", "path": path}]})
    assert api.batches.team_contents(TEAMS) == {}


def test_a_null_never_reads_as_an_empty_team(api, graphql):
    def answer(variables):
        reply = contents(variables)
        nodes = reply["data"]["nodes"]
        nodes[0], nodes[1] = None, {}
        nodes[2]["repositories"] = None
        nodes[3]["members"]["edges"] = None
        nodes[4]["members"]["edges"] = [None]
        return reply

    graphql(answer)
    assert set(api.batches.team_contents(TEAMS)) == {5, 6, 7}


@pytest.mark.parametrize(
    "spoiled",
    [
        lambda reply: 502,
        lambda reply: {"data": reply["data"] | {"node0": None}},
        lambda reply: {"data": reply["data"] | {"node0": {"members": None}}},
        lambda reply: {
            "data": reply["data"] | {"node0": {"members": connection([member(1)] * 101)}}
        },
        lambda reply: reply | {"errors": [{"type": "FORBIDDEN", "path": ["node0", "members"]}]},
    ],
    ids=["fails", "vanishes", "is null", "repeats", "is refused"],
)
def test_a_team_whose_later_page_cannot_be_had_is_left_out(api, graphql, spoiled):
    def answer(variables):
        reply = contents(variables, members=101)
        return spoiled(reply) if variables.get("id0") == "T0" else reply

    graphql(answer)
    assert set(api.batches.team_contents(TEAMS[:2])) == {1}


@pytest.mark.parametrize(("person_id", "role"), [(500, "maintainer"), (1, "member"), (999, None)])
def test_a_direct_member_is_picked_by_id_from_similar_logins(api, graphql, person_id, role):
    alike = [*map(member, range(100)), member(500, "MAINTAINER")]

    def node(node_id, cursors):
        return {"members": connection(alike, after=cursors.get("members"))}

    asked = graphql(lambda variables: nodes_reply(variables, node))
    assert api.batches.direct_role(team(), Person(person_id, "u")) == role
    assert [variables["login"] for variables in asked] == ["u", "u"]


def test_an_unread_team_does_not_mean_not_a_member(api, graphql):
    graphql(lambda variables: {"data": {"nodes": [None]}})
    with pytest.raises(QueryFailed):
        api.batches.direct_role(team(), Person(1, "ann"))


def test_invitations_are_by_login_or_email(api, graphql):
    invited = [{"invitee": {"login": "ann"}}, {"invitee": None, "email": "bo@acme.example"}]
    nodes = [{"invitations": connection(invited, "nodes")}, {"invitations": None}]
    graphql(lambda variables: {"data": {"nodes": nodes}})
    assert api.batches.invitations(TEAMS[:2]) == {0: ("ann", "bo@acme.example")}


def test_collaborators_are_keyed_by_repository(api, graphql):
    edges = [{"permission": "ADMIN", "node": {"databaseId": 5, "login": "ann", "name": "Ann"}}]
    graphql(lambda variables: {"data": {"nodes": [{"collaborators": connection(edges)}]}})
    ann = Person(5, "ann", "Ann", Standing.OUTSIDE)
    assert api.batches.collaborators([Repo(30, "R30", "api")]) == {30: {ann: ADMIN}}


@pytest.mark.parametrize(("org", "may"), [({"viewerCanCreateTeams": False}, False), (None, True)])
def test_creating_teams_is_ruled_out_only_when_github_says_so(api, graphql, org, may):
    graphql(lambda variables: {"data": {"organization": org}})
    assert api.batches.can_create_teams("acme") is may
