"""Encodes and decodes GraphQL node ids."""

from base64 import urlsafe_b64decode, urlsafe_b64encode


def node_id(kind: str, number: int) -> str:
    return f"{kind}_{urlsafe_b64encode(f'{number:09}'.encode()).decode()}"


def parse_node_id(text: str) -> tuple[str, int]:
    """Return a node id's kind and numeric id. The kind is empty if the text is not a node id."""
    kind, _, encoded = text.partition("_")
    try:
        return kind, int(urlsafe_b64decode(encoded))
    except ValueError:
        return "", 0
