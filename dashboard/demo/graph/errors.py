"""GraphQL errors, which are sent with HTTP 200 and have a `type`."""


class FieldError(Exception):
    """An error that makes the current field null and adds an entry to the response's `errors`."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def build_unresolved_error(node_id: str) -> FieldError:
    return FieldError("NOT_FOUND", f"Could not resolve to a node with the global id of '{node_id}'")
