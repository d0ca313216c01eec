"""Looks up in GitHub's audit log who made the changes that checkpoints found."""

import logging
from collections.abc import Collection
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, NotFound, Refused
from dashboard.models import History, Reading
from dashboard.org.history.audit_events import Event
from dashboard.org.history.audit_names import CLOCK_TOLERANCE
from dashboard.org.history.authors import Checkpoint, assign_authors
from dashboard.org.history.entries import TimelineEntry
from dashboard.services.history import store

logger = logging.getLogger(__name__)

SCOPE = "read:audit_log"
# GitHub keeps the audit log for at least this long, and can take this long to list an event.
AUDIT_LOG_RETENTION = timedelta(days=180)
AUDIT_LOG_DELAY = timedelta(minutes=10)
MAX_CHECKPOINTS = 400


def fetch_authors(github: GitHub, history: History, scopes: Collection[str], *, news: bool) -> None:
    """Add authors from GitHub's audit log to the checkpoints that still lack them.

    Any token is tried, since some servers need no scope for it. Once GitHub has refused a set of
    scopes, it is retried only if `news` is true, which means that the latest checkpoint found
    changes.
    """
    now, scope_list = timezone.now(), ", ".join(sorted(scopes))
    current = store.list_writable_histories().filter(id=history.id).first()
    if current is None or (scope_list in current.audit_refusals and not news):
        return
    with_entries = Reading.objects.filter(history=history).exclude(entries=None).defer("patch")
    waiting = with_entries.filter(awaits_authors=True, at__gt=now - AUDIT_LOG_RETENTION)
    readings = list(waiting.order_by("-id")[:MAX_CHECKPOINTS])
    entries = {reading.id: _unpack_entries(reading) for reading in readings}
    if not entries:
        return
    lines = (line for some in entries.values() for entry in some for line in entry.lines)
    since = (
        min(x.found_between[0] if x.found_between else x.earliest for x in lines) - CLOCK_TOLERANCE
    )
    refusals = [refused for refused in current.audit_refusals if refused != scope_list]
    try:
        events = github.audit.events(current.org_login, since)
    except Refused as error:
        with transaction.atomic():
            history_row = store.list_writable_histories().filter(id=history.id)
            # A 404 despite the scope means the plan has no audit log, so no token will work.
            no_log = SCOPE in scopes and isinstance(error, NotFound)
            if history_row.update(audit_refusals=[*refusals, scope_list]) and no_log:
                waiting.update(awaits_authors=False)
        return
    except GitHubError as error:
        logger.warning("The audit log of %s could not be read. %s", history.org_login, error)
        return
    others = list(with_entries.filter(last_at__gte=since).exclude(id__in=entries))
    entries |= {reading.id: _unpack_entries(reading) for reading in others}
    named = _add_authors([*readings, *others], entries, events)
    for reading in readings:
        reading.entries = store.pack(named[reading.id])
        # For a recent checkpoint, a late event can still add or correct an author.
        reading.awaits_authors = reading.at > now - AUDIT_LOG_DELAY
    changed = any(named[reading.id] != entries[reading.id] for reading in readings)
    with transaction.atomic():  # Lock the history row first, in the same order as recording.
        history_row = store.list_writable_histories().filter(id=history.id)
        if history_row.update(
            entries_version=F("entries_version") + int(changed), audit_refusals=refusals
        ):
            Reading.objects.bulk_update(readings, ["entries", "awaits_authors"])


def _unpack_entries(reading: Reading) -> list[TimelineEntry]:
    return store.unpack(reading.entries or b"", list[TimelineEntry])


def _add_authors(
    readings: list[Reading], entries: dict[int, list[TimelineEntry]], events: list[Event]
) -> dict[int, list[TimelineEntry]]:
    """Return the checkpoints' entries with their authors, by checkpoint id."""
    in_order = sorted(readings, key=lambda reading: reading.id)
    named = assign_authors([Checkpoint(x.last_began_at, entries[x.id]) for x in in_order], events)
    return {reading.id: some for reading, some in zip(in_order, named, strict=True)}
