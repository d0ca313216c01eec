"""Limits each person's calls to GitHub: how many wait at once, and how fast edits are sent."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from cachetools import LRUCache
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from dashboard.github.errors import Unavailable
from dashboard.github.pacer import READ_POINTS, REST, WRITE_POINTS, Pacer
from dashboard.models import Account

MAX_GITHUB_SLOTS = 16
MAX_SLOTS_PER_USER = 3

MAX_SLEEP_SECONDS = 10
# A write, with the reads before and after it.
POINTS_PER_EDIT = WRITE_POINTS + 5 * READ_POINTS

_slots_in_use: list[Hashable] = []  # Who holds each one.
_pacers: LRUCache[tuple[str, int], Pacer] = LRUCache(maxsize=1000)
_lock = threading.Lock()


class TooManyConcurrentCalls(Unavailable):
    """Raised when too many requests are already waiting on GitHub."""

    def __init__(self) -> None:
        super().__init__(
            "GitHub is slow, and too many requests are waiting for it. Try again shortly."
        )


@contextmanager
def github_slot(who: Hashable) -> Iterator[None]:
    """Hold one of the limited slots for calling GitHub during a web request.

    The limit keeps a slow GitHub from using every thread. Raises TooManyConcurrentCalls at once if
    no slot is free, because queuing would also tie up a thread.
    """
    with _lock:
        if len(_slots_in_use) >= MAX_GITHUB_SLOTS or _slots_in_use.count(who) >= MAX_SLOTS_PER_USER:
            raise TooManyConcurrentCalls
        _slots_in_use.append(who)
    try:
        yield
    finally:
        with _lock:
            _slots_in_use.remove(who)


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
