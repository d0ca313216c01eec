"""Runs GraphQL queries in batches, and adapts the batch size to what GitHub can handle."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from dashboard.github.errors import GRAPHQL, RateLimited, Refused, Unavailable
from dashboard.github.pacer import keep_reserve
from dashboard.services.sync.call_pool import MAX_CONCURRENT_CALLS, CallPool

T = TypeVar("T")
T_contra = TypeVar("T_contra", contravariant=True)
R = TypeVar("R")

# Seconds between retries of a query that fails even for a single item.
OUTAGE_PAUSES: tuple[float, ...] = (1.0, 2.0, 4.0)
# If the first batch returns fewer nodes than this, the batch size is doubled.
SMALL_BATCH_NODES = 600


def query_with_retries(calls: CallPool, query: Callable[..., R], *arguments: Any) -> R | None:
    """Run a GraphQL query, retrying through a short outage. None means fall back to REST."""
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


def _note_limit(calls: CallPool, limit: RateLimited) -> None:
    """Record a rate limit. The GraphQL limit does not stop a sync, as REST may still work."""
    if limit.resource == GRAPHQL:
        calls.note_limit(limit)
    else:
        calls.interrupt(limit)


class BatchQuery(Hashable, Protocol[T_contra, R]):
    """A GraphQL query for a batch of items, which returns its results by id."""

    def __call__(self, batch: Sequence[T_contra], /, *, retry: bool) -> dict[int, R]: ...


class BatchRunner(Generic[T, R]):
    """Runs a query over many items, halving the batch size when a batch fails.

    `query` makes one attempt. A refusal is stored in `calls.refusals`, with the query as its key.
    """

    def __init__(
        self,
        calls: CallPool,
        query: BatchQuery[T, R],
        size: int,
        weigh: Callable[[R], int] | None = None,
        *,
        essential: bool = True,
    ) -> None:
        """`weigh` counts a result's nodes. Only an `essential` query may spend reserved points."""
        self._calls, self._query, self._weigh = calls, query, weigh
        self._essential = essential
        self._size = self._normal_size = size
        self._pauses = deque(OUTAGE_PAUSES)
        self._failed_alone: list[T] = []
        self.found: dict[int, R] = {}
        # Set if it gave up because GraphQL was down or rate limited.
        self.outage: Unavailable | RateLimited | None = None

    def read(self, items: Sequence[T]) -> dict[int, R]:
        """Query all the items, and return the results that could be loaded, by id."""
        # If the cost is unknown, send one batch first, so that only one times out.
        waiting, at_once = deque(items), 1 if self._weigh else MAX_CONCURRENT_CALLS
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
                for batch, error in zip(
                    wave, self._calls.spread(self._run_batch, wave), strict=True
                )
                if error
            ]
            for batch, error in reversed(failed):
                self._requeue(batch, error, waiting)
            at_once = 1 if failed else MAX_CONCURRENT_CALLS
        if waiting:
            self.outage = self.outage or self._calls.get_limit(GRAPHQL)
        return self.found

    @property
    def _given_up(self) -> bool:
        calls = self._calls
        return bool(self.outage) or calls.is_stopped(GRAPHQL) or self._query in calls.refusals

    def _run_batch(self, batch: list[T]) -> Unavailable | None:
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
            first, at_normal_size = not self.found, self._size == self._normal_size
            if (
                first
                and at_normal_size
                and self._weigh
                and sum(map(self._weigh, found.values())) < SMALL_BATCH_NODES
            ):
                self._size = self._normal_size = 2 * self._size
            self.found.update(found)
        return None

    def _requeue(self, batch: list[T], error: Unavailable, waiting: deque[T]) -> None:
        """Queue a failed batch again: in halves, or after a pause if it is a single item."""
        if len(batch) > 1:
            self._size = min(self._size, (len(batch) + 1) // 2)
            waiting.extendleft(reversed(batch))
        elif self._pauses:  # A single item failed, so the size is not the cause.
            self._size = self._normal_size
            self._failed_alone += batch
            time.sleep(self._pauses.popleft())
        else:
            self.outage = error
