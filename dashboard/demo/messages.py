"""The simulator's HTTP requests, responses and error bodies."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]

REST_PREFIX = "/api/v3"
GRAPHQL_PATH = "/api/graphql"


@dataclass
class Call:
    """One request and its outcome. `status` is 0 until it is answered, and stays 0 if dropped."""

    method: str
    path: str  # decoded, without the REST prefix
    query: dict[str, str]
    headers: Mapping[str, str]  # any letter case
    body: Any = None
    status: int = 0
    reply: Any = None
    operation: str | None = None  # GraphQL only
    # Whether it counted against the primary rate limit, or would have if one were set.
    charged: bool = False
    # The ids of the organization, teams, repositories and people that its names resolved to.
    reached: set[int] = field(default_factory=set)

    @property
    def is_write(self) -> bool:
        if self.path != GRAPHQL_PATH:
            return self.method != "GET"
        query = self.body.get("query") if isinstance(self.body, dict) else None
        return isinstance(query, str) and query.lstrip().startswith("mutation")


@dataclass
class Reply:
    status: int = 200
    body: Any = None  # a str is sent as HTML, anything else but None as JSON
    headers: dict[str, str] = field(default_factory=dict)


class ApiError(Exception):
    """Raised by any handler to end the call with one of GitHub's error responses."""

    def __init__(
        self,
        status: int,
        message: str,
        *,
        errors: list[Json] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        body: Json = {
            "message": message,
            "documentation_url": "https://docs.github.com/rest",
            "status": str(status),
        }
        if errors:
            body["errors"] = errors
        self.reply = Reply(status, body, dict(headers or {}))


def not_found() -> ApiError:
    return ApiError(404, "Not Found")


def invalid(
    field: str, message: str | None = None, *, code: str = "invalid", resource: str = "Team"
) -> ApiError:
    """Build GitHub's 422 error for an invalid field of a request."""
    error = {"resource": resource, "code": code, "field": field}
    if message:
        error["message"] = message
    return ApiError(422, "Validation Failed", errors=[error])


def node_id(kind: str, number: int) -> str:
    """Build the GraphQL node id of the object with this kind and numeric id."""
    return f"{kind}_{urlsafe_b64encode(f'{number:09}'.encode()).decode()}"


def parse_node_id(text: str) -> tuple[str, int]:
    """Return a node id's kind and numeric id. The kind is empty if the text is not a node id."""
    kind, _, encoded = text.partition("_")
    try:
        return kind, int(urlsafe_b64decode(encoded))
    except ValueError:
        return "", 0
