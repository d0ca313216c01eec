"""Limits how many requests may wait on GitHub, so that a slow one leaves threads for the rest."""

import threading
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from dashboard.github.errors import Unavailable

SEATS = 16
SEATS_EACH = 3

_seated: Counter[Hashable] = Counter()
_lock = threading.Lock()


class Full(Unavailable):
    def __init__(self) -> None:
        super().__init__(
            "GitHub is slow, and too many requests are waiting for it. Try again shortly."
        )


@contextmanager
def seat(who: Hashable) -> Iterator[None]:
    """Never queues, since that would hold a thread too."""
    with _lock:
        if _seated.total() >= SEATS or _seated[who] >= SEATS_EACH:
            raise Full
        _seated[who] += 1
    try:
        yield
    finally:
        with _lock:
            _seated[who] -= 1
            if not _seated[who]:
                del _seated[who]
