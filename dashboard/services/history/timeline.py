"""Loads, caches and filters the timeline, including edits since the last checkpoint."""

import threading
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from cachetools import TTLCache
from django.db.models import QuerySet

from dashboard.models import ChangeRow, History, Reading
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.finding import ActivityFilters, TimelineMatcher
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.history.replaying import replay_log
from dashboard.org.history.states import build_state
from dashboard.org.model import Org
from dashboard.services.history import log, store
from dashboard.services.reading import MAX_GITHUB_LAG

ROWS_PER_QUERY = 900


class TimelineItem(NamedTuple):
    """A timeline entry, with the lines that match the filters and where it is stored."""

    entry: TimelineEntry
    # The entry's lines that match the filters.
    lines: Sequence[Line]
    # "<checkpoint id>-<position>". Empty until a checkpoint includes the entry.
    key: str
    # When that checkpoint was taken, or else when the change was made.
    recorded_at: datetime


_timeline_cache: TTLCache[tuple[UUID, str], tuple[object, list[TimelineItem]]] = TTLCache(
    maxsize=8, ttl=600
)
_lock = threading.Lock()


def filter_entries(history: History, org: Org, wanted: ActivityFilters) -> list[TimelineItem]:
    """Return the timeline entries that match the filters, newest first."""
    items = [*_load_pending_items(history), *_load_stored_items(history)]
    if wanted == ActivityFilters():
        return items
    narrowing = TimelineMatcher(org, [item.entry for item in items], wanted)
    filtered = (item._replace(lines=narrowing.filter_lines(item.entry)) for item in items)
    return [item for item in filtered if item.lines]


def find_entry(history: History, reading_id: int, position: int) -> TimelineEntry | None:
    """Return the timeline entry at a position in a checkpoint, or None."""
    items = load_items(Reading.objects.filter(history=history, id=reading_id))
    return next((item.entry for item in items if item.key == f"{reading_id}-{position}"), None)


def list_related_lines(history: History, lines: Iterable[Line]) -> list[Line]:
    """Return all timeline lines about the same subjects as `lines`, oldest first.

    If one of `lines` creates or deletes a team, every line about that team is included.
    """
    lines = list(lines)
    keys = {line.key for line in lines}
    teams = {line.team_id for line in lines if line.kind is LineKind.TEAM}
    items = [*_load_pending_items(history), *_load_stored_items(history)] if lines else []
    found = (x for item in items for x in item.lines if x.key in keys or x.team_id in teams)
    return sorted(found, key=lambda line: line.time)


def load_change_rows(lines: Iterable[Line]) -> dict[int, ChangeRow]:
    """Return the logged edits behind these lines by id, for their reasons and requests.

    These are not stored in the timeline, because a reason can be added after a checkpoint.
    """
    ids = {line.row_id for line in lines if line.row_id}
    rows = ChangeRow.objects.select_related("change__account", "request__account")
    # A query takes only so many parameters, so a long list is fetched as one range.
    few = len(ids) <= ROWS_PER_QUERY
    rows = rows.filter(id__in=ids) if few else rows.filter(id__range=(min(ids), max(ids)))
    return {row.id: row for row in rows.iterator() if row.id in ids}


def _load_stored_items(history: History) -> list[TimelineItem]:
    """Return the entries of all checkpoints, cached until any of them changes."""
    key = (history.id, "stored")
    with _lock:
        version, items = _timeline_cache.get(key, (None, []))
    if version != history.entries_version:
        items = load_items(Reading.objects.filter(history=history))
        with _lock:
            _timeline_cache[key] = (history.entries_version, items)
    return items


def _load_pending_items(history: History) -> list[TimelineItem]:
    """Return entries for the edits made in teamsui since the last checkpoint, cached."""
    last = store.list_checkpoints(history).last()
    if last is None:
        return []
    writes = log.list_sent_edits(history, last.last_began_at - MAX_GITHUB_LAG)
    rows = [w.logged for w in writes if w.confirmed and w.logged.row_id not in history.listed_rows]
    rows = [r for r in rows if not history.turned_off_at or r.sent_at <= history.turned_off_at]
    key, wanted = (history.id, "pending"), (history.revision, [row.row_id for row in rows])
    with _lock:
        version, items = _timeline_cache.get(key, (None, []))
    if version == wanted:
        return items
    head = store.load_head(history) if rows else None
    read = (last.last_began_at, last.last_at)
    entries = replay_log(build_state(head), rows, read, None).entries if head else []
    items = _sort_newest_first(
        TimelineItem(entry, entry.lines, "", entry.time) for entry in entries
    )
    with _lock:
        _timeline_cache[key] = (wanted, items)
    return items


def load_items(readings: QuerySet[Reading]) -> list[TimelineItem]:
    """Decode the timeline entries of these checkpoints, newest first."""
    return _sort_newest_first(
        TimelineItem(entry, entry.lines, f"{reading_id}-{position}", at)
        for reading_id, at, data in readings.exclude(entries=None)
        .values_list("id", "at", "entries")
        .iterator()
        for position, entry in enumerate(store.unpack(data or b"", list[TimelineEntry]))
    )


def _sort_newest_first(items: Iterable[TimelineItem]) -> list[TimelineItem]:
    return sorted(items, key=lambda item: (item.entry.time, item.entry.change_id), reverse=True)
