"""Reads many GraphQL nodes at once, each either whole or not at all."""

from collections.abc import Sequence
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from dashboard.github.errors import Unavailable
from dashboard.github.paging import MAX_PAGES
from dashboard.github.transport import Transport

T = TypeVar("T")
Node = dict[str, Any]

# One node that fails alone may be too heavy. This many in a row mean that GitHub is down.
FAILURES_THAT_MEAN_AN_OUTAGE = 2


class _Nodes(Struct):
    nodes: list[Node | None] | None = None


def read_nodes(
    transport: Transport, document: str, ids: Sequence[str], shape: type[T], **variables: str
) -> dict[str, T]:
    """Nodes by id, with their nested lists read to the end. One that failed is left out."""
    query, whole = _Query(transport, document, variables), {}
    for node_id, node in query.first_pages(ids).items():
        try:
            if query.read_remaining_pages(node_id, node):
                whole[node_id] = msgspec.convert(node, shape)
        except (msgspec.ValidationError, KeyError, TypeError):  # A null where data belongs.
            continue
    if query.failures and not whole:
        raise query.failures[-1]
    return whole


class _Query(Struct):
    transport: Transport
    document: str
    variables: dict[str, str]
    # Of single nodes, since GitHub last answered.
    failures: list[Unavailable] = []

    def first_pages(self, ids: Sequence[str]) -> dict[str, Node]:
        """A batch that was too heavy is halved until its parts go through."""
        if len(ids) == 1:
            return self._fetch_alone(ids[0])
        try:
            nodes, failed = self._fetch(ids, retry=False)
        except Unavailable:
            nodes, failed = {}, list(ids)
        middle = (len(failed) + 1) // 2
        for half in filter(None, (failed[:middle], failed[middle:])):
            nodes |= self.first_pages(half)
        return nodes

    def read_remaining_pages(self, node_id: str, node: Node) -> bool:
        lists = {name: value for name, value in node.items() if isinstance(value, dict)}
        for _ in range(MAX_PAGES):
            cursors = {
                name: connection["pageInfo"]["endCursor"]
                for name, connection in lists.items()
                if connection["pageInfo"]["hasNextPage"]
            }
            if not cursors:
                return True
            more = self._fetch_alone(node_id, **cursors).get(node_id)
            if more is None:
                return False
            for name, cursor in cursors.items():
                page = more[name]
                if page["pageInfo"] == {"hasNextPage": True, "endCursor": cursor}:
                    return False
                items = "edges" if "edges" in page else "nodes"
                lists[name][items] += page[items]
                lists[name]["pageInfo"] = page["pageInfo"]
        return False

    def _fetch_alone(self, node_id: str, **cursors: str) -> dict[str, Node]:
        try:
            return self._fetch([node_id], retry=True, **cursors)[0]
        except Unavailable as error:
            self.failures.append(error)
            if len(self.failures) >= FAILURES_THAT_MEAN_AN_OUTAGE:
                raise
            return {}

    def _fetch(
        self, ids: Sequence[str], *, retry: bool, **cursors: str
    ) -> tuple[dict[str, Node], list[str]]:
        """The nodes that came back clean, and the ids that are worth another try."""
        data, errors = self.transport.query(
            self.document, _Nodes, retry=retry, ids=list(ids), **self.variables, **cursors
        )
        self.failures.clear()
        failed: set[int] = set()
        refused: set[int] = set()
        for error in errors:
            # An error that points at no node could have cut any of them short.
            pointed_at = {step for step in (error.path or [])[1:2] if isinstance(step, int)}
            positions = pointed_at or set(range(len(ids)))
            failed |= positions
            if error.refusal:
                refused |= positions
        nodes = {
            node_id: node
            for position, (node_id, node) in enumerate(zip(ids, data.nodes or [], strict=False))
            if node and position not in failed
        }
        return nodes, [node_id for at, node_id in enumerate(ids) if at in failed - refused]
