"""Each person's pacer, and the gap between their bulk writes, which holds across processes."""

import threading
import time
from collections.abc import Callable
from datetime import timedelta

from cachetools import LRUCache
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from dashboard.github.pacer import READ_POINTS, REST, WRITE_POINTS, Pacer
from dashboard.models import Account

LONGEST_NAP_SECONDS = 10
# A write, with the reads before and after it.
POINTS_OF_AN_EDIT = WRITE_POINTS + 5 * READ_POINTS

_pacers: LRUCache[tuple[str, int], Pacer] = LRUCache(maxsize=1000)
_lock = threading.Lock()


def pacer_of(account: Account) -> Pacer:
    with _lock:
        return _pacers.setdefault((account.host, account.github_id), Pacer())


def wait_for_turn(person: Account, keep_alive: Callable[[], None], *, writes: bool) -> None:
    """All the waiting for one edit. An operator who sets no interval has asked for none."""
    if not settings.WRITE_INTERVAL:
        return
    pacer_of(person).make_room(REST, POINTS_OF_AN_EDIT, lambda _: keep_alive())
    if not writes:
        return
    with transaction.atomic():
        account = Account.objects.select_for_update().get(id=person.id)
        turn = max(account.next_write_at, timezone.now())
        account.next_write_at = turn + timedelta(seconds=settings.WRITE_INTERVAL)
        account.save(update_fields=["next_write_at"])
    remaining = (turn - timezone.now()).total_seconds()
    while remaining > 0:
        time.sleep(min(remaining, LONGEST_NAP_SECONDS))
        remaining -= LONGEST_NAP_SECONDS
        keep_alive()
