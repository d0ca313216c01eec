"""Reads and writes YAML with every scalar as a string, with line numbers and size limits."""

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from dashboard.exchange.problems import EMPTY_FILE, BadFile

# A level of teams takes two levels of YAML.
MAX_DEPTH = 128
MAX_VALUES = 500_000
_TOO_DEEP = f"The YAML nests deeper than the limit of {MAX_DEPTH} levels."
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
# What YAML 1.1 and Go read as a boolean or null. Every other type starts with no letter.
_KEYWORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}
_NULLS = ("", "~", "null", "Null", "NULL")


def parse(text: str) -> Node:
    """Parse YAML into a tree of nodes, or raise BadFile if it is invalid or too large."""
    try:
        _check_limits(text)
        node: Node | None = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # The parser's own limit, met as it looks ahead.
            raise BadFile(_TOO_DEEP) from None
        line = f"Line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise BadFile(
            f"{line}this is not valid YAML ({error.problem}). Look there for tabs, unusual spaces "
            "and missing quotation marks."
        ) from None
    except yaml.YAMLError:
        raise BadFile("The YAML contains a control character. Remove it.") from None
    if node is None:
        raise BadFile(EMPTY_FILE)
    return node


def dump_as_text(value: object) -> str:
    """Write nested dicts, lists and strings so that every YAML version reads each string back."""
    return str(yaml.serialize(_build_node(value), Dumper=_DUMPER, allow_unicode=True))


def _build_node(value: object) -> Node:
    """Convert a value to a YAML node, quoting any string that could be read as another type."""
    if isinstance(value, dict):
        pairs = [(_build_node(key), _build_node(item)) for key, item in value.items()]
        return MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if isinstance(value, list):
        items = list(map(_build_node, value))
        return SequenceNode("tag:yaml.org,2002:seq", items, flow_style=False)
    text, style = str(value), None
    if not text.isprintable():  # Versions disagree on what ends a line, so those are escaped.
        style = '"'
    elif not text[:1].isalpha() or text.lower() in _KEYWORDS:
        style = "'"
    return ScalarNode("tag:yaml.org,2002:str", text, style=style)


def format_position(node: Node) -> str:
    """Return a node's position for an error message, such as "Line 12"."""
    return f"Line {node.start_mark.line + 1}"


def is_null(node: Node) -> bool:
    """Return whether a YAML node is an unquoted null, or is empty."""
    return isinstance(node, ScalarNode) and not node.style and node.value in _NULLS


def read_text(node: Node, what: str) -> str:
    """Return a scalar node's text, or raise BadFile. `what` names the node in the error."""
    if not isinstance(node, ScalarNode) or "\0" in node.value:
        raise BadFile(f"{format_position(node)}: {what} must be plain text.")
    return str(node.value)


def read_list(node: Node, what: str) -> list[Node]:
    """Return a list node's items, or raise BadFile. Null counts as an empty list."""
    if not (is_null(node) or isinstance(node, SequenceNode)):
        raise BadFile(
            f"{format_position(node)}: {what} must be a list, with a dash before each entry."
        )
    return [] if is_null(node) else list(node.value)


def read_mapping(node: Node, what: str) -> dict[str, tuple[Node, Node]]:
    """Return a mapping's (key, value) nodes by key text, with `<<` merges applied."""
    if not (is_null(node) or isinstance(node, MappingNode)):
        raise BadFile(f"{format_position(node)}: {what} must be a mapping of names to values.")
    merged: dict[str, tuple[Node, Node]] = {}
    own: dict[str, tuple[Node, Node]] = {}
    for key, value in [] if is_null(node) else node.value:
        name = read_text(key, "a name")
        if name == "<<" and isinstance(key, ScalarNode) and not key.style:
            for source in value.value if isinstance(value, SequenceNode) else [value]:
                merged = read_mapping(source, what) | merged
        elif name in own:
            raise BadFile(f"{format_position(key)}: {name} is given twice. Keep one.")
        else:
            own[name] = key, value
    return merged | own


def _check_limits(text: str) -> None:
    """Raise BadFile if the YAML would be too large or too deep with its aliases expanded.

    The aliases are counted without being expanded.
    """
    sizes: dict[str, tuple[int, int]] = {}  # By anchor: its values, and its levels.
    open_nodes: list[tuple[str | None, int, int]] = []  # Anchor, values before it, deepest before.
    values = deepest = 0
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, values, deepest))
            values, deepest = values + 1, len(open_nodes)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, deepest_before = open_nodes.pop()
            if anchor:
                sizes[anchor] = values - values_before, deepest - len(open_nodes)
            deepest = max(deepest, deepest_before)
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, *_ in open_nodes):
                values += MAX_VALUES  # A recursive alias would expand forever.
            size, levels = sizes.get(event.anchor or "", (1, 0))
            values, deepest = values + size, max(deepest, len(open_nodes) + levels)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if deepest > MAX_DEPTH:
            raise BadFile(_TOO_DEEP)
        if values > MAX_VALUES:
            raise BadFile(f"The YAML expands to more than the limit of {MAX_VALUES:,} values.")
