"""GitHub's documented secondary rate limits, counted for each user over the last minute."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from .messages import GRAPHQL_PATH, ApiError, Call, Reply
from .rest.routing import get_endpoint_name

MINUTE = 60
MAX_IN_FLIGHT = 100
REST_POINTS = 900
GRAPHQL_POINTS = 2000
WRITE_POINTS = 5
RESPONSE_SECONDS = 90
GRAPHQL_SECONDS = 60
MESSAGE = (
    "You have exceeded a secondary rate limit. Please wait a few minutes before you try again."
)


class _SlidingWindow:
    """A running total over a sliding one-minute window."""

    def __init__(self) -> None:
        self._entries: deque[tuple[float, float]] = deque()

    def add(self, now: float, amount: float) -> None:
        self._entries.append((now + MINUTE, amount))

    def compute_wait(self, now: float, ceiling: float) -> float:
        """Return the seconds until the last minute's usage is no more than `ceiling`."""
        while self._entries and self._entries[0][0] <= now:
            self._entries.popleft()
        total = 0.0
        for expires_at, amount in reversed(self._entries):
            total += amount
            if total > ceiling:
                return expires_at - now
        return 0


@dataclass
class _Usage:
    in_flight: int = 0
    points: defaultdict[str, _SlidingWindow] = field(
        default_factory=lambda: defaultdict(_SlidingWindow)
    )
    seconds: _SlidingWindow = field(default_factory=_SlidingWindow)
    graphql_seconds: _SlidingWindow = field(default_factory=_SlidingWindow)


class SecondaryLimits:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.refusals = 0
        self._clock = clock
        self._usage: defaultdict[int, _Usage] = defaultdict(_Usage)

    def enter(self, user_id: int, call: Call) -> Reply | None:
        """Start counting a call, or return an error response if it is over a limit.

        A refused call costs nothing. For any other, call `leave` when it ends.
        """
        usage, now = self._usage[user_id], self._clock()
        is_graphql = call.path == GRAPHQL_PATH
        points = usage.points[GRAPHQL_PATH if is_graphql else get_endpoint_name(call)]
        cost = WRITE_POINTS if call.is_write else 1
        wait = max(
            1 if usage.in_flight >= MAX_IN_FLIGHT else 0,
            points.compute_wait(now, (GRAPHQL_POINTS if is_graphql else REST_POINTS) - cost),
            usage.seconds.compute_wait(now, RESPONSE_SECONDS),
            usage.graphql_seconds.compute_wait(now, GRAPHQL_SECONDS) if is_graphql else 0,
        )
        if wait:
            self.refusals += 1
            return ApiError(403, MESSAGE, headers={"Retry-After": str(math.ceil(wait))}).reply
        points.add(now, cost)
        usage.in_flight += 1
        return None

    def leave(self, user_id: int, call: Call, seconds: float) -> None:
        """Stop counting a call as in progress, and record how many seconds it took."""
        usage, now = self._usage[user_id], self._clock()
        usage.in_flight -= 1
        usage.seconds.add(now, seconds)
        if call.path == GRAPHQL_PATH:
            usage.graphql_seconds.add(now, seconds)
