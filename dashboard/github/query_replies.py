"""Parses GraphQL responses, which report errors with HTTP 200."""

from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from msgspec import Struct

from dashboard.github import replies
from dashboard.github.errors import (
    GRAPHQL,
    MissingScope,
    QueryFailed,
    RateLimited,
    Unavailable,
    said,
)

T = TypeVar("T")

_BREAKDOWN_TYPES = (
    "INTERNAL",
    "SERVICE_UNAVAILABLE",
    "MAX_NODE_LIMIT_EXCEEDED",
    "RESOURCE_LIMITS_EXCEEDED",
)
_BREAKDOWN_WORDINGS = ("timeout", "timed out", "timedout", "went wrong")


class QueryError(Struct):
    message: str = ""
    type: str = ""
    path: list[str | int] | None = None

    @property
    def refusal(self) -> bool:
        """Whether the token may not see this part of the data, so that retrying will not help."""
        return self.type in ("FORBIDDEN", "NOT_FOUND")

    @property
    def breakdown(self) -> bool:
        """Whether GitHub gave up partway, so that a retry or a smaller query may succeed."""
        text = self.message.lower()
        return self.type in _BREAKDOWN_TYPES or any(word in text for word in _BREAKDOWN_WORDINGS)


class QueryReply(Struct, Generic[T]):
    data: T | None = None
    errors: list[QueryError] = []
    # Sent instead of `data` and `errors` when a secondary rate limit blocks the query.
    message: str = ""

    def usable_data(self, headers: Mapping[str, str]) -> T:
        """Return the data, or raise if an error makes the whole response unusable."""
        kinds = {error.type for error in self.errors}
        detail = wording(self.errors) or self.message
        if kinds & {"RATE_LIMITED", "RATE_LIMIT"} or replies.speaks_of_a_limit(detail):
            secondary = "secondary" in detail or "retry-after" in headers
            hourly = not secondary and (kinds - {""} or replies.spent_resource(headers))
            raise RateLimited(replies.resume_time(headers), detail, GRAPHQL if hourly else "")
        if "INSUFFICIENT_SCOPES" in kinds:
            raise MissingScope(f"{said(detail)}Give your token that scope on GitHub.", detail)
        if self.data is not None:
            return self.data
        if not self.errors or any(error.breakdown for error in self.errors):
            raise unfinished(self.errors)
        raise QueryFailed(f"GitHub refused the query. {said(detail)}".strip(), detail)


def wording(errors: Sequence[QueryError]) -> str:
    """Join the errors' messages, without duplicates."""
    return " ".join(dict.fromkeys(error.message for error in errors))


def unfinished(errors: Sequence[QueryError]) -> Unavailable:
    """Return the error for a query that GitHub could not finish."""
    return Unavailable("GitHub could not finish the query. Try again shortly.", wording(errors))
