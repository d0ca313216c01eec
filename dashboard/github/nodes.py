"""Reads many GraphQL nodes at once, each either whole or not at all."""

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
# By node id, then by the name of each list that has more.
Cursors = Mapping[str, Mapping[str, str]]

# One node that fails alone may be too heavy. This many in a row mean that GitHub is down.
FAILURES_THAT_MEAN_AN_OUTAGE = 2
_NULL_WHERE_DATA_BELONGS = (msgspec.ValidationError, KeyError, TypeError)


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
    """Nodes by id, with their nested lists read to the end. One that failed is left out.

    Without `retry`, a call that fails as a whole is raised, and not made again in halves.
    """
    batch, whole = _Batch(transport, query, variables, retry), {}
    unfinished = batch.fetch(ids, {})
    for _ in range(MAX_PAGES):
        cursors = {}
        for node_id, node in unfinished.items():
            with suppress(*_NULL_WHERE_DATA_BELONGS):
                if more := _cursors(query, node):
                    cursors[node_id] = more
                else:
                    whole[node_id] = msgspec.convert(node, shape)
        if not cursors:
            break
        unfinished = {
            node_id: unfinished[node_id]
            for node_id, later in batch.later_pages(cursors).items()
            if _extend(unfinished[node_id], later, cursors[node_id])
        }
    if batch.failures and not whole:
        raise batch.failures[-1]
    return whole


def _cursors(query: NodeQuery, node: Node) -> dict[str, str]:
    pages = {name: node[name]["pageInfo"] for name in query.lists}
    return {name: page["endCursor"] for name, page in pages.items() if page["hasNextPage"]}


def _extend(node: Node, later: Node, cursors: Mapping[str, str]) -> bool:
    """False if a page is broken, or leads back to itself."""
    try:
        for name, cursor in cursors.items():
            page = later[name]
            if page["pageInfo"]["hasNextPage"] and page["pageInfo"]["endCursor"] in (None, cursor):
                return False
            items = "edges" if "edges" in page else "nodes"
            node[name][items] += page[items]
            node[name]["pageInfo"] = page["pageInfo"]
    except _NULL_WHERE_DATA_BELONGS:
        return False
    return True


class _Batch(Struct):
    transport: Transport
    query: NodeQuery
    variables: dict[str, str]
    retry: bool
    # Of single nodes, since GitHub last answered.
    failures: list[Unavailable] = []
    # The most nodes that one call has returned, so that a time-out is not met again on each page.
    capacity: int = 1

    def later_pages(self, cursors: Cursors) -> dict[str, Node]:
        """Together, since each child of a team with many repositories may list them all again."""
        ids, size = list(cursors), self.capacity
        nodes: dict[str, Node] = {}
        for at in range(0, len(ids), size):
            nodes |= self.fetch(ids[at : at + size], cursors)
        return nodes

    def fetch(self, ids: Sequence[str], cursors: Cursors) -> dict[str, Node]:
        """A call that was too heavy is halved until its parts go through."""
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
        """The nodes that came back clean, and the ids that are worth another try."""
        if cursors:
            returned, errors = self._later(ids, cursors, retry)
        else:
            returned, errors = self._first(ids, retry)
        self.failures.clear()
        failed: set[str] = set()
        refused: set[str] = set()
        for error in errors:
            # An error that points at no node could have cut any of them short.
            affected = [key for at, key in enumerate(ids) if _points_at(error, at)] or ids
            failed.update(affected)
            if error.refusal:
                refused.update(affected)
        nodes = {
            key: node
            for key, node in zip(ids, returned, strict=False)
            if node and key not in failed
        }
        return nodes, [key for key in ids if key in failed - refused]

    def _first(self, ids: Sequence[str], retry: bool) -> tuple[list[Node | None], list[QueryError]]:
        data, errors = self.transport.query(
            self.query.first_pages(), _Nodes, retry=retry, ids=list(ids), **self.variables
        )
        return data.nodes or [], errors

    def _later(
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


def _points_at(error: QueryError, position: int) -> bool:
    path = error.path or []
    return path[:2] == ["nodes", position] or path[:1] == [f"node{position}"]
