"""Prepares timeline entries for display."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from dashboard.models import ChangeRow, History
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.history.reverting import is_revertible, was_reverted
from dashboard.org.model import Org
from dashboard.org.wording import Difference, format_utc, join_names
from dashboard.services import history
from dashboard.views.common import links

MOST_LINES = 30
MAX_REQUESTS = 3
_ROLES = (LineKind.GRANT, LineKind.MEMBER, LineKind.INDIVIDUAL)
_LEADS = (LineKind.STANDING, LineKind.TEAM, LineKind.REPO)
_LABELS = dict.fromkeys(_ROLES, "Role") | {
    LineKind.BASE: "Base permission",
    LineKind.PARENT: "Parent",
    LineKind.DESCRIPTION: "Description",
}


WIDTH, HEIGHT, MARGIN = 240, 40, 4
LABELS = {"owners": "Owners", "admins": "Repository admins", "outsiders": "Outside collaborators"}


@dataclass(frozen=True)
class LineDisplay:
    """One line of a timeline entry, ready for the template."""

    summary: str
    differences: list[Difference]
    url: str
    # Empty if the line has the same author as its entry.
    by: str


@dataclass(frozen=True)
class EntryDisplay:
    """One timeline entry, ready for the template."""

    entry: TimelineEntry
    key: str
    by: str
    # None if the entry is shown with a single time.
    earliest: datetime | None
    time: datetime
    title: str
    url: str
    differences: list[Difference]
    lines: list[LineDisplay]
    more_lines: int
    reason: str
    approved: list[ChangeRow]
    revert_url: str
    on_github_url: str
    undone: bool
    until: datetime | None
    ends_access: bool

    @property
    def line_count(self) -> int:
        return len(self.lines) + self.more_lines


def build_entry_displays(
    org: Org, org_history: History, items: Sequence[history.TimelineItem]
) -> list[EntryDisplay]:
    """Prepare timeline entries for display, with their reasons, links and revert status."""
    logged = history.load_change_rows(line for item in items for line in item.lines[:MOST_LINES])
    few = [item.entry for item in items if len(item.entry.lines) <= MOST_LINES]
    others = history.list_related_lines(
        org_history, (line for entry in few for line in entry.lines)
    )
    return [
        _build_row(org, item, logged, item.entry in few and was_reverted(item.entry, others))
        for item in items
    ]


def get_entry_title(entry: TimelineEntry, wanted: Sequence[Line]) -> str:
    """Return a timeline entry's title.

    For a group of similar lines, it names the first that matches the filters and counts the rest.
    """
    if entry.lines[0].kind in _LEADS or len(entry.lines) == 1:
        return entry.lines[0].display_summary
    return f"{wanted[0].display_summary}, and {len(entry.lines) - 1:,} more like it"


def _build_row(
    org: Org, item: history.TimelineItem, logged: dict[int, ChangeRow], undone: bool
) -> EntryDisplay:
    entry, first = item.entry, _build_line_row(org, item.entry.lines[0])
    rows = [logged[x.row_id] for x in item.lines[:MOST_LINES] if x.row_id in logged]
    change, several = rows[0].change if rows else None, len(entry.lines) > 1
    lead = entry.lines[0]
    has_lead = lead.kind in _LEADS and change is None
    # If one line caused the others, the title, author and time describe only that line.
    described = [lead] if has_lead else entry.lines
    by = _describe_authors(described)
    listed_lines = [x for x in item.lines if several and not (has_lead and x is lead)]
    title = change.title if change and several else get_entry_title(entry, item.lines)
    can_revert = item.key and is_revertible(entry) and not (org.viewer.read_only or undone)
    return EntryDisplay(
        entry,
        item.key,
        by,
        *_get_period(described, one_change=change is not None),
        title,
        reverse("change", args=[org.login, change.id]) if change else first.url,
        [] if several else first.differences,
        [_build_line_row(org, line, by) for line in listed_lines[:MOST_LINES]],
        len(listed_lines[MOST_LINES:]),
        change.reason if change else "",
        list({row.request_id: row for row in rows if row.request_id}.values())[:MAX_REQUESTS],
        reverse("history-revert", args=[org.login, *item.key.split("-")]) if can_revert else "",
        "" if change or undone else _get_github_settings_url(org, lead),
        undone,
        max((row.until for row in rows if row.until), default=None),
        bool(change and change.ends_access),
    )


def _describe_authors(lines: Sequence[Line]) -> str:
    """Name the authors of some lines, without crediting them with lines that have none."""
    names = list(dict.fromkeys(name for line in lines for name in line.authors))
    if not names:
        return "someone"
    return join_names(names if all(line.by for line in lines) else [*names, "someone unknown"])


def _get_period(lines: Sequence[Line], *, one_change: bool) -> tuple[datetime | None, datetime]:
    """Return the two times that some lines happened between, or None and their one time."""
    earliest, time = min(line.earliest for line in lines), max(line.time for line in lines)
    in_steps = one_change and all(line.earliest == line.time for line in lines)
    return None if in_steps or format_utc(earliest) == format_utc(time) else earliest, time


def _build_line_row(org: Org, line: Line, entry_by: str = "") -> LineDisplay:
    obvious = line.kind in _ROLES and line.adds and line.after != "maintainer"
    obvious |= line.kind is LineKind.MEMBER and "member" in (line.before, line.after)
    label = "" if obvious else _LABELS.get(line.kind, "")
    differences = [Difference(label, line.before, line.after)] if label else []
    by = _describe_authors([line])
    return LineDisplay(
        line.display_summary, differences, _get_subject_url(org, line), "" if by == entry_by else by
    )


def _get_subject_url(org: Org, line: Line) -> str:
    """Return the URL of a line's team, repository or person.

    If it no longer exists, link to a past page from when it did.
    """
    team, repo = org.teams.get(line.team_id), org.repos.get(line.repo_id)
    if team:
        return links.team_url(org, team)
    if repo and not line.team_id:
        return links.repo_url(org, repo)
    if (person := org.people.get(line.person_id)) and not (line.team_id or line.repo_id):
        return links.person_url(org, person)
    subjects = (
        ("teams", line.team_slug, line.team_id),
        ("repos", line.repo_name, line.repo_id),
        ("people", line.login, line.person_id),
    )
    when = line.time - timedelta(microseconds=1) if line.removes else line.time
    return next(
        (
            f"{links.build_url(org.login, section, name)}?"
            + urlencode({"at": when.isoformat(), "id": key})
            for section, name, key in subjects
            if key and name and (line.removes or line.earliest != line.time)
        ),
        "",
    )


def _get_github_settings_url(org: Org, line: Line) -> str:
    """Return the GitHub settings URL for a change that teamsui cannot revert, or else ""."""
    if line.kind is LineKind.STANDING and not line.removes:
        return f"{links.org_on_github(org)}/people?{urlencode({'query': line.login})}"
    if line.kind is LineKind.BASE:
        return links.org_settings_on_github(org, "member_privileges")
    if line.kind is LineKind.VISIBILITY and (repo := org.repos.get(line.repo_id)):
        return f"{links.repo_on_github(org, repo)}/settings"
    return ""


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
