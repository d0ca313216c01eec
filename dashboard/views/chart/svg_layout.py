"""Layout for the org chart SVG: trees run left to right, and standalone teams form columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from unicodedata import east_asian_width

from dashboard.org.model import Org, Team
from dashboard.views.chart import cards

CANVAS_WIDTH = 1340
MARGIN = 16
NODE_HEIGHT, HEADING_HEIGHT = 54, 22
MAX_COLUMN_LENGTH = 12
ROW_GAP, LEVEL_GAP, TREE_GAP = 8, 36, 32
PADDING = 10
MAX_LABEL_LENGTH = 60


@dataclass(slots=True)
class Node:
    """One team's box in the SVG org chart."""

    team: Team
    label: str
    counts: str
    maintainers: str
    width: int
    x: int = 0
    y: int = 0
    children: list["Node"] = field(default_factory=list)
    # Set only on the first node in a column of standalone teams.
    heading: str = ""

    @property
    def connectors(self) -> str:
        """An SVG path from this node to each of its children."""
        middle = NODE_HEIGHT // 2
        fork = self.x + self.width + LEVEL_GAP // 2
        first, last = self.children[0].y + middle, self.children[-1].y + middle
        stubs = "".join(f"M{fork} {child.y + middle}H{child.x}" for child in self.children)
        return f"M{self.x + self.width} {self.y + middle}H{fork}M{fork} {first}V{last}{stubs}"


def lay_out_chart(org: Org, roots: list[Team]) -> list[Node]:
    """Return a positioned box for each of these teams and their descendants, for the SVG chart."""
    trees, groups = cards.split_roots(org, roots)
    columns = (column for group in groups for column in _lay_out_columns(org, group))
    blocks = [*(_lay_out_tree(org, root) for root in trees), *columns]
    _place_blocks(blocks)
    return [node for block in blocks for node in block]


def measure_chart(nodes: list[Node]) -> tuple[int, int]:
    """Return the width and height in pixels of an SVG chart with these positioned boxes."""
    width = max((node.x + node.width for node in nodes), default=0) + MARGIN
    return width, max((node.y + NODE_HEIGHT + TREE_GAP for node in nodes), default=MARGIN)


def _lay_out_tree(org: Org, root: Team) -> list[Node]:
    """Return the SVG boxes of a team and its descendants, level by level, placed from (0, 0)."""
    nodes: list[Node] = []
    level, x = [_build_node(org, root)], 0
    while level:
        width = max(node.width for node in level)
        for node in level:
            node.x, node.width = x, width
            node.children = [_build_node(org, team) for team in org.children(node.team)]
        nodes += level
        level, x = [child for node in level for child in node.children], x + width + LEVEL_GAP

    next_y, stack = 0, [nodes[0]]
    while stack:
        node = stack.pop()
        stack += reversed(node.children)
        if not node.children:
            node.y, next_y = next_y, next_y + NODE_HEIGHT + ROW_GAP
    for node in reversed(nodes):
        if node.children:
            first, last = node.children[0].y, node.children[-1].y
            # Center a parent on its children, but keep it within five rows of the first child.
            node.y = min((first + last) // 2, first + 5 * (NODE_HEIGHT + ROW_GAP))
    return nodes


def _place_blocks(blocks: list[list[Node]]) -> None:
    """Move each block (a tree or a column of teams) to the highest free place in the SVG."""
    boxes: list[tuple[int, int, int]] = []  # Left, right and bottom, gaps included.
    for nodes in blocks:
        width = max(node.x + node.width for node in nodes)
        lefts = {MARGIN} | {right for _, right, _ in boxes if right + width <= CANVAS_WIDTH}
        top, left = min(
            (max([MARGIN, *(b for l_, r, b in boxes if l_ < x + width + TREE_GAP and x < r)]), x)
            for x in lefts
        )
        for node in nodes:
            node.x, node.y = node.x + left, node.y + top
        bottom = max(node.y for node in nodes) + NODE_HEIGHT + TREE_GAP
        right = left + width + TREE_GAP
        # Drop boxes within the new box's horizontal span: they no longer affect placement.
        boxes = [box for box in boxes if box[0] < left or box[1] > right] + [(left, right, bottom)]


def _lay_out_columns(org: Org, group: cards.PrefixGroup) -> Iterator[list[Node]]:
    """Yield columns of SVG boxes for a group of teams that have no parent or children."""
    for start in range(0, len(group.teams), MAX_COLUMN_LENGTH):
        nodes = [_build_node(org, team) for team in group.teams[start : start + MAX_COLUMN_LENGTH]]
        nodes[0].heading, width = _shorten_label(group.heading), max(node.width for node in nodes)
        for place, node in enumerate(nodes):
            node.y, node.width = HEADING_HEIGHT + place * (NODE_HEIGHT + ROW_GAP), width
        yield nodes


def _build_node(org: Org, team: Team) -> Node:
    """Return a team's box for the SVG chart, wide enough for its text and not yet positioned."""
    label, counts = _shorten_label(team.name), cards.format_counts(org, team)
    maintainers = _shorten_label(cards.format_maintainers(org, team))
    width = max(
        _estimate_width(label, 13), _estimate_width(counts, 11), _estimate_width(maintainers, 11)
    )
    return Node(team, label, counts, maintainers, width)


def _shorten_label(text: str) -> str:
    """Shorten a long name by cutting its middle, since related teams often differ at the end."""
    name, half = "".join(filter(str.isprintable, text)), MAX_LABEL_LENGTH // 2
    return name if len(name) <= MAX_LABEL_LENGTH else f"{name[:half]}…{name[1 - half :]}"


def _estimate_width(text: str, size: float) -> int:
    """Estimate a label's width in pixels, erring wide because the viewer's font is unknown."""
    return round(sum(map(_estimate_ems, text)) * size) + 2 * PADDING


@lru_cache(maxsize=1024)
def _estimate_ems(character: str) -> float:
    """Estimate a character's width as a fraction of the font size."""
    if character in "mwMW@" or east_asian_width(character) in "WF":
        return 1.0
    return 0.38 if character in "fijlrtI .,-·/" else 0.74 if character.isupper() else 0.63
