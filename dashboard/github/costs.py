"""Estimates which hourly rate limit a call counts against, and how much of it the call uses."""

import re
from collections.abc import Mapping
from functools import lru_cache
from math import ceil
from typing import Any

from dashboard.github.errors import CORE, GRAPHQL
from dashboard.github.hosts import Host

_RESOURCES = {
    r"/search/code(\?|$)": "code_search",
    r"/search/": "search",
    r"/(orgs|organizations)/[^/]+/audit-log(\?|$)": "audit_log",
}


def predict_resource(host: Host, url: str) -> str:
    """Return the `x-ratelimit-resource` that GitHub is expected to answer with."""
    if url == host.graphql:
        return GRAPHQL
    path = url.removeprefix(host.rest)
    return next((name for route, name in _RESOURCES.items() if re.match(route, path)), CORE)


def estimate_points(document: str, variables: Mapping[str, Any]) -> int:
    """Estimate a GraphQL query's cost: one point per 100 lists, assuming that pages are full."""
    return max(1, ceil(_count_lists(document) * len(variables.get("ids", [None])) / 100))


@lru_cache(maxsize=100)
def _count_lists(document: str) -> int:
    # How many objects each open brace selects from.
    counts, page_size, lists = [1], 1, 0
    for token in re.finditer(r"first: (\d+)|[{}]", document):
        if token[1]:
            lists, page_size = lists + counts[-1], int(token[1])
        elif token[0] == "{":
            counts.append(counts[-1] * page_size)
            page_size = 1
        else:
            counts.pop()
    return lists
