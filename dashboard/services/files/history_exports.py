"""Exports from history: the timeline, a past state, and the auditor's workbook."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from django.utils import timezone
from django.utils.text import capfirst
from msgspec.structs import replace

from dashboard.exchange.exports import history as tables
from dashboard.exchange.exports.tables import TABLES, Row, Table
from dashboard.exchange.exports.workbooks import CONTENT_TYPE, write_xlsx
from dashboard.models import ChangeRow, History, HistoryAction, Reading
from dashboard.org.browsing.filters import Filters
from dashboard.org.history import gaps
from dashboard.org.history.filtering import ActivityFilters
from dashboard.org.history.states import (
    EMPTY_STATE,
    GRANTS,
    MEMBERS,
    ORG_ROLES,
    REPO_COLLABORATORS,
    State,
)
from dashboard.org.model import Org
from dashboard.org.wording import counted, format_utc
from dashboard.services import history
from dashboard.services.files.exporting import Export, build_export, export_table

HISTORY, AUDIT = "history", "audit"
# A longer time between checkpoints counts as a gap. Daily ones drift by an hour or so.
MAX_CHECKPOINT_GAP = history.CHECKPOINT_INTERVAL + timedelta(hours=12)
_INSTANT = timedelta(microseconds=1)


def export_history(
    org_history: History, org: Org | None, wanted: ActivityFilters, file_format: str
) -> Export:
    """Export the timeline entries that match the filters."""
    org = org or replace(EMPTY_STATE, login=org_history.org_login)
    chosen = [(item.entry, item.lines) for item in history.filter_entries(org_history, org, wanted)]
    return export_table(org, tables.build_history_table(chosen), file_format)


def export_past(past: history.PastState, kind: str, file_format: str, filters: Filters) -> Export:
    """Export a table as it was at a past checkpoint. Raise NoHistory if data is missing."""
    state, when = past.state, format_utc(past.reading.at)
    if lacking := _list_missing_data(state, kind):
        raise history.NoHistory(
            f"The checkpoint of {when} is incomplete, so nothing was exported. "
            f"{' '.join(lacking)} Choose another time."
        )
    file = build_export(state, kind, file_format, filters)
    stem, _, suffix = file.filename.partition(".")
    notes = [f"This file shows the checkpoint of {when}.", *gaps.list_caveats(state), *file.notes]
    return replace(file, filename=f"{stem}-{past.reading.at:%Y-%m-%d}.{suffix}", notes=notes)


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
    readings = list(history.list_checkpoints(org_history).filter(at__lte=end))
    start = wanted.start or readings[0].at
    first = history.load_past_state(org_history, max(start, readings[0].at))
    used = [reading for reading in readings if reading.id >= first.reading.id]
    # Start at the first checkpoint used, so the changes connect the two access sheets.
    items = history.filter_entries(
        org_history, last.state, ActivityFilters(first.reading.at + _INSTANT, wanted.end)
    )
    rows = history.load_change_rows(line for item in items for line in item.lines)
    chosen = [(item.entry, item.lines) for item in items]
    # Not limited to the period, because a later erasure explains why history may not cover it.
    actions = list(history.list_actions(org_history.org_id).reverse())
    cover = _build_cover_rows(
        org_history, (start, end), used, items, actions, made_by, first.state.org_roles_known
    )
    sheets = [
        Table("Cover", ("item", "detail"), cover),
        replace(TABLES["access"](first.state, Filters()), name="Access at start"),
        replace(TABLES["access"](last.state, Filters()), name="Access at end"),
        tables.build_changes_table(
            chosen, {key: _get_justification(row) for key, row in rows.items()}
        ),
    ]
    name = f"{org_history.org_login}-audit-{start:%Y-%m-%d}-to-{end:%Y-%m-%d}.xlsx"
    return Export(name, CONTENT_TYPE, write_xlsx(*sheets), [])


def _list_missing_data(state: State, kind: str) -> list[str]:
    """Return a sentence for each kind of data that this export needs and the state lacks."""
    if kind == "teams":
        return []
    if kind == "members":
        return gaps.describe_missing_data(state, only=[MEMBERS])
    of_people = [REPO_COLLABORATORS] if kind in ("access", "collaborators") else []
    return gaps.describe_missing_data(state, only=[MEMBERS, GRANTS, ORG_ROLES, *of_people])


def _get_justification(row: ChangeRow) -> tables.Justification:
    """Return the reason, request, approver and expiry of a logged edit."""
    change, until = row.change, tables.format_iso_time(row.until) if row.until else ""
    reason = change.reason or ("End of temporary access" if change.ends_access else "")
    if row.request is None:
        return tables.Justification(reason, until=until)
    return tables.Justification(
        reason, row.request.account.login, row.request.reason, change.account.login, until
    )


def _build_cover_rows(
    org_history: History,
    period: tuple[datetime, datetime],
    used: Sequence[Reading],
    items: Sequence[history.TimelineItem],
    actions: Sequence[HistoryAction],
    made_by: str,
    roles_listed: bool,
) -> Iterator[Row]:
    """Yield the rows of the workbook's cover sheet. The labels are released, so keep them."""
    yield "Organisation", f"{org_history.org_login} on {org_history.host}"
    yield "Period", " to ".join(map(format_utc, period))
    yield "Made", f"{format_utc(timezone.now())}, by {made_by}, with teamsui"
    for sheet, reading in (("Access at start", used[0]), ("Access at end", used[-1])):
        yield sheet, f"Checkpoint of {format_utc(reading.at)}, taken by {reading.reader}"
    yield "Changes", f"{len(items):,}, since the first of those checkpoints"
    for (reader, scopes), some in groupby(
        sorted(used, key=_get_user_and_scopes), _get_user_and_scopes
    ):
        times = [reading.at for reading in some]
        span = _describe_period(min(times), max(times))
        yield "Read by", f"{reader}, as an owner: {counted(len(times), 'checkpoint')} {span}"
        yield "Token reach", f"Everything an owner can see, except the gaps below. Scopes: {scopes}"
    yield from (("Recording log", f"{format_utc(action.at)}: {action}") for action in actions)
    found = [*_describe_erasures(actions), *_describe_gaps(period, used, items)]
    found += [] if roles_listed else [gaps.NO_ORG_ROLES]
    yield from (("Gap", gap) for gap in found or ["None found."])
    yield from (("Limit", limit) for limit in _LIMITS)


