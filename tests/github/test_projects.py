import pytest

from dashboard.github.errors import Forbidden, MissingScope, NotFound, QueryFailed, Unavailable
from dashboard.org.model import Project
from tests.github.samples import body_of, connection, nodes_reply, team

HIDDEN = {"type": "FORBIDDEN", "message": "Resource not accessible by personal access token"}


def project(number):
    shown = {"title": "Plan", "url": "/plan", "closed": True, "viewerCanUpdate": False}
    return {"id": f"P{number}", "number": number} | shown


def listing(nodes, *errors, after=None):
    page = connection(nodes, "nodes", after=after)
    return {"data": {"organization": {"projectsV2": page}}, "errors": errors}


def test_projects_are_read_to_the_last_page(api, graphql):
    graphql(lambda variables: listing([*map(project, range(101))], after=variables["after"]))
    assert api.projects.list("acme") == [
        Project(f"P{number}", "Plan", number, "/plan", False, True, False) for number in range(101)
    ]


def test_a_list_that_does_not_advance_fails(api, graphql):
    asked = graphql(lambda variables: listing([*map(project, range(101))]))
    with pytest.raises(Unavailable, match="kept returning more pages"):
        api.projects.list("acme")
    assert len(asked) == 2


def test_hidden_projects_are_left_out_even_if_they_fill_a_page(api, graphql):
    nodes = [*map(project, range(99)), None, None]
    graphql(lambda variables: listing(nodes, HIDDEN, after=variables["after"]))
    assert len(api.projects.list("acme")) == 99


@pytest.mark.parametrize(
    ("reply", "kind"),
    [
        (listing([None], HIDDEN), QueryFailed),
        ({"data": {"organization": None}, "errors": [HIDDEN]}, QueryFailed),
        ({"errors": [{"type": "INSUFFICIENT_SCOPES"}]}, MissingScope),
        (listing([project(1), None], {"message": "Something went wrong"}), Unavailable),
    ],
)
def test_a_list_that_was_refused_or_cut_short_is_not_passed_off_as_whole(api, graphql, reply, kind):
    graphql(lambda variables: reply)
    with pytest.raises(kind):
        api.projects.list("acme")


def test_a_teams_projects_are_paged_and_an_unread_team_is_left_out(api, graphql):
    held = [{"id": f"P{number}"} for number in range(101)]

    def node(node_id, cursors):
        page = connection(held, "nodes", after=cursors.get("projectsV2"))
        return {"projectsV2": page} if node_id == "T1" else None

    graphql(lambda variables: nodes_reply(variables, node))
    assert api.projects.of_teams([team(1), team(2)]) == {1: {node["id"] for node in held}}


@pytest.mark.parametrize(
    ("role", "spelling"),
    [("read", "READER"), ("write", "WRITER"), ("admin", "ADMIN"), (None, "NONE")],
)
def test_a_role_is_set_in_the_mutations_spelling(api, graphql, role, spelling):
    asked = graphql(lambda variables: {"data": {}})
    api.projects.set_role("P1", team(), role)
    assert asked == [{"project": "P1", "team": "T7", "role": spelling}]


@pytest.mark.parametrize(
    ("method", "mutation"), [("link", "linkProjectV2ToTeam"), ("unlink", "unlinkProjectV2FromTeam")]
)
def test_links_are_made_and_broken_by_node_id(api, http, graphql, method, mutation):
    asked = graphql(lambda variables: {"data": {}})
    getattr(api.projects, method)("P1", team())
    assert asked == [{"project": "P1", "team": "T7"}]
    assert mutation in body_of(http.calls[0])["query"]


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        ({"type": "FORBIDDEN", "message": "Admins only"}, Forbidden),
        (HIDDEN, MissingScope),
        ({"type": "NOT_FOUND", "message": "No such node"}, NotFound),
        ({"message": "Something went wrong while executing your query"}, Unavailable),
    ],
)
def test_a_failed_mutation_is_a_refusal_only_if_github_said_no(api, graphql, error, kind):
    graphql(lambda variables: {"data": {"updateProjectV2Collaborators": None}, "errors": [error]})
    with pytest.raises(kind) as caught:
        api.projects.set_role("P1", team(), "read")
    assert (type(caught.value), caught.value.detail) == (kind, error["message"])
