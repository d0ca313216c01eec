"""Exports from history: the timeline, a past state, and the auditor's workbook."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise, starmap
from operator import attrgetter

from django.utils import timezone
from django.utils.text import capfirst
from msgspec.structs import replace

from dashboard.exchange.exports.tables import TABLES, Row, Table
from dashboard.exchange.exports.workbooks import CONTENT_TYPE, write_xlsx
from dashboard.models import ChangeRow, History, HistoryAction, Reading
from dashboard.org.browsing.filters import Filters
from dashboard.org.history import states
from dashboard.org.history.diffs import Diff
from dashboard.org.history.entries import FilteredEntry
from dashboard.org.history.filtering import ActivityFilters
from dashboard.org.history.states import EMPTY_STATE, GRANTS, MEMBERS, ORG_ROLES, REPO_COLLABORATORS
from dashboard.org.model import Org
from dashboard.org.wording import counted, format_utc
from dashboard.services import history
from dashboard.services.files.exporting import Export, build_export, export_table

HISTORY, AUDIT = "history", "audit"
# A longer time between checkpoints counts as a gap. Daily ones drift by an hour or so.
MAX_CHECKPOINT_GAP = history.CHECKPOINT_INTERVAL + timedelta(hours=12)
_INSTANT = timedelta(microseconds=1)
_COLUMNS = ("time", "earliest", "by", "team", "repo", "login", "edit", "before", "after", "source")
_REASON_COLUMNS = ("reason", "asked_by", "asked_because", "approved_by", "until")
_ALL_DATA = (MEMBERS, GRANTS, ORG_ROLES, REPO_COLLABORATORS)
# What a past export needs in full. Exports that are not listed need all but collaborators.
_NEEDED_DATA = {"teams": (), "members": (MEMBERS,), "access": _ALL_DATA, "collaborators": _ALL_DATA}


def export_history(
    org_history: History, org: Org | None, wanted: ActivityFilters, file_format: str
) -> Export:
    """Export the organization's recorded changes that match the filters, oldest first."""
    org = org or replace(EMPTY_STATE, login=org_history.org_login)
    items = history.filter_entries(org_history, org, wanted)
    found = [(diff, item.entry.source) for item in items for diff in item.diffs]
    found.sort(key=lambda pair: (pair[0].time, pair[0].earliest))
    return export_table(org, Table("history", _COLUMNS, starmap(_build_row, found)), file_format)


def export_past(past: history.PastState, kind: str, file_format: str, filters: Filters) -> Export:
    """Export one kind of table, such as members, as it was at a past time.

    Raises NoHistory if the state that was saved then lacks data that the table needs.
    """
    state, when = past.state, format_utc(past.checkpoint.at)
    needed = _NEEDED_DATA.get(kind, (MEMBERS, GRANTS, ORG_ROLES))
    if lacking := states.describe_missing_data(state, only=needed):
        raise history.NoHistory(
            f"The checkpoint of {when} is incomplete, so nothing was exported. "
            f"{' '.join(lacking)} Choose another time."
        )
    file = build_export(state, kind, file_format, filters)
    stem, _, suffix = file.filename.partition(".")
    notes = [f"This file shows the checkpoint of {when}.", *states.list_caveats(state), *file.notes]
    return replace(file, filename=f"{stem}-{past.checkpoint.at:%Y-%m-%d}.{suffix}", notes=notes)


def export_audit_workbook(org_history: History, wanted: ActivityFilters, made_by: str) -> Export:
    """Build the auditor's Excel workbook: access at both ends of a period, and every change.

    If the period starts before the first checkpoint, the workbook starts at that checkpoint, and
    its cover sheet says so.
    """
    now = timezone.now()
    if wanted.start and wanted.start > now:
        raise history.NoHistory("That period has not begun. Choose an earlier start.")
    end = min(wanted.end - _INSTANT if wanted.end else now, now)
    last = history.load_past_state(org_history, end)
    checkpoints = list(history.list_checkpoints(org_history).filter(at__lte=end))
    start = wanted.start or checkpoints[0].at
    first = history.load_past_state(org_history, max(start, checkpoints[0].at))
    used = [checkpoint for checkpoint in checkpoints if checkpoint.id >= first.checkpoint.id]
    # Start at the first checkpoint used, so the changes connect the two access sheets.
    since_first = ActivityFilters(first.checkpoint.at + _INSTANT, wanted.end)
    items = history.filter_entries(org_history, last.state, since_first)
    cover = _iter_cover_rows(org_history, (start, end), used, items, made_by, first.state)
    sheets = [
        Table("Cover", ("item", "detail"), cover),
        replace(TABLES["access"](first.state, Filters()), name="Access at start"),
        replace(TABLES["access"](last.state, Filters()), name="Access at end"),
        Table("Changes", (*_COLUMNS, "change", "effect", *_REASON_COLUMNS), _iter_changes(items)),
    ]
    name = f"{org_history.org_login}-audit-{start:%Y-%m-%d}-to-{end:%Y-%m-%d}.xlsx"
    return Export(name, CONTENT_TYPE, write_xlsx(*sheets), [])


def _build_row(diff: Diff, source: str) -> Row:
    """Return the cells of the history export for one difference between two saved states."""
    times = (time.isoformat(timespec="seconds") for time in (diff.time, diff.earliest))
    names = diff.by, diff.team_slug, diff.repo_name, diff.login
    return *times, *names, diff.summary, diff.before, diff.after, source


