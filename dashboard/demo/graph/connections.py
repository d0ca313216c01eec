"""Cursor pagination. A cursor holds the last item's key, so pages do not shift."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from dashboard.demo.messages import node_id, parse_node_id

from ..messages import Json
from .errors import FieldError

T = TypeVar("T")

MAX_FIRST = 100


def connection(
    items: Sequence[T],
    key: Callable[[T], int],
    edge: Callable[[T], Json],
    arguments: Json,
    max_page_size: int,
) -> Json:
    """Return one page of `items` as a GraphQL connection."""
    items = sorted(items, key=key)
    first, after = arguments.get("first"), arguments.get("after")
    if first is None:
        # Without a page size, only the total count is available.
        missing = FieldError("MISSING_PAGINATION_BOUNDARIES", "You must provide a `first` value.")
        unpaged: dict[str, Any] = dict.fromkeys(("edges", "nodes", "pageInfo"), missing)
        return unpaged | {"totalCount": len(items)}
    if not 1 <= first <= MAX_FIRST:
        message = f"Requesting {first} records is outside the `first` limit of {MAX_FIRST} records."
        raise FieldError("EXCESSIVE_PAGINATION", message)
    kind, last_key = ("cursor", 0) if after is None else parse_node_id(after)
    if kind != "cursor":
        raise FieldError("INVALID_CURSOR_ARGUMENTS", f"`{after}` is not a valid cursor.")
    start = bisect_right(items, last_key, key=key)
    edges = [edge(item) for item in items[start : start + min(first, max_page_size)]]
    end = start + len(edges)
    return {
        "edges": edges,
        "nodes": [item["node"] for item in edges],
        "totalCount": len(items),
        "pageInfo": {
            "hasNextPage": end < len(items),
            "endCursor": node_id("cursor", key(items[end - 1])) if edges else None,
        },
    }
