"""Keeps one person's calls under GitHub's secondary limits, and leaves a reserve for edits.

Every call is counted. Those that nobody is waiting on also hold back, as a `Manner` says.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

from msgspec import Struct

from dashboard.github import replies
from dashboard.github.errors import CORE, RateLimited, ReserveKept
from dashboard.github.replies import Allowance

REST, GRAPHQL = "rest", "graphql"
READ_POINTS, WRITE_POINTS = 1, 5

# GitHub's documented limits for a minute. It counts REST points by endpoint; here they share one.
MINUTE = 60.0
POINTS = {REST: 900, GRAPHQL: 2000}
SECONDS, GRAPHQL_SECONDS = 90.0, 60.0
# The rest of each is for the person's edits and their other tools.
SHARE = 0.8
# The part of each hourly limit that reading details leaves alone.
RESERVED_SHARE = 0.2
# The part that even a call which is essential, or probably free, leaves alone.
LAST_SHARE = 0.02
# A limit that lifts later than this, or is met this often by one call, is reported instead.
LONGEST_WAIT = timedelta(minutes=2)
MOST_WAITS = 3


class Manner(Struct, frozen=True):
    # Called again and again during a wait, with its end if GitHub asked for it. It may raise.
    # With None, calls never wait.
    while_waiting: Callable[[datetime | None], None] | None
    keeps_reserve: bool = False
    # An edit depends on the answer, so only the last part of the reserve is kept.
    essential: bool = False


_manner: ContextVar[Manner | None] = ContextVar("manner", default=None)


@contextmanager
def patiently(manner: Manner) -> Iterator[None]:
    token = _manner.set(manner)
    try:
        yield
    finally:
        _manner.reset(token)


def keep_reserve(*, essential: bool = False) -> AbstractContextManager[None]:
    """Make calls in this block raise ReserveKept instead of spending the reserve."""
    current = _manner.get()
    return patiently(Manner(current.while_waiting if current else None, True, essential))


class Window(Struct, frozen=True):
    """What GitHub last said about one hourly limit."""

    allowance: Allowance | None = None
    resets_at: datetime | None = None
    # By the monotonic clock.
    heard_at: float = 0.0


class _Call(Struct):
    api: str
    points: int
    resource: str
    cost: int
    started: float
    ended: float | None = None


class Pacer:
    """Safe to share between threads, and between all of one person's tokens."""

    def __init__(self) -> None:
        self._windows: dict[str, Window] = {}
        # Where GitHub counts a kind of call against another limit than the one expected.
        self._counted_as: dict[str, str] = {}
        self._calls: deque[_Call] = deque()
        # By resource. The empty name holds back every call.
        self._holds: dict[str, tuple[float, datetime]] = {}
        self._lock = threading.Lock()

    @property
    def allowance(self) -> Allowance | None:
        return self.get_window(CORE).allowance

    @allowance.setter
    def allowance(self, allowance: Allowance | None) -> None:
        self._windows[CORE] = Window(allowance, self.resets_at)

    @property
    def resets_at(self) -> datetime | None:
        return self.get_window(CORE).resets_at

    @resets_at.setter
    def resets_at(self, resets_at: datetime | None) -> None:
        self._windows[CORE] = Window(self.allowance, resets_at)

    def get_window(self, resource: str) -> Window:
        return self._windows.get(resource, Window())

    def record_limit(self, expected: str, headers: Mapping[str, str], started: float) -> str:
        """Store a reply's rate-limit headers, and return the resource that they are about."""
        resource = headers.get("x-ratelimit-resource") or expected
        allowance, resets_at = replies.allowance(headers), replies.window_end(headers)
        if allowance is None:
            return resource
        with self._lock:
            known = self.get_window(resource)
            # Replies to calls that overlap arrive in any order, so the lowest count is the latest.
            if known.allowance and known.heard_at > started and known.resets_at == resets_at:
                allowance = min(allowance, known.allowance, key=lambda left: left.remaining)
            self._windows[resource] = Window(allowance, resets_at, time.monotonic())
            if expected != CORE:  # That is the guess for every route, and one says nothing of all.
                self._counted_as[expected] = resource
        return resource

    @contextmanager
    def turn(
        self, api: str, *, write: bool, conditional: bool, resource: str = "", cost: int = 1
    ) -> Iterator[float]:
        """Wait until a call may go, count it, and yield its start time.

        `cost` is what it takes of the hourly limit. A `conditional` call is free if nothing has
        changed, so it may go into the reserve.
        """
        points = WRITE_POINTS if write else READ_POINTS
        resource, manner = self._resolve_resource(api, resource), _manner.get()
        if manner and manner.while_waiting:
            self.make_room(api, points, manner.while_waiting, resource)
        with self._lock:
            self._forget_old_calls()
            if manner and manner.keeps_reserve:
                share = LAST_SHARE if conditional or manner.essential else RESERVED_SHARE
                self._keep_reserve(resource, cost, share)
            self._calls.append(call := _Call(api, points, resource, cost, time.monotonic()))
        try:
            yield call.started
        finally:
            call.ended = time.monotonic()

    def make_room(
        self,
        api: str,
        points: int,
        while_waiting: Callable[[datetime | None], None],
        resource: str = "",
    ) -> None:
        resource = self._resolve_resource(api, resource)
        while (held := self._hold("") or self._hold(resource)) or not self._has_room(api, points):
            while_waiting(held)
            time.sleep(0.1)

    def sits_out(self, limit: RateLimited, waits_so_far: int) -> bool:
        """Whether the call is to be made again. If so, patient calls under that limit wait too."""
        wait, manner = (limit.until - datetime.now(UTC)) * 2**waits_so_far, _manner.get()
        if not (manner and manner.while_waiting) or waits_so_far >= MOST_WAITS:
            return False
        if wait > LONGEST_WAIT:
            return False
        hold = time.monotonic() + wait.total_seconds(), datetime.now(UTC) + wait
        self._holds[limit.resource] = max(hold, self._holds.get(limit.resource, hold))
        return True

    def _resolve_resource(self, api: str, expected: str) -> str:
        expected = expected or (GRAPHQL if api == GRAPHQL else CORE)
        return self._counted_as.get(expected, expected)

    def _hold(self, resource: str) -> datetime | None:
        held = self._holds.get(resource)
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

    def _keep_reserve(self, resource: str, cost: int, share: float) -> None:
        window, now = self.get_window(resource), datetime.now(UTC)
        left, resets_at = window.allowance, window.resets_at or now + timedelta(hours=1)
        if left is None or resets_at <= now:
            return
        # GitHub's count does not include the calls that it has yet to answer.
        cost += sum(c.cost for c in self._calls if c.ended is None and c.resource == resource)
        if left.remaining - cost < left.limit * share:
            raise ReserveKept(resets_at, left.remaining, resource)
