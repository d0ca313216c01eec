"""Keeps one person's calls under GitHub's secondary limits, and leaves a reserve for edits.

Every call is counted. Those that nobody is waiting on also hold back, as a `Manner` says.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

from msgspec import Struct

from dashboard.github.errors import RateLimited, ReserveKept
from dashboard.github.replies import Allowance

REST, GRAPHQL = "rest", "graphql"
READ_POINTS, WRITE_POINTS = 1, 5

# GitHub's documented limits for a minute. It counts REST points by endpoint; here they share one.
MINUTE = 60.0
POINTS = {REST: 900, GRAPHQL: 2000}
SECONDS, GRAPHQL_SECONDS = 90.0, 60.0
# The rest of each is for the person's edits and their other tools.
SHARE = 0.8
# The part of the hourly limit that reading details leaves alone.
RESERVED_SHARE = 0.2
# A limit that lifts later than this, or is met this often by one call, is reported instead.
LONGEST_WAIT = timedelta(minutes=2)
MOST_WAITS = 3


class Manner(Struct, frozen=True):
    # Called again and again during a wait, with its end if GitHub asked for it. It may raise.
    while_waiting: Callable[[datetime | None], None]
    keeps_reserve: bool = False


_manner: ContextVar[Manner | None] = ContextVar("manner", default=None)


@contextmanager
def patiently(manner: Manner) -> Iterator[None]:
    token = _manner.set(manner)
    try:
        yield
    finally:
        _manner.reset(token)


class _Call(Struct):
    api: str
    points: int
    started: float
    ended: float | None = None


class Pacer:
    """Safe to share between threads, and between all of one person's tokens."""

    def __init__(self) -> None:
        self.allowance: Allowance | None = None
        self.resets_at: datetime | None = None
        self._calls: deque[_Call] = deque()
        self._held_until: tuple[float, datetime] | None = None
        self._lock = threading.Lock()

    @contextmanager
    def turn(self, api: str, *, write: bool, conditional: bool) -> Iterator[None]:
        """A `conditional` call is free if nothing has changed, so it may go into the reserve."""
        points = WRITE_POINTS if write else READ_POINTS
        if manner := _manner.get():
            if manner.keeps_reserve and api == REST:
                self._keep_reserve(RESERVED_SHARE / (10 if conditional else 1))
            self.make_room(api, points, manner.while_waiting)
        with self._lock:
            self._forget_old_calls()
            self._calls.append(call := _Call(api, points, time.monotonic()))
        try:
            yield
        finally:
            call.ended = time.monotonic()

    def make_room(
        self, api: str, points: int, while_waiting: Callable[[datetime | None], None]
    ) -> None:
        while (held := self._hold()) or not self._has_room(api, points):
            while_waiting(held)
            time.sleep(0.1)

    def sits_out(self, limit: RateLimited, waits_so_far: int) -> bool:
        """Whether the call is to be made again. If so, all patient calls hold back until then."""
        wait = (limit.until - datetime.now(UTC)) * 2**waits_so_far
        if _manner.get() is None or waits_so_far >= MOST_WAITS or wait > LONGEST_WAIT:
            return False
        hold = time.monotonic() + wait.total_seconds(), datetime.now(UTC) + wait
        self._held_until = max(hold, self._held_until or hold)
        return True

    def _hold(self) -> datetime | None:
        held = self._held_until
        return held[1] if held and time.monotonic() < held[0] else None

    def _has_room(self, api: str, points: int) -> bool:
        now = time.monotonic()
        with self._lock:
            self._forget_old_calls()
            spent, seconds = points, {REST: 0.0, GRAPHQL: 0.0}
            for call in self._calls:
                spent += call.points * (call.api == api)
                seconds[call.api] += (call.ended or now) - call.started
        return (
            spent <= POINTS[api] * SHARE
            and sum(seconds.values()) < SECONDS * SHARE
            and (api == REST or seconds[GRAPHQL] < GRAPHQL_SECONDS * SHARE)
        )

    def _forget_old_calls(self) -> None:
        calls, now = self._calls, time.monotonic()
        while calls and (calls[0].ended or now) < now - MINUTE:
            calls.popleft()

    def _keep_reserve(self, share: float) -> None:
        left, now = self.allowance, datetime.now(UTC)
        if left and left.remaining <= left.limit * share:
            resets_at = self.resets_at or now + timedelta(hours=1)
            if resets_at > now:
                raise ReserveKept(resets_at, left.remaining)
