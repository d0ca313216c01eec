"""Takes up changes that nobody is running, ends temporary access, and tidies up."""

import logging
import threading
import time
from datetime import timedelta
from functools import partial

from django.contrib.sessions.backends.db import SessionStore
from django.db import close_old_connections
from django.utils import timezone

from dashboard.models import Change
from dashboard.services import accounts, applying, background, expiring, snapshot_store

logger = logging.getLogger(__name__)

TICK_SECONDS = 1
TIDY_EVERY_SECONDS = 60
DRAFTS_LAST = timedelta(days=1)


def work_until(stop: threading.Event) -> None:
    tidy_at = 0.0
    while not stop.is_set():
        try:
            close_old_connections()
            take_up_changes()
            end_due_access()
            if time.monotonic() >= tidy_at:
                tidy_at = time.monotonic() + TIDY_EVERY_SECONDS
                tidy()
        except Exception:
            logger.exception("The worker's round failed")
        stop.wait(TICK_SECONDS)


def take_up_changes(**only: object) -> None:
    # A change just confirmed is about to be run by the request that confirmed it.
    settled = timezone.now() - timedelta(seconds=TICK_SECONDS)
    left = applying.unattended().filter(**only).exclude(held_until=None, created_at__gt=settled)
    for change_id in left.values_list("id", flat=True):
        background.start(partial(applying.run, change_id))


def end_due_access() -> None:
    for claimed in expiring.claim_due():
        background.start(partial(expiring.end, claimed))


def tidy() -> None:
    drafts = Change.objects.filter(state=Change.State.DRAFT)
    drafts.filter(created_at__lt=timezone.now() - DRAFTS_LAST).delete()
    accounts.clear_old_sign_ins()
    SessionStore.clear_expired()
    snapshot_store.forget_deleted()
