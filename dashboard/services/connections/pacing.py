"""Rate limits each person's calls, and spaces out their bulk writes across processes."""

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

MAX_SLEEP_SECONDS = 10
# A write, with the reads before and after it.
POINTS_PER_EDIT = WRITE_POINTS + 5 * READ_POINTS

_pacers: LRUCache[tuple[str, int], Pacer] = LRUCache(maxsize=1000)
_lock = threading.Lock()


def get_pacer(account: Account) -> Pacer:
    """Return the rate limiter that an account's clients share in this process."""
    with _lock:
        return _pacers.setdefault((account.host, account.github_id), Pacer())


def wait_for_turn(person: Account, keep_alive: Callable[[], None], *, writes: bool) -> None:
    """Sleep until the rate limit and the write interval allow a person's next edit.

    `keep_alive` is called during the wait. If the interval is set to zero, there is no wait.
    """
    if not settings.WRITE_INTERVAL:
        return
    get_pacer(person).make_room(REST, POINTS_PER_EDIT, lambda _: keep_alive())
    if not writes:
        return
    with transaction.atomic():
        account = Account.objects.select_for_update().get(id=person.id)
        turn = max(account.next_write_at, timezone.now())
        account.next_write_at = turn + timedelta(seconds=settings.WRITE_INTERVAL)
        account.save(update_fields=["next_write_at"])
    remaining = (turn - timezone.now()).total_seconds()
    while remaining > 0:
        time.sleep(min(remaining, MAX_SLEEP_SECONDS))
        remaining -= MAX_SLEEP_SECONDS
        keep_alive()
