"""Parses, validates and runs a GraphQL call, and formats its errors as GitHub does."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import graphql

from ..messages import ApiError, Call, Json, Reply, not_found
from ..tokens import NOT_ACCESSIBLE, READ_PROJECTS, READ_TEAMS, WRITE_PROJECTS, Token
from ..viewer import SimViewer
from .errors import FieldError, timed_out
from .mutations import Mutations
from .queries import Queries

_DISMISSAL = "PullRequestParameters.dismissalRestriction"
_REVIEWERS = "PullRequestParameters.requiredReviewers"
# The fields that each Enterprise Server release lacks. Before 3.20, assumed from the 2023 schema.
MISSING_FIELDS = {
    "3.14": {_DISMISSAL, _REVIEWERS, "PermissionSource.roleName"},
    "3.19": {_DISMISSAL, _REVIEWERS},
    "3.20": {_DISMISSAL},
    "3.21": {_DISMISSAL},
}
SCOPES_BY_TYPE = {"Team": READ_TEAMS, "ProjectV2": READ_PROJECTS, "Mutation": WRITE_PROJECTS}


@cache
def schema() -> graphql.GraphQLSchema:
    """Load the simulator's GraphQL schema."""
    built = graphql.build_schema((files(__package__) / "schema.graphql").read_text("utf-8"))
    # GitHub adds roles without notice, so let through values that the schema lacks.
    vars(built.type_map["RepositoryPermission"])["serialize"] = str
    return built


@dataclass
class _ParsedQuery:
    document: graphql.DocumentNode | None = None
    errors: list[graphql.GraphQLError] = field(default_factory=list)
    fields: set[str] = field(default_factory=set)
    scopes_by_field: dict[str, tuple[str, ...]] = field(default_factory=dict)


class _FieldFinder(graphql.Visitor):
    """Collects the fields that a query uses, and the token scopes that they need."""

    def __init__(self, types: graphql.TypeInfo, prepared: _ParsedQuery) -> None:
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
def _parse_query(query: str) -> _ParsedQuery:
    """Parse and validate a query. It is cached, since validating costs more than running."""
    try:
        document = graphql.parse(query)
    except graphql.GraphQLError as error:
        return _ParsedQuery(errors=[error])
    prepared = _ParsedQuery(document, graphql.validate(schema(), document))
    types = graphql.TypeInfo(schema())
    finder = _FieldFinder(types, prepared)
    graphql.visit(document, graphql.TypeInfoVisitor(types, finder))
    return prepared


def _get_query_text(body: object) -> str | None:
    query = body.get("query") if isinstance(body, dict) else None
    return query if isinstance(query, str) else None


def operation_name(body: Any) -> str | None:
    """Return the name of the operation that a request body would run."""
    query = _get_query_text(body)
    document = _parse_query(query).document if query else None
    operation = graphql.get_operation_ast(document, body.get("operationName")) if document else None
    return operation.name.value if operation and operation.name else None


def count_points(body: Any) -> int:
    """Return a query's rate-limit cost: one point per 100 lists, assuming full pages."""
    query = _get_query_text(body)
    document = _parse_query(query).document if query else None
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


def answer(viewer: SimViewer, call: Call) -> Reply:
    """Validate and run a GraphQL call, and return the response that GitHub would."""
    if call.method != "POST":
        raise not_found()
    if not viewer.site.quirks.graphql_enabled:
        raise ApiError(403, "The GraphQL API is not available.")
    query = _get_query_text(call.body)
    if not query or not isinstance(call.body.get("variables"), dict | None):
        message = "A query must be given as a string, and its variables as an object."
        return Reply(body={"errors": [{"message": message}]})
    prepared = _parse_query(query)
    if prepared.document is None or prepared.errors:
        return Reply(body={"errors": [error.formatted for error in prepared.errors]})
    lacks = viewer.site.quirks.graphql_lacks | MISSING_FIELDS.get(viewer.site.release, set())
    if lacking := sorted(lacks & prepared.fields):
        owner, _, name = lacking[0].partition(".")
        message = f"Field '{name}' doesn't exist on type '{owner}'"
        return Reply(body={"errors": [{"message": message}]})
    if refusals := _list_scope_errors(prepared, viewer.token):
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
        body["errors"] = [_format_error(error) for error in result.errors]
    return Reply(body=body)


def _list_scope_errors(prepared: _ParsedQuery, token: Token) -> list[Json]:
    """Return an error for each field that the token lacks a scope for. Any one fails the query."""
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


def _format_error(error: graphql.GraphQLError) -> Json:
    cause = error.original_error
    if isinstance(cause, FieldError):
        return {"type": cause.kind, **error.formatted}
    if cause is not None and not isinstance(cause, graphql.GraphQLError):
        # A bug in a resolver must not look like one of GitHub's partial failures.
        raise cause
    return dict(error.formatted)
