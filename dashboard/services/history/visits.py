"""Tracks which timeline entries each owner has seen."""

from collections.abc import Collection
from datetime import timedelta

from django.utils import timezone

from dashboard.models import Account, History, HistoryVisit, Reading
from dashboard.services.history import store
from dashboard.services.history.timeline import TimelineItem, load_items

# How far back entries count as new for an owner who has never opened the timeline.
UNSEEN_WINDOW = timedelta(days=14)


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
