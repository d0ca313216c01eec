"""Owners, admins and outside collaborators over time, as three small charts."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from dashboard.models import History
from dashboard.services import history

WIDTH, HEIGHT, MARGIN = 240, 40, 4
LABELS = {"owners": "Owners", "admins": "Repository admins", "outsiders": "Outside collaborators"}


class Trend(NamedTuple):
    """One count over time: its first and last values, and an SVG path for its chart."""

    label: str
    first: int
    last: int
    since: datetime
    path: str


def build_trends(org_history: History) -> list[Trend]:
    """Build the charts of owners, admins and outside collaborators over time."""
    readings = list(history.list_checkpoints(org_history).values_list("at", *LABELS))
    if len(readings) < 2:
        return []
    times, *series = zip(*readings, strict=True)
    return [
        Trend(label, counts[0], counts[-1], times[0], _build_svg_path(times, counts))
        for label, counts in zip(LABELS.values(), series, strict=True)
    ]


def _build_svg_path(times: Sequence[datetime], counts: Sequence[int]) -> str:
    """Return the SVG path of a step chart of the counts."""
    least, most = min(counts), max(counts)
    # Keep one point per pixel, so that a year of checkpoints still gives a short path.
    heights = {
        round((WIDTH - MARGIN) * ((time - times[0]) / (times[-1] - times[0]))): (
            round(HEIGHT - MARGIN - (HEIGHT - 2 * MARGIN) * (count - least) / (most - least))
            if most > least
            else HEIGHT // 2
        )
        for time, count in zip(times, counts, strict=True)
    }
    path, last = f"M0 {heights[0]}", heights[0]
    for x, y in heights.items():
        path, last = (path if y == last else f"{path}H{x}V{y}"), y
    return f"{path}H{WIDTH}"
