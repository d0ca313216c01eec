"""Lays teams out as an org chart: trees run left to right, and lone teams are packed below."""

from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache
from unicodedata import east_asian_width

from dashboard.org.model import Org, Team
from dashboard.views.common.counts import member_count, repo_count

CANVAS_WIDTH = 1340
MARGIN = 16
NODE_HEIGHT, CHIP_HEIGHT = 42, 26
ROW_GAP, LEVEL_GAP, TREE_GAP, CHIP_GAP = 8, 36, 32, 6
PADDING = 10
LONGEST_LABEL = 46


@dataclass(slots=True)
class Node:
    team: Team
    label: str
    counts: str
    width: int
    x: int = 0
    y: int = 0
    children: list["Node"] = field(default_factory=list)
    # Teams below this one that are left out, to keep the page small.
    omitted: int = 0

    @property
    def connectors(self) -> str:
        """An SVG path from this node to each of its children."""
        middle = NODE_HEIGHT // 2
        fork = self.x + self.width + LEVEL_GAP // 2
        first, last = self.children[0].y + middle, self.children[-1].y + middle
        stubs = "".join(f"M{fork} {child.y + middle}H{child.x}" for child in self.children)
        return f"M{self.x + self.width} {self.y + middle}H{fork}M{fork} {first}V{last}{stubs}"


@dataclass
class Chart:
    nodes: list[Node] = field(default_factory=list)
    chips: list[Node] = field(default_factory=list)
    width: int = 0
    height: int = MARGIN
    chips_heading_y: int = 0


def lay_out(org: Org, roots: list[Team], most_per_tree: int) -> Chart:
    chart = Chart()
    alone = [team for team in roots if not org.children(team)] if len(roots) > 1 else []
    trees = [_tree(org, root, most_per_tree) for root in roots if org.children(root) or not alone]
    _pack_trees(chart, trees)
    if alone:
        _pack_chips(chart, [_chip(org, team) for team in alone])
    chart.width = max((n.x + n.width for n in chart.nodes + chart.chips), default=0) + MARGIN
    return chart


def _tree(org: Org, root: Team, most: int) -> list[Node]:
    """Nodes level by level, placed with the tree's top left corner at the origin."""
    nodes, depths = [_node(org, root)], [0]
    waiting = deque([(nodes[0], 0)])
    while waiting:
        parent, depth = waiting.popleft()
        for team in org.children(parent.team):
            if len(nodes) >= most:
                parent.omitted += len(org.subtree(team))
                continue
            nodes.append(_node(org, team))
            depths.append(depth + 1)
            parent.children.append(nodes[-1])
            waiting.append((nodes[-1], depth + 1))

    widths = [0] * (depths[-1] + 1)
    for node, depth in zip(nodes, depths, strict=True):
        if node.omitted:
            node.width = max(node.width, _width(f"{node.counts} +{node.omitted} more", 11))
        widths[depth] = max(widths[depth], node.width)
    for node, depth in zip(nodes, depths, strict=True):
        node.x, node.width = sum(widths[:depth]) + depth * LEVEL_GAP, widths[depth]

    next_y, stack = 0, [nodes[0]]
    while stack:
        node = stack.pop()
        stack += reversed(node.children)
        if not node.children:
            node.y, next_y = next_y, next_y + NODE_HEIGHT + ROW_GAP
    for node in reversed(nodes):
        if node.children:
            first, last = node.children[0].y, node.children[-1].y
            # Centred on its children, unless that would put it a long scroll away from the first.
            node.y = min((first + last) // 2, first + 5 * (NODE_HEIGHT + ROW_GAP))
    return nodes


def _pack_trees(chart: Chart, trees: list[list[Node]]) -> None:
    """Tallest first, each tree goes to the highest place where it fits."""
    boxes: list[tuple[int, int, int]] = []  # Left, right and bottom, gaps included.
    for nodes in sorted(trees, key=lambda nodes: -max(node.y for node in nodes)):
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
        # A box wholly under the new one can no longer decide anything.
        boxes = [box for box in boxes if box[0] < left or box[1] > right] + [(left, right, bottom)]
        chart.nodes += nodes
        chart.height = max(chart.height, bottom)


def _pack_chips(chart: Chart, chips: list[Node]) -> None:
    chart.chips, chart.chips_heading_y = chips, chart.height + 12
    x, y = MARGIN, chart.height + 24
    for chip in chips:
        if x > MARGIN and x + chip.width > CANVAS_WIDTH:
            x, y = MARGIN, y + CHIP_HEIGHT + CHIP_GAP
        chip.x, chip.y, x = x, y, x + chip.width + CHIP_GAP
    chart.height = y + CHIP_HEIGHT + MARGIN


def _node(org: Org, team: Team) -> Node:
    people, repos = member_count(org, team.id), repo_count(org, team.id)
    counts = (
        f"{people} {'person' if people == '1' else 'people'} · {repos} repo{'s' * (repos != '1')}"
    )
    label = _label(team)
    return Node(team, label, counts, max(_width(label, 13), _width(counts, 11)))


def _chip(org: Org, team: Team) -> Node:
    label, counts = _label(team), f"{member_count(org, team.id)} · {repo_count(org, team.id)}"
    return Node(team, label, counts, _width(f"{label} {counts}", 11.5))


def _label(team: Team) -> str:
    """Long names are cut in the middle, since related teams tend to differ at the end."""
    name, half = "".join(filter(str.isprintable, team.name)), LONGEST_LABEL // 2
    return name if len(name) <= LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def _width(text: str, size: float) -> int:
    """An estimate that errs wide, as the reader's font is not known."""
    return round(sum(map(_ems, text)) * size) + 2 * PADDING


@lru_cache(maxsize=1024)
def _ems(character: str) -> float:
    if character in "mwMW@" or east_asian_width(character) in "WF":
        return 1.0
    return 0.38 if character in "fijlrtI .,-·/" else 0.74 if character.isupper() else 0.63
