"""Parses, checks and runs a GraphQL call, and words its errors as GitHub does."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import graphql

from ..messages import ApiError, Call, Json, Reply, not_found
from ..tokens import NOT_ACCESSIBLE, READ_PROJECTS, READ_TEAMS, WRITE_PROJECTS, Token
from ..viewer import Viewer
from .errors import Refusal
from .mutations import Mutations
from .queries import Queries
from .timing import timed_out

_DISMISSAL = "PullRequestParameters.dismissalRestriction"
_REVIEWERS = "PullRequestParameters.requiredReviewers"
# By Enterprise Server release. Those before 3.20 are assumed, from the schema of 2023.
MISSING_FIELDS = {
    "3.14": {_DISMISSAL, _REVIEWERS, "PermissionSource.roleName"},
    "3.19": {_DISMISSAL, _REVIEWERS},
    "3.20": {_DISMISSAL},
    "3.21": {_DISMISSAL},
}
SCOPES_BY_TYPE = {"Team": READ_TEAMS, "ProjectV2": READ_PROJECTS, "Mutation": WRITE_PROJECTS}


@cache
def schema() -> graphql.GraphQLSchema:
    built = graphql.build_schema((files(__package__) / "schema.graphql").read_text("utf-8"))
    # GitHub adds levels without notice, so one that the schema lacks has to reach the client too.
    vars(built.type_map["RepositoryPermission"])["serialize"] = str
    return built


@dataclass
class _Prepared:
    document: graphql.DocumentNode | None = None
    errors: list[graphql.GraphQLError] = field(default_factory=list)
    fields: set[str] = field(default_factory=set)
    scopes_by_field: dict[str, tuple[str, ...]] = field(default_factory=dict)


class _FieldFinder(graphql.Visitor):
    def __init__(self, types: graphql.TypeInfo, prepared: _Prepared) -> None:
        super().__init__()
        self.types = types
        self.prepared = prepared

    def enter_field(self, node: graphql.FieldNode, *_: Any) -> None:
        name = node.name.value
        parent = str(self.types.get_parent_type())
        self.prepared.fields.add(f"{parent}.{name}")
        if scopes := READ_PROJECTS if name == "projectsV2" else SCOPES_BY_TYPE.get(parent):
            self.prepared.scopes_by_field[f"{parent}.{name}"] = scopes


@lru_cache(maxsize=256)
def _prepare(query: str) -> _Prepared:
    """Validating costs more than running, and a client sends the same few documents."""
    try:
        document = graphql.parse(query)
    except graphql.GraphQLError as error:
        return _Prepared(errors=[error])
    prepared = _Prepared(document, graphql.validate(schema(), document))
    types = graphql.TypeInfo(schema())
    finder = _FieldFinder(types, prepared)
    graphql.visit(document, graphql.TypeInfoVisitor(types, finder))
    return prepared


def _query(body: object) -> str | None:
    query = body.get("query") if isinstance(body, dict) else None
    return query if isinstance(query, str) else None


def operation_name(body: Any) -> str | None:
    """The name of the operation that a request body would run."""
    query = _query(body)
    document = _prepare(query).document if query else None
    operation = graphql.get_operation_ast(document, body.get("operationName")) if document else None
    return operation.name.value if operation and operation.name else None


def count_points(body: Any) -> int:
    """Return a query's cost: the lists fetched if every page is full, in hundreds."""
    query = _query(body)
    document = _prepare(query).document if query else None
    operation = graphql.get_operation_ast(document) if document else None
    variables = body.get("variables") if operation else None
    ids = variables.get("ids") if isinstance(variables, dict) else None

    def count_fetches(selections: graphql.SelectionSetNode | None) -> int:
        total = 0
        for node in selections.selections if selections else ():
            below = count_fetches(getattr(node, "selection_set", None))
            arguments = {a.name.value: a.value for a in getattr(node, "arguments", None) or ()}
            if isinstance(first := arguments.get("first"), graphql.IntValueNode):
                total += 1 + int(first.value) * below
            else:
                total += below * (len(ids) if "ids" in arguments and isinstance(ids, list) else 1)
        return total

    return max(1, round(count_fetches(operation.selection_set if operation else None) / 100))


def answer(viewer: Viewer, call: Call) -> Reply:
    if call.method != "POST":
        raise not_found()
    if not viewer.site.quirks.graphql_enabled:
        raise ApiError(403, "The GraphQL API is not available.")
    query = _query(call.body)
    if not query or not isinstance(call.body.get("variables"), dict | None):
        message = "A query must be given as a string, and its variables as an object."
        return Reply(body={"errors": [{"message": message}]})
    prepared = _prepare(query)
    if prepared.document is None or prepared.errors:
        return Reply(body={"errors": [error.formatted for error in prepared.errors]})
    lacks = viewer.site.quirks.graphql_lacks | MISSING_FIELDS.get(viewer.site.release, set())
    if lacking := sorted(lacks & prepared.fields):
        owner, _, name = lacking[0].partition(".")
        message = f"Field '{name}' doesn't exist on type '{owner}'"
        return Reply(body={"errors": [{"message": message}]})
    if refusals := _scope_errors(prepared, viewer.token):
        return Reply(body={"errors": refusals})

    queries = Queries(viewer)
    result = graphql.execute_sync(
        schema(),
        prepared.document,
        root_value=queries.fields() | Mutations(queries).fields(),
        variable_values=call.body.get("variables"),
        operation_name=call.body.get("operationName"),
    )
    if any(isinstance(error.original_error, TimeoutError) for error in result.errors or ()):
        return timed_out()
    body: Json = {"data": result.data}
    if result.errors:
        body["errors"] = [_worded(error) for error in result.errors]
    return Reply(body=body)


def _scope_errors(prepared: _Prepared, token: Token) -> list[Json]:
    """One missing scope voids the whole query."""
    lacking = {name: s for name, s in prepared.scopes_by_field.items() if not token.allows(s)}
    if lacking and token.fine_grained:
        return [{"type": "FORBIDDEN", "message": NOT_ACCESSIBLE}]
    return [
        {
            "type": "INSUFFICIENT_SCOPES",
            "message": "Your token has not been granted the required scopes to execute this query. "
            f"The '{name}' field requires one of the following scopes: {list(scopes)}.",
        }
        for name, scopes in lacking.items()
    ]


def _worded(error: graphql.GraphQLError) -> Json:
    cause = error.original_error
    if isinstance(cause, Refusal):
        return {"type": cause.kind, **error.formatted}
    if cause is not None and not isinstance(cause, graphql.GraphQLError):
        # A bug in a resolver must not pass for one of GitHub's partial failures.
        raise cause
    return dict(error.formatted)
