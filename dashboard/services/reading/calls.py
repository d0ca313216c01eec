"""Runs a read's calls side by side, and keeps a failure of one from sinking the rest."""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar

from dashboard.github.client import GitHub
from dashboard.github.errors import (
    CORE,
    GitHubError,
    IncompleteReply,
    RateLimited,
    Refused,
    ReserveKept,
    Unavailable,
    said,
)
from dashboard.github.pacer import Manner, patiently

T = TypeVar("T")
R = TypeVar("R")

CALLS_AT_ONCE = 5
FAILURES_THAT_MEAN_AN_OUTAGE = 6

# Takes what is being read and the percentage done. It is called on the reading thread.
Report = Callable[[str, int], None]


class Calls:
    def __init__(self, github: GitHub, report: Report) -> None:
        self.github = github
        # The last failure that a later read may not meet. It makes this read a partial one.
        self.interruption: GitHubError | None = None
        # What GitHub last said when it refused, by the `about` given with the call.
        self.refusals: dict[Hashable, Refused] = {}
        # The limits that GitHub has refused a call for, by resource. See `RateLimited`.
        self._limits: dict[str, RateLimited] = {}
        self._failures_in_a_row = 0
        self._report = report
        self._phase = ("", 0, 0)
        self._pool = ThreadPoolExecutor(CALLS_AT_ONCE, thread_name_prefix="teamsui-read")
        self._steering = ThreadPoolExecutor(thread_name_prefix="teamsui-read")
        self._thread = threading.current_thread()
        self._closed = False
        self._pending: set[Future[Any]] = set()
        self._calls_in_phase = 0
        self._shown = 0
        self._wait = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for pool in (self._pool, self._steering):
            pool.shutdown(wait=False, cancel_futures=True)

    def phase(self, activity: str, start: int, end: int) -> None:
        self._phase = (activity, start, end)
        self._calls_in_phase = len(self._pending)

    def here(self, call: Callable[..., R], *arguments: Any, keeps_reserve: bool = False) -> R:
        with patiently(Manner(self._while_waiting, keeps_reserve)):
            result = call(*arguments)
        self._wait = ""
        return result

    def start(self, call: Callable[..., R], *arguments: Any) -> Future[R]:
        future = self._pool.submit(self.here, call, *arguments)
        self._calls_in_phase += 1
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def steer(self, work: Callable[..., R], *arguments: Any) -> Future[R]:
        """For work that starts calls and waits for them, and so must not take a call's place."""
        return self._steering.submit(self.here, work, *arguments)

    def result(self, future: Future[R]) -> R:
        while True:
            self.report_progress()
            if wait([future], timeout=0.25).done:
                return future.result()

    def spread(self, call: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [self.result(future) for future in [self.start(call, item) for item in items]]

    def each(
        self,
        call: Callable[[T], R],
        items: Iterable[T],
        about: Callable[[T], Hashable] = lambda _: None,
        *,
        keeps_reserve: bool = True,
    ) -> Iterator[tuple[T, R]]:
        """Starts a call for each item now, and yields those that succeed."""

        def one(item: T) -> R | None:
            paced = partial(self.here, call, item, keeps_reserve=keeps_reserve)
            return self.optional(paced, about=about(item))

        futures = [(item, self.start(one, item)) for item in items]
        results = ((item, self.result(future)) for item, future in futures)
        return ((item, result) for item, result in results if result is not None)

    def optional(self, call: Callable[..., R], *arguments: Any, about: Hashable = None) -> R | None:
        """None if GitHub refuses or fails. Once it is down or limiting, it is not asked again."""
        if self.is_stopped(CORE):
            return None
        try:
            result = call(*arguments)
        except Refused as error:
            self.refusals[about] = error
            return None
        except (Unavailable, RateLimited) as error:
            self._failures_in_a_row += isinstance(error, Unavailable)
            self.interrupt(error)
            return None
        self._failures_in_a_row = 0
        return result

    def interrupt(self, error: GitHubError) -> None:
        if not self._limited:
            self.interruption = error
        if isinstance(error, RateLimited):
            self.note_limit(error)

    def note_limit(self, limit: RateLimited) -> None:
        """Stop further calls under this limit. A kept reserve stops none, since some are free."""
        if not isinstance(limit, ReserveKept):
            self._limits[limit.resource] = limit

    def get_limit(self, resource: str) -> RateLimited | None:
        return self._limits.get("") or self._limits.get(resource)

    def is_stopped(self, resource: str = "") -> bool:
        """Return whether GitHub is down, or is limiting all calls or this resource's."""
        down = self._failures_in_a_row >= FAILURES_THAT_MEAN_AN_OUTAGE
        return down or self.get_limit(resource) is not None

    def reason(self, about: Hashable) -> str:
        """GitHub's words for a refusal, as a sentence."""
        error = self.refusals.get(about)
        if isinstance(error, IncompleteReply):
            return str(error)
        return (said(error.detail).strip() or "GitHub gave no reason.") if error else ""

    @property
    def _limited(self) -> bool:
        """Keeping the reserve stops no call that is free."""
        error = self.interruption
        return isinstance(error, RateLimited) and not isinstance(error, ReserveKept)

    def report_progress(self) -> None:
        if self._closed:
            raise CancelledError
        if threading.current_thread() is self._thread:
            activity, start, end = self._phase
            finished = (self._calls_in_phase - len(self._pending)) / max(1, self._calls_in_phase)
            self._shown = max(self._shown, start + int((end - start) * finished))
            self._report(self._wait or activity, self._shown)

    def _while_waiting(self, until: datetime | None) -> None:
        self._wait = (
            f"Waiting for GitHub's rate limit until {until:%H:%M:%S} UTC"
            if until
            else "Pausing to stay under GitHub's limits"
        )
        self.report_progress()
