"""Loads, caches and filters the timeline, including edits since the last checkpoint."""

import threading
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from cachetools import TTLCache
from django.db.models import QuerySet
from django.utils import timezone

from dashboard.models import Account, ChangeRow, History, HistoryVisit, Reading
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.filtering import ActivityFilters, TimelineMatcher
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.history.replaying import replay_log
from dashboard.org.history.states import build_state
from dashboard.org.model import Org
from dashboard.services.history import log, store
from dashboard.services.sync import MAX_GITHUB_LAG

ROWS_PER_QUERY = 900


# How far back entries count as new for an owner who has never opened the timeline.
UNSEEN_WINDOW = timedelta(days=14)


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
    rows = [w for w in writes if w.confirmed and w.row_id not in history.listed_rows]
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


def list_unseen_entries(history: History, account: Account) -> list[TimelineItem]:
    """Return the timeline entries that an owner has not seen, risky ones first."""
    items = _list_unseen(_get_visit(history, account))
    return sorted(items, key=lambda item: item.entry.effect.severity, reverse=True)


def mark_seen(history: History, account: Account, keys: Collection[str]) -> None:
    """Mark exactly the timeline entries with these keys as seen by an owner."""
    visit = _get_visit(history, account)
    # Listed before the entries, so that a checkpoint stored in between is not passed over.
    readings = list(store.list_checkpoints(history).filter(at__gt=visit.at).values_list("id", "at"))
    new = _list_unseen(visit)
    marked = {item.key for item in new}.intersection(keys)
    open_ids = {_get_reading_id(item.key) for item in new if item.key not in marked}
    # Advance the timestamp past fully seen checkpoints, which keeps the list of keys short.
    since, covered_id = visit.at, 0
    for reading_id, at in readings:
        if reading_id in open_ids:
            break
        since, covered_id = at, reading_id
    if marked or covered_id:
        seen = sorted(k for k in marked.union(visit.seen_keys) if _get_reading_id(k) > covered_id)
        HistoryVisit.objects.bulk_create(
            [HistoryVisit(history=history, account=account, at=since, seen_keys=seen)],
            update_conflicts=True,
            unique_fields=["history", "account"],
            update_fields=["at", "seen_keys"],
        )


def _get_visit(history: History, account: Account) -> HistoryVisit:
    visit = history.visits.filter(account=account).first()
    visit = visit or HistoryVisit(history=history, at=timezone.now() - UNSEEN_WINDOW)
    visit.account = account
    return visit


def _list_unseen(visit: HistoryVisit) -> list[TimelineItem]:
    """List the unseen entries, leaving out the owner's own changes in teamsui."""
    seen, own = set(visit.seen_keys), [visit.account.login]
    items = load_items(Reading.objects.filter(history_id=visit.history_id, at__gt=visit.at))
    return [
        item
        for item in items
        if item.key not in seen and not (item.entry.change_id and item.entry.authors == own)
    ]


def _get_reading_id(key: str) -> int:
    return int(key.partition("-")[0])
