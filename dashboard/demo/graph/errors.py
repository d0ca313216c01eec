"""GraphQL errors, which are sent with HTTP 200 and have a `type`."""

from ..messages import Reply

TIMEOUT_SECONDS = 10
TIMED_OUT = "Something went wrong while executing your query. This may be the result of a timeout."


class FieldError(Exception):
    """An error that makes the current field null and adds an entry to the response's `errors`."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def build_unresolved_error(node_id: str) -> FieldError:
    """Build GitHub's GraphQL error for a node id that matches nothing."""
    return FieldError("NOT_FOUND", f"Could not resolve to a node with the global id of '{node_id}'")


def timed_out() -> Reply:
    """Build the response that GitHub sends when a GraphQL query takes too long."""
    return Reply(502, {"data": None, "errors": [{"message": TIMED_OUT}]})


def count_nodes(data: object) -> int:
    """Count the items in all of a response's lists, each of which is a node or an edge."""
    if isinstance(data, list):
        return sum(1 + count_nodes(item) for item in data if item is not None)
    return sum(map(count_nodes, data.values())) if isinstance(data, dict) else 0
