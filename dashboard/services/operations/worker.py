"""The background worker loop, and the health check that says whether it is running.

The worker resumes interrupted changes, ends expired access, sends notifications, takes daily
checkpoints, and deletes old data.
"""

import logging
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, close_old_connections
from django.utils import timezone

from dashboard.models import AccessRequest, Change, Heartbeat, Snapshot
from dashboard.services import (
    accounts,
    background,
    changes,
    history,
    notifications,
    snapshots,
    temporary,
)

logger = logging.getLogger(__name__)

TICK_SECONDS = 1
UNUSED_SNAPSHOT_LIFETIME = timedelta(days=7)
DRAFT_LIFETIME = timedelta(days=1)
HEARTBEAT_TIMEOUT = timedelta(seconds=30)


def run_worker() -> None:
    """Run the worker's periodic tasks until the process is told to stop."""
    seconds_between: dict[Callable[[], None], int] = {
        resume_changes: 0,
        end_expired_access: 0,
        send_notifications: 0,
        record_heartbeat: 5,
        temporary.report_overdue: 30,
        history.start_due_checkpoints: 30,
        delete_old_data: 60,
    }
    due: dict[Callable[[], None], float] = {}
    while not background.stopping.is_set():
        for task, interval in seconds_between.items():
            if time.monotonic() >= due.get(task, 0):
                due[task] = time.monotonic() + interval
                try:
                    close_old_connections()
                    task()
                except Exception:
                    logger.exception("The worker failed to %s", task.__name__)
        background.stopping.wait(TICK_SECONDS)


def resume_changes(**only: object) -> None:
    """Start the confirmed changes that no process is running. `only` filters the query."""
    # Skip changes confirmed in the last tick: the request that confirmed them will run them.
    cutoff = timezone.now() - timedelta(seconds=TICK_SECONDS)
    left = changes.list_stalled_changes().filter(**only)
    left = left.exclude(held_until=None, created_at__gt=cutoff)
    for change_id in left.values_list("id", flat=True):
        changes.run_in_background(change_id)


def end_expired_access() -> None:
    """Claim the temporary access that has expired, and end it in background threads."""
    for claimed in temporary.claim_due_expiries():
        background.start(
            partial(temporary.end_claimed_expiries, claimed), ("expiry", claimed[0].id)
        )


def send_notifications() -> None:
    """Send any due notifications in a background thread."""
    if notifications.any_due():
        background.start(notifications.deliver_due, ("notice", None))


def delete_old_data() -> None:
    """Delete old drafts, cached syncs, sign-ins and checkpoints, and expire old requests."""
    old = Change.objects.filter(created_at__lt=timezone.now() - DRAFT_LIFETIME)
    old.filter(state=Change.State.DRAFT).delete()
    old.exclude(origin_form="").update(origin_form="")
    unseen = Snapshot.objects.filter(confirmed_at__lt=timezone.now() - UNUSED_SNAPSHOT_LIFETIME)
    unseen.exclude(sign_in__changes__state=Change.State.APPLYING).defer("data").delete()
    AccessRequest.expire_old()
    accounts.clear_old_sign_ins()
    accounts.clear_old_failures()
    SessionStore.clear_expired()
    snapshots.evict_deleted()
    history.delete_old_checkpoints()


def record_heartbeat() -> None:
    """Record that the worker is running now."""
    Heartbeat.objects.update_or_create(id=1, defaults={"at": timezone.now()})


def check_health() -> dict[str, str]:
    """Return the status of the database and the worker."""
    try:
        alive = Heartbeat.objects.filter(at__gte=timezone.now() - HEARTBEAT_TIMEOUT).exists()
    except Error:
        return {"database": "unreachable", "worker": "unknown"}
    return {"database": "ok", "worker": "ok" if alive else "stopped"}
