"""Runs a read's calls side by side, and keeps a failure of one from sinking the rest."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, RateLimited, Refused, Unavailable, said

T = TypeVar("T")
R = TypeVar("R")

# More would run into GitHub's limit on server time a minute.
CALLS_AT_ONCE = 4
FAILURES_THAT_MEAN_AN_OUTAGE = 6
# The share of the rate limit that optional detail leaves alone, so that edits still work.
RESERVED_SHARE = 0.2

# Takes what is being read and the percentage done. It is called on the reading thread.
Report = Callable[[str, int], None]


class Calls:
    def __init__(self, github: GitHub, report: Report) -> None:
        self.github = github
        # The last failure that a later read may not meet. It makes this read a partial one.
        self.interruption: GitHubError | None = None
        # What GitHub last said when it refused, by the `about` given with the call.
        self.refusals: dict[Hashable, Refused] = {}
        self._graphql_failures: Counter[object] = Counter()
        self._failures_in_a_row = 0
        self._report = report
        self._phase = ("", 0, 0)
        self._pool = ThreadPoolExecutor(CALLS_AT_ONCE, thread_name_prefix="teamsui-read")
        self._pending: set[Future[Any]] = set()
        self._calls_in_phase = 0
        self._shown = 0

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def phase(self, activity: str, start: int, end: int) -> None:
        self._phase = (activity, start, end)
        self._calls_in_phase = len(self._pending)

    def start(self, call: Callable[..., R], *arguments: Any) -> Future[R]:
        future = self._pool.submit(call, *arguments)
        self._calls_in_phase += 1
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def result(self, future: Future[R]) -> R:
        while True:
            self._report_progress()
            if wait([future], timeout=0.25).done:
                return future.result()

    def spread(self, call: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [self.result(future) for future in [self.start(call, item) for item in items]]

    def each(
        self,
        call: Callable[[T], R],
        items: Iterable[T],
        about: Callable[[T], Hashable] = lambda _: None,
    ) -> Iterator[tuple[T, R]]:
        """Starts all the calls now, and yields those that succeed."""
        futures = [
            (item, self.start(partial(self.optional, call, item, about=about(item))))
            for item in items
        ]
        results = ((item, self.result(future)) for item, future in futures)
        return ((item, result) for item, result in results if result is not None)

    def batched(
        self, query: Callable[[Sequence[T]], dict[int, R]], items: Sequence[T], size: int
    ) -> Callable[[], dict[int, R]]:
        """Starts a GraphQL read. The function returned waits for whatever part of it succeeds."""
        futures = [
            self.start(self.graphql, query, items[at : at + size])
            for at in range(0, len(items), size)
        ]
        return lambda: {
            key: value for future in futures for key, value in (self.result(future) or {}).items()
        }

    def optional(self, call: Callable[..., R], *arguments: Any, about: Hashable = None) -> R | None:
        """None if GitHub refuses or fails. Once it is down or limiting, it is not asked again."""
        if self._should_stop():
            return None
        try:
            result = call(*arguments)
        except Refused as error:
            self.refusals[about] = error
            return None
        except (Unavailable, RateLimited) as error:
            self._failures_in_a_row += 1
            if not isinstance(self.interruption, RateLimited):
                self.interruption = error
            return None
        self._failures_in_a_row = 0
        return result

    def graphql(self, call: Callable[..., R], *arguments: Any) -> R | None:
        """Like `optional`, but a failure is no interruption yet, since REST may make up for it."""
        if self._should_stop() or self._graphql_failures[call] >= 2:
            return None
        try:
            return call(*arguments)
        except (Refused, Unavailable) as error:
            self._graphql_failures[call] += 1
            if isinstance(error, Refused):
                self.refusals[call] = error
        except RateLimited as error:
            self.interruption = error
        return None

    def reason(self, about: Hashable) -> str:
        """GitHub's words for a refusal, as a sentence."""
        error = self.refusals.get(about)
        return (said(error.detail).strip() or "GitHub gave no reason.") if error else ""

    def affordable(self, items: Sequence[T]) -> Sequence[T]:
        """As many items as can have a call each without touching the reserve."""
        allowance = self.github.transport.allowance
        if allowance is None:
            return items
        return items[: max(0, allowance.remaining - int(allowance.limit * RESERVED_SHARE))]

    def _should_stop(self) -> bool:
        return (
            isinstance(self.interruption, RateLimited)
            or self._failures_in_a_row >= FAILURES_THAT_MEAN_AN_OUTAGE
        )

    def _report_progress(self) -> None:
        activity, start, end = self._phase
        finished = (self._calls_in_phase - len(self._pending)) / max(1, self._calls_in_phase)
        self._shown = max(self._shown, start + int((end - start) * finished))
        self._report(activity, self._shown)