def _iter_changes(items: Sequence[FilteredEntry]) -> Iterator[Row]:
    """Yield the rows of the Changes sheet in the auditor's workbook, oldest first.

    Rows of one change share its number, and only the first has its effect.
    """
    logged = history.load_change_rows(diff for item in items for diff in item.diffs)
    in_order = sorted(items, key=lambda item: (item.entry.time, item.entry.earliest))
    for number, item in enumerate(in_order, start=1):
        for diff in item.diffs:
            effect = item.entry.effect.sentence if diff is item.diffs[0] else ""
            reasons = _build_reason_cells(logged.get(diff.row_id))
            yield *_build_row(diff, item.entry.source), str(number), effect, *reasons


def _build_reason_cells(row: ChangeRow | None) -> Row:
    """Return a logged edit's reason, requester, requester's reason, approver and expiration."""
    if row is None:
        return ("",) * len(_REASON_COLUMNS)
    change, until = row.change, row.until.isoformat(timespec="seconds") if row.until else ""
    reason = change.reason or ("End of temporary access" if change.ends_access else "")
    if row.request is None:
        return reason, "", "", "", until
    return reason, row.request.account.login, row.request.reason, change.account.login, until


def _iter_cover_rows(
    org_history: History,
    period: tuple[datetime, datetime],
    used: Sequence[Reading],
    items: Sequence[FilteredEntry],
    made_by: str,
    at_start: Org,
) -> Iterator[Row]:
    """Yield the label and text of each row of the cover sheet in the auditor's workbook.

    `used` has the checkpoints in the period, and `items` its changes. The labels are released, so
    keep them.
    """
    yield "Organisation", f"{org_history.org_login} on {org_history.host}"
    yield "Period", " to ".join(map(format_utc, period))
    yield "Made", f"{format_utc(timezone.now())}, by {made_by}, with teamsui"
    for sheet, checkpoint in (("Access at start", used[0]), ("Access at end", used[-1])):
        yield sheet, f"Checkpoint of {format_utc(checkpoint.at)}, taken by {checkpoint.reader}"
    yield "Changes", f"{len(items):,}, since the first of those checkpoints"
    token = attrgetter("reader", "scopes")
    for (reader, scopes), some in groupby(sorted(used, key=token), token):
        times = [checkpoint.at for checkpoint in some]
        span = _describe_period(min(times), max(times))
        yield "Read by", f"{reader}, as an owner: {counted(len(times), 'checkpoint')} {span}"
        yield "Token reach", f"Everything an owner can see, except the gaps below. Scopes: {scopes}"
    # Not limited to the period, because a later erasure explains why history may not cover it.
    actions = list(history.list_actions(org_history.org_id).reverse())
    yield from (("Recording log", f"{format_utc(action.at)}: {action}") for action in actions)
    found = [*_describe_erasures(actions), *_describe_gaps(period, used, items)]
    found += [] if at_start.org_roles_known else [states.NO_ORG_ROLES]
    yield from (("Gap", gap) for gap in found or ["None found."])
    yield from (("Limit", limit) for limit in _LIMITS)


def _describe_period(start: datetime, end: datetime) -> str:
    first, last = format_utc(start), format_utc(end)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _describe_erasures(actions: Sequence[HistoryAction]) -> Iterator[str]:
    """Yield a sentence for each time that an owner erased the organization's history."""
    for action in actions:
        if action.erased_from and action.erased_to:
            yield (
                f"On {format_utc(action.at)}, {action.actor_login} erased "
                f"{counted(action.erased_count, 'checkpoint')} taken "
                f"{_describe_period(action.erased_from, action.erased_to)}."
            )


def _describe_gaps(
    period: tuple[datetime, datetime], used: Sequence[Reading], items: Sequence[FilteredEntry]
) -> Iterator[str]:
    """Yield a sentence for each way in which the record of a period is incomplete."""
    start, end = period
    if start < used[0].at:
        yield f"Nothing is recorded before {format_utc(used[0].at)}."
    pauses = [(one.last_at, other.at) for one, other in pairwise(used)]
    for since, until in (*pauses, (used[-1].last_at, end)):
        if until - since > MAX_CHECKPOINT_GAP:
            yield f"No checkpoint was taken from {format_utc(since)} to {format_utc(until)}."
    for missing, some in groupby(used, lambda checkpoint: checkpoint.missing):
        if missing:
            run = list(some)
            yield f"{capfirst(_describe_period(run[0].at, run[-1].last_at))}: {missing}"
    for sheet, checkpoint in (("Access at start", used[0]), ("Access at end", used[-1])):
        if checkpoint.missing:
            yield f"{sheet} is incomplete. {checkpoint.missing}"
        if not checkpoint.detailed:
            yield f"{sheet}: a custom role may appear as its base role, or as it was last seen."
    if late := sum(diff.time > used[-1].last_at for item in items for diff in item.diffs):
        yield (
            f"Access at end does not show {counted(late, 'row')} of Changes, dated after its "
            "checkpoint. A change dated after the period may still have happened within it."
        )
    if unknown := sum(not diff.by for item in items for diff in item.diffs):
        yield f"No author is known for {counted(unknown, 'row')} of Changes."


_LIMITS = (
    "Each change happened between “earliest” and “time”. They are equal if a log gave the time.",
    "A change that was made on GitHub and undone there between two checkpoints is not recorded.",
    "GitHub hides a direct role when other access is higher, so changes to it are not recorded.",
    "Not covered: projects, invitations, deploy keys, apps, and public or internal read access.",
)
