"""Fetches many GraphQL nodes at once, and returns only those that came back complete."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from dashboard.github.errors import Unavailable
from dashboard.github.paging import MAX_PAGES
from dashboard.github.queries import NodeQuery
from dashboard.github.query_replies import QueryError
from dashboard.github.transport import Transport

T = TypeVar("T")
Node = dict[str, Any]
# Cursors by node id, then by the name of each list that has more pages.
Cursors = Mapping[str, Mapping[str, str]]

# A single failing node may just be too large. This many in a row mean that GitHub is down.
FAILURES_THAT_MEAN_AN_OUTAGE = 2
_MALFORMED_NODE_ERRORS = (msgspec.ValidationError, KeyError, TypeError)


class _Nodes(Struct):
    nodes: list[Node | None] | None = None


def read_nodes(
    transport: Transport,
    query: NodeQuery,
    ids: Sequence[str],
    shape: type[T],
    *,
    retry: bool = True,
    **variables: str,
) -> dict[str, T]:
    """Fetch nodes by id, with every page of their nested lists. Nodes that fail are omitted.

    A failed call is split in half and retried. Without `retry`, its error is raised instead.
    """
    batch, whole = _Batch(transport, query, variables, retry), {}
    unfinished = batch.fetch(ids, {})
    for _ in range(MAX_PAGES):
        cursors = {}
        for node_id, node in unfinished.items():
            with suppress(*_MALFORMED_NODE_ERRORS):
                if more := _get_next_cursors(query, node):
                    cursors[node_id] = more
                else:
                    whole[node_id] = msgspec.convert(node, shape)
        if not cursors:
            break
        unfinished = {
            node_id: unfinished[node_id]
            for node_id, later in batch.later_pages(cursors).items()
            if _append_pages(unfinished[node_id], later, cursors[node_id])
        }
    if batch.failures and not whole:
        raise batch.failures[-1]
    return whole


def _get_next_cursors(query: NodeQuery, node: Node) -> dict[str, str]:
    pages = {name: node[name]["pageInfo"] for name in query.lists}
    return {name: page["endCursor"] for name, page in pages.items() if page["hasNextPage"]}


def _append_pages(node: Node, later: Node, cursors: Mapping[str, str]) -> bool:
    """Append the next pages to a node's lists. Return False if a page is malformed or loops."""
    try:
        for name, cursor in cursors.items():
            page = later[name]
            if page["pageInfo"]["hasNextPage"] and page["pageInfo"]["endCursor"] in (None, cursor):
                return False
            items = "edges" if "edges" in page else "nodes"
            node[name][items] += page[items]
            node[name]["pageInfo"] = page["pageInfo"]
    except _MALFORMED_NODE_ERRORS:
        return False
    return True


class _Batch(Struct):
    transport: Transport
    query: NodeQuery
    variables: dict[str, str]
    retry: bool
    # Failed single-node calls since the last successful call.
    failures: list[Unavailable] = []
    # The most nodes that one call has returned. Later pages use this size, to avoid more timeouts.
    capacity: int = 1

    def later_pages(self, cursors: Cursors) -> dict[str, Node]:
        """Fetch the next page of each unfinished node, in batches.

        Batching matters because each child of a team with many repositories may list them all.
        """
        ids, size = list(cursors), self.capacity
        nodes: dict[str, Node] = {}
        for at in range(0, len(ids), size):
            nodes |= self.fetch(ids[at : at + size], cursors)
        return nodes

    def fetch(self, ids: Sequence[str], cursors: Cursors) -> dict[str, Node]:
        """Fetch nodes, splitting a call that fails in half until the parts succeed."""
        alone = len(ids) == 1
        try:
            nodes, failed = self._call(ids, cursors, retry=alone and self.retry)
        except Unavailable as error:
            if not self.retry:
                raise
            nodes, failed = {}, list(ids)
            if alone:
                self.failures.append(error)
                if len(self.failures) >= FAILURES_THAT_MEAN_AN_OUTAGE:
                    raise
        self.capacity = max(self.capacity, len(nodes))
        middle = (len(failed) + 1) // 2
        for half in filter(None, () if alone else (failed[:middle], failed[middle:])):
            nodes |= self.fetch(half, cursors)
        return nodes

    def _call(
        self, ids: Sequence[str], cursors: Cursors, *, retry: bool
    ) -> tuple[dict[str, Node], list[str]]:
        """Make one call. Return the nodes without errors, and the ids that are worth retrying."""
        if cursors:
            returned, errors = self._fetch_next_pages(ids, cursors, retry)
        else:
            returned, errors = self._fetch_first_pages(ids, retry)
        self.failures.clear()
        failed: set[str] = set()
        refused: set[str] = set()
        for error in errors:
            # An error that names no node could have truncated any of them.
            affected = [key for at, key in enumerate(ids) if _is_about_node(error, at)] or ids
            failed.update(affected)
            if error.refusal:
                refused.update(affected)
        nodes = {
            key: node
            for key, node in zip(ids, returned, strict=False)
            if node and key not in failed
        }
        return nodes, [key for key in ids if key in failed - refused]

    def _fetch_first_pages(
        self, ids: Sequence[str], retry: bool
    ) -> tuple[list[Node | None], list[QueryError]]:
        data, errors = self.transport.query(
            self.query.first_pages(), _Nodes, retry=retry, ids=list(ids), **self.variables
        )
        return data.nodes or [], errors

    def _fetch_next_pages(
        self, ids: Sequence[str], cursors: Cursors, retry: bool
    ) -> tuple[list[Node | None], list[QueryError]]:
        variables = dict(self.variables)
        for at, key in enumerate(ids):
            variables |= {
                f"{name}{at}": value for name, value in {"id": key, **cursors[key]}.items()
            }
        document = self.query.later_pages([cursors[key] for key in ids])
        data, errors = self.transport.query(
            document, dict[str, Node | None], retry=retry, **variables
        )
        return [data.get(f"node{at}") for at in range(len(ids))], errors


def _is_about_node(error: QueryError, position: int) -> bool:
    path = error.path or []
    return path[:2] == ["nodes", position] or path[:1] == [f"node{position}"]
