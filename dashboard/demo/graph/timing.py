"""Simulates slow GraphQL calls and GitHub's timeout response."""

from ..messages import Reply

TIMEOUT_SECONDS = 10
TIMED_OUT = "Something went wrong while executing your query. This may be the result of a timeout."


def timed_out() -> Reply:
    return Reply(502, {"data": None, "errors": [{"message": TIMED_OUT}]})


def count_nodes(data: object) -> int:
    """Count the items in all of a response's lists, each of which is a node or an edge."""
    if isinstance(data, list):
        return sum(1 + count_nodes(item) for item in data if item is not None)
    return sum(map(count_nodes, data.values())) if isinstance(data, dict) else 0
