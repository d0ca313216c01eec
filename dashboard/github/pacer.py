"""Keeps a user's calls under GitHub's secondary rate limits, and reserves some calls for edits.

Every call is counted. Background calls also wait or stop, according to the current `Manner`.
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

# GitHub's documented limits per minute. GitHub counts REST points per endpoint, but here all
# endpoints share one count.
MINUTE = 60.0
POINTS = {REST: 900, GRAPHQL: 2000}
SECONDS, GRAPHQL_SECONDS = 90.0, 60.0
# The share of each limit that background calls may use. The rest is for edits and other tools.
SHARE = 0.8
# The share of each hourly limit that optional reads do not use.
RESERVED_SHARE = 0.2
# The share that not even an essential or probably free call uses.
LAST_SHARE = 0.02
# Raise instead of waiting if a limit resets later than this, or one call hits it this often.
LONGEST_WAIT = timedelta(minutes=2)
MOST_WAITS = 3


class Manner(Struct, frozen=True):
    """A rate-limit policy: whether calls wait for a limit, and whether they leave a reserve."""

    # Called repeatedly during a wait, with the time that it ends if GitHub gave one. It may raise
    # to stop waiting. With None, calls never wait.
    while_waiting: Callable[[datetime | None], None] | None
    keeps_reserve: bool = False
    # An edit needs the response, so the call may use most of the reserve.
    essential: bool = False


_manner: ContextVar[Manner | None] = ContextVar("manner", default=None)


@contextmanager
def patiently(manner: Manner) -> Iterator[None]:
    """Apply a rate-limit policy to the calls made in this block."""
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
    """The state of one hourly rate limit, as GitHub last reported it."""

    allowance: Allowance | None = None
    resets_at: datetime | None = None
    # When it was reported, by the monotonic clock.
    heard_at: float = 0.0


class _Call(Struct):
    api: str
    points: int
    resource: str
    cost: int
    started: float
    ended: float | None = None


class Pacer:
    """Tracks one user's rate limits and delays their calls. Threads and tokens can share it."""

    def __init__(self) -> None:
        self._windows: dict[str, Window] = {}
        # Maps the expected rate-limit resource to the one that GitHub actually reported.
        self._counted_as: dict[str, str] = {}
        self._calls: deque[_Call] = deque()
        # Pauses by resource. The key "" pauses every call.
        self._pauses: dict[str, tuple[float, datetime]] = {}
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
        """Store a response's rate-limit headers, and return the resource that they are about."""
        resource = headers.get("x-ratelimit-resource") or expected
        allowance, resets_at = replies.allowance(headers), replies.window_end(headers)
        if allowance is None:
            return resource
        with self._lock:
            known = self.get_window(resource)
            # Concurrent responses arrive in any order, so the lowest count is the latest.
            if known.allowance and known.heard_at > started and known.resets_at == resets_at:
                allowance = min(allowance, known.allowance, key=lambda left: left.remaining)
            self._windows[resource] = Window(allowance, resets_at, time.monotonic())
            if expected != CORE:  # CORE is the default for many routes, so never remap it.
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
                self._check_reserve(resource, cost, share)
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
        """Wait until no rate limit is pausing calls and this minute has points to spare."""
        resource = self._resolve_resource(api, resource)
        while (
            held := self._get_pause_end("") or self._get_pause_end(resource)
        ) or not self._has_room(api, points):
            while_waiting(held)
            time.sleep(0.1)

    def sits_out(self, limit: RateLimited, waits_so_far: int) -> bool:
        """Return whether to retry a rate-limited call. If so, pause other background calls too."""
        wait, manner = (limit.until - datetime.now(UTC)) * 2**waits_so_far, _manner.get()
        if not (manner and manner.while_waiting) or waits_so_far >= MOST_WAITS:
            return False
        if wait > LONGEST_WAIT:
            return False
        hold = time.monotonic() + wait.total_seconds(), datetime.now(UTC) + wait
        self._pauses[limit.resource] = max(hold, self._pauses.get(limit.resource, hold))
        return True

    def _resolve_resource(self, api: str, expected: str) -> str:
        expected = expected or (GRAPHQL if api == GRAPHQL else CORE)
        return self._counted_as.get(expected, expected)

    def _get_pause_end(self, resource: str) -> datetime | None:
        held = self._pauses.get(resource)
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

    def _check_reserve(self, resource: str, cost: int, share: float) -> None:
        window, now = self.get_window(resource), datetime.now(UTC)
        left, resets_at = window.allowance, window.resets_at or now + timedelta(hours=1)
        if left is None or resets_at <= now:
            return
        # GitHub's count does not include calls that are still in flight.
        cost += sum(c.cost for c in self._calls if c.ended is None and c.resource == resource)
        if left.remaining - cost < left.limit * share:
            raise ReserveKept(resets_at, left.remaining, resource)
