"""Cursor paging."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..messages import Json
from ..node_ids import node_id, parse_node_id
from .errors import Refusal

T = TypeVar("T")

MAX_FIRST = 100


def connection(
    items: Sequence[T], edge: Callable[[T], Json], arguments: Json, max_page_size: int
) -> Json:
    first, after = arguments.get("first"), arguments.get("after")
    if first is None:
        # Only a count can be had without a page size.
        missing = Refusal("MISSING_PAGINATION_BOUNDARIES", "You must provide a `first` value.")
        unpaged: dict[str, Any] = dict.fromkeys(("edges", "nodes", "pageInfo"), missing)
        return unpaged | {"totalCount": len(items)}
    if not 1 <= first <= MAX_FIRST:
        message = f"Requesting {first} records is outside the `first` limit of {MAX_FIRST} records."
        raise Refusal("EXCESSIVE_PAGINATION", message)
    kind, start = ("cursor", 0) if after is None else parse_node_id(after)
    if kind != "cursor":
        raise Refusal("INVALID_CURSOR_ARGUMENTS", f"`{after}` is not a valid cursor.")
    edges = [edge(item) for item in items[start : start + min(first, max_page_size)]]
    end = start + len(edges)
    return {
        "edges": edges,
        "nodes": [item["node"] for item in edges],
        "totalCount": len(items),
        "pageInfo": {
            "hasNextPage": end < len(items),
            "endCursor": node_id("cursor", end) if edges else None,
        },
    }
