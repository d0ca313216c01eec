"""GraphQL failures, which arrive with HTTP 200 and carry a `type`."""


class Refusal(Exception):
    """Nulls the field being resolved and adds an entry to the reply's `errors`."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def unresolved(node_id: str) -> Refusal:
    return Refusal("NOT_FOUND", f"Could not resolve to a node with the global id of '{node_id}'")
