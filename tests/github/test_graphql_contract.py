"""Every GraphQL call, run against GitHub's own schemas."""

import json

import pytest
from graphql import (
    get_named_type,
    get_nullable_type,
    graphql_sync,
    is_abstract_type,
    is_list_type,
    parse,
    validate,
)

from dashboard.github import queries
from dashboard.github.errors import QueryFailed
from dashboard.org.model import Person, Repo
from tests.github.samples import HOST, body_of, team
from tests.support.reference import graphql_schema


def documents(query):
    if isinstance(query, str):
        return [query]
    return [query.first_pages(), *(query.later_pages([query.lists] * size) for size in (1, 2))]


DOCUMENTS = {
    name: documents(query)
    for name, query in vars(queries).items()
    if name.isupper() and name[0] != "_" and isinstance(query, str | queries.NodeQuery)
}
# What is asked again once GitHub has refused a field, or lacks it.
SMALLER = {queries.build_reviewers_query([field]) for field in queries.REVIEWER_FIELDS}
API = Repo(30, "R30", "api")
LIKELY_TYPES = ("Repository", "Team", "Blob", "PullRequestParameters")
CALLS = {
    "batches.team_contents": [([team(1), team(2)],)],
    "batches.direct_role": [(team(), Person(1, "ann"))],
    "batches.invitations": [([team()],)],
    "batches.collaborators": [([Repo(30, "R30", "api")],)],
    "batches.ldap_mapped": [("acme",)],
    "batches.people": [("acme",)],
    "batches.can_create_teams": [("acme",)],
    "batches.individual_role": [(API, Person(1, "ann"))],
    "uses.code_owners": [([API],)],
    "uses.rules": [([API],)],
    "uses.deploy_key_counts": [([API],)],
    "projects.list": [("acme",)],
    "projects.list_with_gaps": [("acme",)],
    "projects.of_teams": [([team()],)],
    "projects.set_role": [("P1", team(), role) for role in ("read", "write", "admin", None)],
    "projects.link": [("P1", team())],
    "projects.unlink": [("P1", team())],
}


@pytest.fixture(params=["2023", "2026"])
def schema(request):
    return graphql_schema(request.param)


def is_old(schema):
    return "roleName" not in schema.type_map["PermissionSource"].fields


def node(node_id):
    return {"__typename": {"T": "Team", "R": "Repository"}[node_id[0]]}


def invent(source, info, **arguments):
    """A value of the field's type. Each list has two pages, so that cursors get used."""
    kind = get_named_type(info.return_type)
    if info.field_name == "hasNextPage":
        return source.get("after") is None
    if "ids" in arguments:
        return [node(node_id) for node_id in arguments["ids"]]
    if "id" in arguments:
        return node(arguments["id"])
    if is_abstract_type(kind):
        names = {option.name for option in info.schema.get_possible_types(kind)}
        value = {"__typename": next(name for name in LIKELY_TYPES if name in names)}
        return [value] if is_list_type(get_nullable_type(info.return_type)) else value
    if hasattr(kind, "fields"):
        value = source if info.field_name == "pageInfo" else arguments
        return [value] if is_list_type(get_nullable_type(info.return_type)) else value
    if hasattr(kind, "values"):
        return next(iter(kind.values))
    value = {"Int": 1, "Boolean": True}.get(kind.name, "text")
    return [value] if is_list_type(get_nullable_type(info.return_type)) else value


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_is_valid(schema, name):
    for document in DOCUMENTS[name]:
        too_new = name.endswith("_RECENT") and is_old(schema)
        assert bool(validate(schema, parse(document))) == too_new


@pytest.mark.parametrize("name", CALLS)
def test_a_call_runs_on_the_schema_and_its_reply_is_understood(api, http, schema, name):
    failures = []

    def answer(request):
        sent = json.loads(request.body)
        result = graphql_sync(
            schema, sent["query"], variable_values=sent["variables"], field_resolver=invent
        )
        failures.extend(result.errors or [])
        return 200, {}, json.dumps(result.formatted)

    http.add_callback("POST", HOST.graphql, answer)
    family, method = name.split(".")
    if name == "batches.individual_role" and is_old(schema):
        with pytest.raises(QueryFailed):
            api.batches.individual_role(*CALLS[name][0])
        return
    for arguments in CALLS[name]:
        result = getattr(getattr(api, family), method)(*arguments)
        assert result or body_of(http.calls[-1])["query"].lstrip().startswith("mutation")
    assert [error for error in failures if error.path or not is_old(schema)] == []
    assert {body_of(call)["query"] for call in http.calls} <= SMALLER.union(*DOCUMENTS.values())


def test_every_public_method_has_a_contract_case(api):
    assert set(CALLS) == {
        f"{family}.{method}"
        for family in ("batches", "projects", "uses")
        for method in dir(getattr(api, family))
        if method[0] != "_"
    }
