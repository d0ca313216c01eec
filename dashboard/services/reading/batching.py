"""Reads many things by GraphQL, in batches whose size follows what GitHub can bear."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from dashboard.github.errors import GRAPHQL, RateLimited, Refused, Unavailable
from dashboard.github.pacer import keep_reserve
from dashboard.services.reading.calls import CALLS_AT_ONCE, Calls

T = TypeVar("T")
T_contra = TypeVar("T_contra", contravariant=True)
R = TypeVar("R")

# Between tries at a query that fails however small it is.
OUTAGE_PAUSES: tuple[float, ...] = (1.0, 2.0, 4.0)
# A first batch that returns fewer nodes than this shows that twice the size is no burden.
LIGHT = 600


def once_up(calls: Calls, query: Callable[..., R], *arguments: Any) -> R | None:
    """One query, with time for a short outage to pass. None leaves it to REST."""
    for pause in (*OUTAGE_PAUSES[:2], None):
        try:
            with keep_reserve(essential=True):
                return None if calls.is_stopped(GRAPHQL) else query(*arguments)
        except Refused as error:
            calls.refusals[query] = error
            break
        except RateLimited as error:
            _note_limit(calls, error)
            break
        except Unavailable:
            time.sleep(pause or 0)
    return None


def _note_limit(calls: Calls, limit: RateLimited) -> None:
    """GraphQL's own limit does not interrupt a read, since REST may still supply the answer."""
    if limit.resource == GRAPHQL:
        calls.note_limit(limit)
    else:
        calls.interrupt(limit)


class Query(Hashable, Protocol[T_contra, R]):
    def __call__(self, batch: Sequence[T_contra], /, *, retry: bool) -> dict[int, R]: ...


class Batches(Generic[T, R]):
    """`query` makes one try, and returns what it could read by id. A refusal is kept under it."""

    def __init__(
        self,
        calls: Calls,
        query: Query[T, R],
        size: int,
        weigh: Callable[[R], int] | None = None,
        *,
        essential: bool = True,
    ) -> None:
        """Only an `essential` read may use any of the reserve of GraphQL points."""
        self._calls, self._query, self._weigh = calls, query, weigh
        self._essential = essential
        self._size = self._size_before_trouble = size
        self._pauses = deque(OUTAGE_PAUSES)
        self._failed_alone: list[T] = []
        self.found: dict[int, R] = {}
        # Set if it gave up because GraphQL was not answering, or had no points to spare.
        self.outage: Unavailable | RateLimited | None = None

    def read(self, items: Sequence[T]) -> dict[int, R]:
        # One batch goes ahead where the weight is unknown, so that a time-out is met only once.
        waiting, at_once = deque(items), 1 if self._weigh else CALLS_AT_ONCE
        while (waiting or self._failed_alone) and not self._given_up:
            if waiting:
                size, count = self._size, min(at_once, -(-len(waiting) // self._size))
                wave = [
                    [waiting.popleft() for _ in range(min(size, len(waiting)))]
                    for _ in range(count)
                ]
            else:
                wave = [[self._failed_alone.pop(0)]]
            failed = [
                (batch, error)
                for batch, error in zip(wave, self._calls.spread(self._try, wave), strict=True)
                if error
            ]
            for batch, error in reversed(failed):
                self._take_back(batch, error, waiting)
            at_once = 1 if failed else CALLS_AT_ONCE
        if waiting:
            self.outage = self.outage or self._calls.get_limit(GRAPHQL)
        return self.found

    @property
    def _given_up(self) -> bool:
        calls = self._calls
        return bool(self.outage) or calls.is_stopped(GRAPHQL) or self._query in calls.refusals

    def _try(self, batch: list[T]) -> Unavailable | None:
        try:
            with keep_reserve(essential=self._essential):
                found = self._query(batch, retry=False)
        except Unavailable as error:
            return error
        except Refused as error:
            self._calls.refusals[self._query] = error
        except RateLimited as error:
            self.outage = error
            _note_limit(self._calls, error)
        else:
            first, untroubled = not self.found, self._size == self._size_before_trouble
            if (
                first
                and untroubled
                and self._weigh
                and sum(map(self._weigh, found.values())) < LIGHT
            ):
                self._size = self._size_before_trouble = 2 * self._size
            self.found.update(found)
        return None

    def _take_back(self, batch: list[T], error: Unavailable, waiting: deque[T]) -> None:
        if len(batch) > 1:
            self._size = min(self._size, (len(batch) + 1) // 2)
            waiting.extendleft(reversed(batch))
        elif self._pauses:  # It was not the size, then.
            self._size = self._size_before_trouble
            self._failed_alone += batch
            time.sleep(self._pauses.popleft())
        else:
            self.outage = error
