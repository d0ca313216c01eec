"""Runs a sync's API calls concurrently, so that one failure does not stop the rest."""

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

MAX_CONCURRENT_CALLS = 5
FAILURES_THAT_MEAN_AN_OUTAGE = 6

# A progress callback, given the activity and the percentage done. It runs on the sync's thread.
ProgressCallback = Callable[[str, int], None]


class CallPool:
    """A thread pool for one sync's GitHub calls, which tracks progress, refusals and limits."""

    def __init__(self, github: GitHub, report: ProgressCallback) -> None:
        self.github = github
        # The last temporary failure. If set, the sync is incomplete.
        self.interruption: GitHubError | None = None
        # GitHub's latest refusal for each `about` key that was passed with a call.
        self.refusals: dict[Hashable, Refused] = {}
        # The rate limits that have been hit, by resource.
        self._limits: dict[str, RateLimited] = {}
        self._failures_in_a_row = 0
        self._report = report
        self._phase = ("", 0, 0)
        self._pool = ThreadPoolExecutor(MAX_CONCURRENT_CALLS, thread_name_prefix="teamsui-read")
        self._coordinator_pool = ThreadPoolExecutor(thread_name_prefix="teamsui-read")
        self._thread = threading.current_thread()
        self._closed = False
        self._pending: set[Future[Any]] = set()
        self._calls_in_phase = 0
        self._percent_shown = 0
        self._wait_message = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for pool in (self._pool, self._coordinator_pool):
            pool.shutdown(wait=False, cancel_futures=True)

    def phase(self, activity: str, start: int, end: int) -> None:
        """Begin a phase of the progress bar, which runs from `start` to `end` percent."""
        self._phase = (activity, start, end)
        self._calls_in_phase = len(self._pending)

    def here(self, call: Callable[..., R], *arguments: Any, keeps_reserve: bool = False) -> R:
        """Make a call on the current thread, waiting for rate limits if necessary."""
        with patiently(Manner(self._report_wait, keeps_reserve)):
            result = call(*arguments)
        self._wait_message = ""
        return result

    def start(self, call: Callable[..., R], *arguments: Any) -> Future[R]:
        """Start a call in the pool."""
        future = self._pool.submit(self.here, call, *arguments)
        self._calls_in_phase += 1
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def start_coordinator(self, work: Callable[..., R], *arguments: Any) -> Future[R]:
        """Start work that itself starts calls and waits for them.

        It runs in a separate pool, so that it does not occupy a thread that those calls need.
        """
        return self._coordinator_pool.submit(self.here, work, *arguments)

    def result(self, future: Future[R]) -> R:
        """Wait for a future's result, reporting progress meanwhile."""
        while True:
            self.report_progress()
            if wait([future], timeout=0.25).done:
                return future.result()

    def spread(self, call: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Make a call for each item concurrently, and return the results in order."""
        return [self.result(future) for future in [self.start(call, item) for item in items]]

    def each(
        self,
        call: Callable[[T], R],
        items: Iterable[T],
        about: Callable[[T], Hashable] = lambda _: None,
        *,
        keeps_reserve: bool = True,
    ) -> Iterator[tuple[T, R]]:
        """Start a call for each item now, and yield (item, result) for those that succeed."""

        def one(item: T) -> R | None:
            paced = partial(self.here, call, item, keeps_reserve=keeps_reserve)
            return self.optional(paced, about=about(item))

        futures = [(item, self.start(one, item)) for item in items]
        results = ((item, self.result(future)) for item, future in futures)
        return ((item, result) for item, result in results if result is not None)

    def optional(self, call: Callable[..., R], *arguments: Any, about: Hashable = None) -> R | None:
        """Make a call, and return None if it is refused or fails.

        Once GitHub is down or has hit a rate limit, the call is skipped.
        """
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
        """Mark the sync as incomplete because of this error."""
        if not self._is_rate_limited:
            self.interruption = error
        if isinstance(error, RateLimited):
            self.note_limit(error)

    def note_limit(self, limit: RateLimited) -> None:
        """Stop further calls under this rate limit.

        Reaching teamsui's own reserve stops nothing, because conditional requests can be free.
        """
        if not isinstance(limit, ReserveKept):
            self._limits[limit.resource] = limit

    def get_limit(self, resource: str) -> RateLimited | None:
        return self._limits.get("") or self._limits.get(resource)

    def is_stopped(self, resource: str = "") -> bool:
        """Return whether GitHub is down, or is limiting all calls or this resource's."""
        down = self._failures_in_a_row >= FAILURES_THAT_MEAN_AN_OUTAGE
        return down or self.get_limit(resource) is not None

    def reason(self, about: Hashable) -> str:
        """Return GitHub's message for a refusal as a sentence, or "" if there was no refusal."""
        error = self.refusals.get(about)
        if isinstance(error, IncompleteReply):
            return str(error)
        return (said(error.detail).strip() or "GitHub gave no reason.") if error else ""

    @property
    def _is_rate_limited(self) -> bool:
        """Whether a GitHub rate limit, as opposed to teamsui's reserve, interrupted the sync."""
        error = self.interruption
        return isinstance(error, RateLimited) and not isinstance(error, ReserveKept)

    def report_progress(self) -> None:
        """Call the progress callback. Raises CancelledError once the pool is closed."""
        if self._closed:
            raise CancelledError
        if threading.current_thread() is self._thread:
            activity, start, end = self._phase
            finished = (self._calls_in_phase - len(self._pending)) / max(1, self._calls_in_phase)
            self._percent_shown = max(self._percent_shown, start + int((end - start) * finished))
            self._report(self._wait_message or activity, self._percent_shown)

    def _report_wait(self, until: datetime | None) -> None:
        self._wait_message = (
            f"Waiting for GitHub's rate limit until {until:%H:%M:%S} UTC"
            if until
            else "Pausing to stay under GitHub's limits"
        )
        self.report_progress()