def _describe_period(start: datetime, end: datetime) -> str:
    first, last = format_utc(start), format_utc(end)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _describe_erasures(actions: Sequence[HistoryAction]) -> Iterator[str]:
    for action in actions:
        if action.erased_from and action.erased_to:
            yield (
                f"On {format_utc(action.at)}, {action.actor_login} erased "
                f"{counted(action.erased_count, 'checkpoint')} taken "
                f"{_describe_period(action.erased_from, action.erased_to)}."
            )


def _get_user_and_scopes(reading: Reading) -> tuple[str, str]:
    return reading.reader, reading.scopes


def _describe_gaps(
    period: tuple[datetime, datetime],
    used: Sequence[Reading],
    items: Sequence[history.TimelineItem],
) -> Iterator[str]:
    """Yield a sentence for each way in which the record of a period is incomplete."""
    start, end = period
    if start < used[0].at:
        yield f"Nothing is recorded before {format_utc(used[0].at)}."
    pauses = [(one.last_at, other.at) for one, other in pairwise(used)]
    for since, until in (*pauses, (used[-1].last_at, end)):
        if until - since > MAX_CHECKPOINT_GAP:
            yield f"No checkpoint was taken from {format_utc(since)} to {format_utc(until)}."
    for missing, some in groupby(used, lambda reading: reading.missing):
        if missing:
            run = list(some)
            yield f"{capfirst(_describe_period(run[0].at, run[-1].last_at))}: {missing}"
    for sheet, reading in (("Access at start", used[0]), ("Access at end", used[-1])):
        if reading.missing:
            yield f"{sheet} is incomplete. {reading.missing}"
        if not reading.detailed:
            yield f"{sheet}: a custom role may appear as its base role, or as it was last seen."
    if late := sum(line.time > used[-1].last_at for item in items for line in item.lines):
        yield (
            f"Access at end does not show {counted(late, 'row')} of Changes, dated after its "
            "checkpoint. A change dated after the period may still have happened within it."
        )
    if unknown := sum(not line.by for item in items for line in item.lines):
        yield f"No author is known for {counted(unknown, 'row')} of Changes."


_LIMITS = (
    "Each change happened between “earliest” and “time”. They are equal if a log gave the time.",
    "A change that was made on GitHub and undone there between two checkpoints is not recorded.",
    "GitHub hides a direct role when other access is higher, so changes to it are not recorded.",
    "Not covered: projects, invitations, deploy keys, apps, and public or internal read access.",
)
