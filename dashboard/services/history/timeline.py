"""Loads, caches and filters the timeline, including edits since the last checkpoint."""

import threading
from collections.abc import Callable, Collection, Iterable
from datetime import timedelta
from uuid import UUID

from cachetools import TTLCache
from django.db.models import QuerySet
from django.utils import timezone

from dashboard.models import Account, ChangeRow, History, HistoryVisit, Reading
from dashboard.org.history.diffs import Diff, DiffKind
from dashboard.org.history.entries import FilteredEntry, TimelineEntry
from dashboard.org.history.filtering import ActivityFilters, TimelineMatcher
from dashboard.org.history.replaying import replay_log
from dashboard.org.history.states import build_state
from dashboard.org.model import Org
from dashboard.services.history import store
from dashboard.services.sync import MAX_GITHUB_LAG

ROWS_PER_QUERY = 900
# How far back entries count as new for an owner who has never opened the timeline.
UNSEEN_WINDOW = timedelta(days=14)


_timeline_cache: TTLCache[tuple[UUID, str], tuple[object, list[FilteredEntry]]] = TTLCache(
    maxsize=8, ttl=600
)
_lock = threading.Lock()


def filter_entries(history: History, org: Org, wanted: ActivityFilters) -> list[FilteredEntry]:
    """Return the recorded changes to an organization that match the filters, newest first."""
    items = _load_timeline(history)
    if wanted == ActivityFilters():
        return items
    matcher = TimelineMatcher(org, [item.entry for item in items], wanted)
    filtered = (item._replace(diffs=matcher.filter_diffs(item.entry)) for item in items)
    return [item for item in filtered if item.diffs]


def find_entry(history: History, checkpoint_id: int, position: int) -> TimelineEntry | None:
    """Return the change at a position among those that one checkpoint found, or None."""
    items = _load_entries(Reading.objects.filter(history=history, id=checkpoint_id))
    return next((item.entry for item in items if item.key == f"{checkpoint_id}-{position}"), None)


def list_related_diffs(history: History, diffs: Iterable[Diff]) -> list[Diff]:
    """Return every recorded change to the same roles, memberships or settings, oldest first.

    If one of `diffs` creates or deletes a team, every change to that team is included.
    """
    diffs = list(diffs)
    keys = {diff.key for diff in diffs}
    teams = {diff.team_id for diff in diffs if diff.kind is DiffKind.TEAM}
    items = _load_timeline(history) if diffs else []
    found = (x for item in items for x in item.diffs if x.key in keys or x.team_id in teams)
    return sorted(found, key=lambda diff: diff.time)


def load_change_rows(diffs: Iterable[Diff]) -> dict[int, ChangeRow]:
    """Return the rows of teamsui's edit log that made these recorded changes, by id.

    They hold the reasons and requests. Those are not stored in the timeline, because a reason can
    be added later.
    """
    ids = {diff.row_id for diff in diffs if diff.row_id}
    rows = ChangeRow.objects.select_related("change__account", "request__account")
    # A query takes only so many parameters, so a long list is fetched as one range.
    few = len(ids) <= ROWS_PER_QUERY
    rows = rows.filter(id__in=ids) if few else rows.filter(id__range=(min(ids), max(ids)))
    return {row.id: row for row in rows.iterator() if row.id in ids}


def _load_timeline(history: History) -> list[FilteredEntry]:
    """Return every recorded change to the organization, newest first, from the cache if it can."""
    checkpoints = Reading.objects.filter(history=history)
    pending = _load_pending_entries(history)
    key, version = (history.id, "stored"), history.entries_version
    return pending + _get_cached(key, version, lambda: _load_entries(checkpoints))


def _load_pending_entries(history: History) -> list[FilteredEntry]:
    """Return the changes made in teamsui since the organization's state was last saved."""
    last = store.list_checkpoints(history).last()
    if last is None:
        return []
    log = store.list_sent_edits(history, last.last_began_at - MAX_GITHUB_LAG)
    log = [x for x in log if x.confirmed and x.row_id not in history.listed_rows]
    log = [x for x in log if not history.turned_off_at or x.sent_at <= history.turned_off_at]

    def replay_edits() -> list[FilteredEntry]:
        head = store.load_latest_state(history) if log else None
        synced = (last.last_began_at, last.last_at)
        entries = replay_log(build_state(head), log, synced, None).entries if head else []
        return _sort_newest_first(FilteredEntry(x, x.lines, "", x.time) for x in entries)

    return _get_cached(
        (history.id, "pending"), (history.revision, [x.row_id for x in log]), replay_edits
    )


