"""Limits how many requests can wait on GitHub at once, so a slow GitHub cannot use every thread."""

import threading
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from dashboard.github.errors import Unavailable

MAX_GITHUB_SLOTS = 16
MAX_SLOTS_PER_USER = 3

_slots_in_use: Counter[Hashable] = Counter()
_lock = threading.Lock()


class TooManyConcurrentCalls(Unavailable):
    """Raised when too many requests are already waiting on GitHub."""

    def __init__(self) -> None:
        super().__init__(
            "GitHub is slow, and too many requests are waiting for it. Try again shortly."
        )


@contextmanager
def github_slot(who: Hashable) -> Iterator[None]:
    """Hold one of the limited slots for calling GitHub during a request.

    Raises at once if none is free, because queuing would also tie up a thread.
    """
    with _lock:
        if _slots_in_use.total() >= MAX_GITHUB_SLOTS or _slots_in_use[who] >= MAX_SLOTS_PER_USER:
            raise TooManyConcurrentCalls
        _slots_in_use[who] += 1
    try:
        yield
    finally:
        with _lock:
            _slots_in_use[who] -= 1
            if not _slots_in_use[who]:
                del _slots_in_use[who]
