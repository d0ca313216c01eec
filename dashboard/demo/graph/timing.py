"""How long a GraphQL call takes, and what GitHub answers when that is too long."""

from ..messages import Reply

TIMEOUT_SECONDS = 10
TIMED_OUT = "Something went wrong while executing your query. This may be the result of a timeout."


def timed_out() -> Reply:
    return Reply(502, {"data": None, "errors": [{"message": TIMED_OUT}]})


def count_nodes(data: object) -> int:
    """Every list in the schema holds nodes or their edges, under whatever alias."""
    if isinstance(data, list):
        return sum(1 + count_nodes(item) for item in data if item is not None)
    return sum(map(count_nodes, data.values())) if isinstance(data, dict) else 0