def _get_cached(
    key: tuple[UUID, str], version: object, load: Callable[[], list[FilteredEntry]]
) -> list[FilteredEntry]:
    """Return the cached part of a timeline if it has this version. Otherwise load and cache it."""
    with _lock:
        cached_version, items = _timeline_cache.get(key, (None, []))
    if cached_version != version:
        items = load()
        with _lock:
            _timeline_cache[key] = (version, items)
    return items


def _load_entries(checkpoints: QuerySet[Reading]) -> list[FilteredEntry]:
    """Load the changes that these checkpoints (saved syncs) found, newest first."""
    stored = checkpoints.exclude(entries=None).values_list("id", "at", "entries")
    return _sort_newest_first(
        FilteredEntry(entry, entry.lines, f"{checkpoint_id}-{position}", at)
        for checkpoint_id, at, data in stored.iterator()
        for position, entry in enumerate(store.unpack_entries(data))
    )


def _sort_newest_first(items: Iterable[FilteredEntry]) -> list[FilteredEntry]:
    return sorted(items, key=lambda item: (item.entry.time, item.entry.change_id), reverse=True)


def list_unseen_entries(history: History, account: Account) -> list[FilteredEntry]:
    """Return the recorded changes that an owner has not seen yet, risky ones first."""
    items = _list_unseen(_get_visit(history, account))
    return sorted(items, key=lambda item: item.entry.effect.severity, reverse=True)


def mark_seen(history: History, account: Account, keys: Collection[str]) -> None:
    """Mark exactly the changes on the timeline that have these keys as seen by an owner."""
    visit = _get_visit(history, account)
    # Listed before the entries, so that a checkpoint stored in between is not passed over.
    later = list(store.list_checkpoints(history).filter(at__gt=visit.at).values_list("id", "at"))
    new = _list_unseen(visit)
    marked = {item.key for item in new}.intersection(keys)
    open_ids = {_get_checkpoint_id(item.key) for item in new if item.key not in marked}
    # Advance the timestamp past fully seen checkpoints, which keeps the list of keys short.
    since, covered_id = visit.at, 0
    for checkpoint_id, at in later:
        if checkpoint_id in open_ids:
            break
        since, covered_id = at, checkpoint_id
    if marked or covered_id:
        seen = sorted(k for k in {*marked, *visit.seen_keys} if _get_checkpoint_id(k) > covered_id)
        HistoryVisit.objects.bulk_create(
            [HistoryVisit(history=history, account=account, at=since, seen_keys=seen)],
            update_conflicts=True,
            unique_fields=["history", "account"],
            update_fields=["at", "seen_keys"],
        )


def _get_visit(history: History, account: Account) -> HistoryVisit:
    """Return the record of which changes an owner has seen, or an unsaved one for a first visit."""
    visit = history.visits.filter(account=account).first()
    visit = visit or HistoryVisit(history=history, at=timezone.now() - UNSEEN_WINDOW)
    visit.account = account
    return visit


def _list_unseen(visit: HistoryVisit) -> list[FilteredEntry]:
    """List the changes that an owner has not seen, leaving out those they made in teamsui."""

    def was_made_by_visitor(entry: TimelineEntry) -> bool:
        authors = {name for diff in entry.lines for name in diff.authors}
        return bool(entry.change_id) and authors == {visit.account.login}

    seen = set(visit.seen_keys)
    items = _load_entries(Reading.objects.filter(history_id=visit.history_id, at__gt=visit.at))
    return [item for item in items if item.key not in seen and not was_made_by_visitor(item.entry)]


def _get_checkpoint_id(key: str) -> int:
    """Return the first number of a key in the form "<checkpoint id>-<position>"."""
    return int(key.partition("-")[0])
