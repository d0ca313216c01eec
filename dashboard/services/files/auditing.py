"""Files from the history: the timeline, a past state, and the workbook for an auditor."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from django.utils import timezone
from django.utils.text import capfirst
from msgspec.structs import replace

from dashboard.exchange.exports import history as tables
from dashboard.exchange.exports.tables import TABLES, Row, Table
from dashboard.exchange.exports.workbooks import CONTENT_TYPE, xlsx
from dashboard.models import ChangeRow, History, HistoryAction, Reading
from dashboard.org.browsing.filters import Filters
from dashboard.org.history import gaps
from dashboard.org.history.finding import Wanted
from dashboard.org.history.states import GRANTS, MEMBERS, NOTHING, ORG_ROLES, SHARED, State
from dashboard.org.model import Org
from dashboard.org.wording import counted, in_utc
from dashboard.services import history
from dashboard.services.files.exporting import Export, as_file, written

HISTORY, AUDIT = "history", "audit"
# Daily readings drift by an hour or so.
LONGEST_USUAL_PAUSE = history.EVERY + timedelta(hours=12)
_INSTANT = timedelta(microseconds=1)


def export_history(kept: History, org: Org | None, wanted: Wanted, file_format: str) -> Export:
    org = org or replace(NOTHING, login=kept.org_login)
    chosen = [(item.entry, item.lines) for item in history.narrowed(kept, org, wanted)]
    return as_file(org, tables.history(chosen), file_format)


def export_past(past: history.Past, kind: str, file_format: str, filters: Filters) -> Export:
    state, when = past.state, in_utc(past.reading.at)
    if lacking := _lacking(state, kind):
        raise history.NoHistory(
            f"The reading of {when} is not whole, so nothing was exported. {' '.join(lacking)} "
            "Choose another time."
        )
    file = written(state, kind, file_format, filters)
    stem, _, suffix = file.filename.partition(".")
    notes = [f"This is the reading of {when}.", *gaps.caveats(state), *file.notes]
    return replace(file, filename=f"{stem}-{past.reading.at:%Y-%m-%d}.{suffix}", notes=notes)


def audit_workbook(kept: History, wanted: Wanted, made_by: str) -> Export:
    """A period that starts before the first reading starts with that, and the cover says so."""
    now = timezone.now()
    if wanted.start and wanted.start > now:
        raise history.NoHistory("That period has not begun. Choose an earlier start.")
    end = min(wanted.end - _INSTANT if wanted.end else now, now)
    last = history.past(kept, end)
    readings = list(history.readings(kept).filter(at__lte=end))
    start = wanted.start or readings[0].at
    first = history.past(kept, max(start, readings[0].at))
    used = [reading for reading in readings if reading.id >= first.reading.id]
    # From the first reading used, so that the changes lead from one sheet of access to the other.
    items = history.narrowed(kept, last.state, Wanted(first.reading.at + _INSTANT, wanted.end))
    rows = history.logged_rows(line for item in items for line in item.lines)
    chosen = [(item.entry, item.lines) for item in items]
    # Whatever the period: an erasure after it is why the history may not cover it.
    actions = list(history.list_actions(kept.org_id).reverse())
    cover = _cover(kept, (start, end), used, items, actions, made_by, first.state.org_roles_known)
    sheets = [
        Table("Cover", ("item", "detail"), cover),
        replace(TABLES["access"](first.state, Filters()), name="Access at start"),
        replace(TABLES["access"](last.state, Filters()), name="Access at end"),
        tables.audited_changes(chosen, {key: _why(row) for key, row in rows.items()}),
    ]
    name = f"{kept.org_login}-audit-{start:%Y-%m-%d}-to-{end:%Y-%m-%d}.xlsx"
    return Export(name, CONTENT_TYPE, xlsx(*sheets), [])


def _lacking(state: State, kind: str) -> list[str]:
    if kind == "teams":
        return []
    if kind == "members":
        return gaps.missing(state, only=[MEMBERS])
    of_people = [SHARED] if kind in ("access", "collaborators") else []
    return gaps.missing(state, only=[MEMBERS, GRANTS, ORG_ROLES, *of_people])


def _why(row: ChangeRow) -> tables.Why:
    change, until = row.change, tables.as_text(row.until) if row.until else ""
    reason = change.reason or ("End of temporary access" if change.ends_access else "")
    if row.request is None:
        return tables.Why(reason, until=until)
    return tables.Why(
        reason, row.request.account.login, row.request.reason, change.account.login, until
    )


def _cover(
    kept: History,
    period: tuple[datetime, datetime],
    used: Sequence[Reading],
    items: Sequence[history.Item],
    actions: Sequence[HistoryAction],
    made_by: str,
    roles_listed: bool,
) -> Iterator[Row]:
    yield "Organisation", f"{kept.org_login} on {kept.host}"
    yield "Period", " to ".join(map(in_utc, period))
    yield "Made", f"{in_utc(timezone.now())}, by {made_by}, with teamsui"
    for sheet, reading in (("Access at start", used[0]), ("Access at end", used[-1])):
        yield sheet, f"As {reading.reader} read it on {in_utc(reading.at)}"
    yield "Changes", f"{len(items):,}, since the first of those readings"
    for (reader, scopes), some in groupby(sorted(used, key=_reach), _reach):
        times = [reading.at for reading in some]
        span = _describe_period(min(times), max(times))
        yield "Read by", f"{reader}, as an owner: {counted(len(times), 'reading')} {span}"
        yield "Token reach", f"All that an owner may see, but for any gap below. Scopes: {scopes}"
    yield from (("Recording log", f"{in_utc(action.at)}: {action}") for action in actions)
    found = [*_describe_erasures(actions), *_gaps(period, used, items)]
    found += [] if roles_listed else [gaps.NO_ORG_ROLES]
    yield from (("Gap", gap) for gap in found or ["None found."])
    yield from (("Limit", limit) for limit in _LIMITS)


def _describe_period(start: datetime, end: datetime) -> str:
    first, last = in_utc(start), in_utc(end)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _describe_erasures(actions: Sequence[HistoryAction]) -> Iterator[str]:
    for action in actions:
        if action.erased_from and action.erased_to:
            yield (
                f"On {in_utc(action.at)}, {action.actor_login} erased "
                f"{counted(action.erased_count, 'checkpoint')} taken "
                f"{_describe_period(action.erased_from, action.erased_to)}."
            )


def _reach(reading: Reading) -> tuple[str, str]:
    return reading.reader, reading.scopes


def _gaps(
    period: tuple[datetime, datetime], used: Sequence[Reading], items: Sequence[history.Item]
) -> Iterator[str]:
    start, end = period
    if start < used[0].at:
        yield f"Nothing is recorded before {in_utc(used[0].at)}."
    pauses = [(one.last_at, other.at) for one, other in pairwise(used)]
    for since, until in (*pauses, (used[-1].last_at, end)):
        if until - since > LONGEST_USUAL_PAUSE:
            yield f"No reading was taken from {in_utc(since)} to {in_utc(until)}."
    for missing, some in groupby(used, lambda reading: reading.missing):
        if missing:
            run = list(some)
            yield f"{capfirst(_describe_period(run[0].at, run[-1].last_at))}: {missing}"
    for sheet, reading in (("Access at start", used[0]), ("Access at end", used[-1])):
        if reading.missing:
            yield f"{sheet} is not whole. {reading.missing}"
        if not reading.detailed:
            yield f"{sheet}: a custom role may show as the role that it extends, or as it last was."
    if late := sum(line.time > used[-1].last_at for item in items for line in item.lines):
        yield (
            f"Access at end does not show {counted(late, 'row')} of Changes, from after its "
            "reading. One whose time is after the period may have happened in it."
        )
    if unknown := sum(not line.by for item in items for line in item.lines):
        yield f"No author is known for {counted(unknown, 'row')} of Changes."


_LIMITS = (
    "A change happened between its earliest and its time, which are equal if a log gave it.",
    "A change that was made on GitHub and undone there between two readings is not seen.",
    "GitHub hides the level of a grant under stronger access, so a change to that is not seen.",
    "Not covered: projects, invitations, deploy keys, apps, and read by being public or internal.",
)
