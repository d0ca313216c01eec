"""The opaque ids that link a REST object to its GraphQL node."""

from base64 import urlsafe_b64decode, urlsafe_b64encode


def node_id(kind: str, number: int) -> str:
    return f"{kind}_{urlsafe_b64encode(f'{number:09}'.encode()).decode()}"


def parse_node_id(text: str) -> tuple[str, int]:
    """The kind and numeric id, or an empty kind for text that is no node id."""
    kind, _, encoded = text.partition("_")
    try:
        return kind, int(urlsafe_b64decode(encoded))
    except ValueError:
        return "", 0
