"""Prepares the timeline's changes, and its charts of counts over time, for display."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from dashboard.models import ChangeRow, History
from dashboard.org.history.diffs import Diff, DiffKind
from dashboard.org.history.entries import FilteredEntry, TimelineEntry
from dashboard.org.history.reverting import is_revertible, was_reverted
from dashboard.org.model import Org
from dashboard.org.wording import Difference, format_utc, join_names
from dashboard.services import history
from dashboard.views.common import links

MAX_DIFFS = 30
MAX_REQUESTS = 3
_ROLES = (DiffKind.GRANT, DiffKind.MEMBER, DiffKind.COLLABORATOR)
_LEADS = (DiffKind.STANDING, DiffKind.TEAM, DiffKind.REPO)
_LABELS = dict.fromkeys(_ROLES, "Role") | {
    DiffKind.BASE: "Base permission",
    DiffKind.PARENT: "Parent",
    DiffKind.DESCRIPTION: "Description",
}
WIDTH, HEIGHT, MARGIN = 240, 40, 4
LABELS = {"owners": "Owners", "admins": "Repository admins", "outsiders": "Outside collaborators"}


class EntryDisplay:
    """One change on the timeline, with everything that `history/entry.html` shows about it."""

    def __init__(
        self, org: Org, item: FilteredEntry, logged: dict[int, ChangeRow], reverted: bool
    ) -> None:
        entry, lead, several = item.entry, item.entry.lines[0], len(item.entry.lines) > 1
        rows = [logged[x.row_id] for x in item.diffs[:MAX_DIFFS] if x.row_id in logged]
        change = rows[0].change if rows else None
        self.entry, self.key, self.change, self.reverted = entry, item.key, change, reverted
        self.title = change.title if change and several else get_entry_title(entry, item.diffs)
        self.url = reverse("change", args=[org.login, change.id]) if change else _get_url(org, lead)
        self.values = [] if several else _list_values(lead)
        self.until = max((row.until for row in rows if row.until), default=None)
        self.approved = list({x.request_id: x for x in rows if x.request_id}.values())[
            :MAX_REQUESTS
        ]

        # If one difference caused the others, the title, author and time describe only that one.
        has_lead = lead.kind in _LEADS and change is None
        described = [lead] if has_lead else entry.lines
        self.by = _describe_authors(described)
        self.earliest, self.time = _get_period(described, one_change=change is not None)
        listed = [x for x in item.diffs if several and not (has_lead and x is lead)]
        self.diffs = [(x, _list_values(x), _describe_authors([x])) for x in listed[:MAX_DIFFS]]
        self.diff_count, self.unlisted_count = len(listed), len(listed[MAX_DIFFS:])

        self.revert_url = ""
        if item.key and is_revertible(entry) and not (org.viewer.read_only or reverted):
            self.revert_url = reverse("history-revert", args=[org.login, *item.key.split("-")])
        self.on_github_url = "" if change or reverted else _get_github_settings_url(org, lead)


def build_entry_displays(
    org: Org, org_history: History, items: Sequence[FilteredEntry]
) -> list[EntryDisplay]:
    """Prepare changes on the timeline for display, with their reasons, links and revert status."""
    logged = history.load_change_rows(diff for item in items for diff in item.diffs[:MAX_DIFFS])
    few = [item.entry for item in items if len(item.entry.lines) <= MAX_DIFFS]
    others = history.list_related_diffs(org_history, (x for entry in few for x in entry.lines))
    return [
        EntryDisplay(org, item, logged, item.entry in few and was_reverted(item.entry, others))
        for item in items
    ]


def get_entry_title(entry: TimelineEntry, wanted: Sequence[Diff]) -> str:
    """Return the heading of one change on the timeline.

    For a group of similar differences, it names the first of `wanted` and counts the rest.
    """
    if entry.lines[0].kind in _LEADS or len(entry.lines) == 1:
        return entry.lines[0].display_summary
    return f"{wanted[0].display_summary}, and {len(entry.lines) - 1:,} more like it"


def _describe_authors(diffs: Sequence[Diff]) -> str:
    """Name who made these changes, such as "mia and someone unknown", or just "someone"."""
    names = list(dict.fromkeys(name for diff in diffs for name in diff.authors))
    if not names:
        return "someone"
    return join_names(names if all(diff.by for diff in diffs) else [*names, "someone unknown"])


def _get_period(diffs: Sequence[Diff], *, one_change: bool) -> tuple[datetime | None, datetime]:
    """Return the two times that these changes happened between, or None and their one time.

    `one_change` means that they were made together in teamsui.
    """
    earliest, time = min(diff.earliest for diff in diffs), max(diff.time for diff in diffs)
    in_steps = one_change and all(diff.earliest == diff.time for diff in diffs)
    return None if in_steps or format_utc(earliest) == format_utc(time) else earliest, time


def _list_values(diff: Diff) -> list[Difference]:
    """Return a change's old and new value for display, or nothing if its sentence says them."""
    obvious = diff.kind in _ROLES and diff.adds and diff.after != "maintainer"
    obvious |= diff.kind is DiffKind.MEMBER and "member" in (diff.before, diff.after)
    label = "" if obvious else _LABELS.get(diff.kind, "")
    return [Difference(label, diff.before, diff.after)] if label else []


def _get_url(org: Org, diff: Diff) -> str:
    """Return the URL of the team, repository or person that a recorded change is about.

    If it no longer exists, link to a past page from when it did.
    """
    team, repo = org.teams.get(diff.team_id), org.repos.get(diff.repo_id)
    if team:
        return links.team_url(org, team)
    if repo and not diff.team_id:
        return links.repo_url(org, repo)
    if (person := org.people.get(diff.person_id)) and not (diff.team_id or diff.repo_id):
        return links.person_url(org, person)
    subjects = (
        ("teams", diff.team_slug, diff.team_id),
        ("repos", diff.repo_name, diff.repo_id),
        ("people", diff.login, diff.person_id),
    )
    when = diff.time - timedelta(microseconds=1) if diff.removes else diff.time
    for section, name, key in subjects:
        if key and name and (diff.removes or diff.earliest != diff.time):
            query = urlencode({"at": when.isoformat(), "id": key})
            return f"{links.build_url(org.login, section, name)}?{query}"
    return ""


def _get_github_settings_url(org: Org, diff: Diff) -> str:
    """Return the GitHub settings URL for a change that teamsui cannot revert, or else ""."""
    if diff.kind is DiffKind.STANDING and not diff.removes:
        return f"{links.org_on_github(org)}/people?{urlencode({'query': diff.login})}"
    if diff.kind is DiffKind.BASE:
        return links.org_settings_on_github(org, "member_privileges")
    if diff.kind is DiffKind.VISIBILITY and (repo := org.repos.get(diff.repo_id)):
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
    checkpoints = list(history.list_checkpoints(org_history).values_list("at", *LABELS))
    if len(checkpoints) < 2:
        return []
    times, *series = zip(*checkpoints, strict=True)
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
