"""The primary rate limit, counted for each person and each of the two APIs."""

import math
import time
from dataclasses import dataclass

LIMIT = 5000
WINDOW_SECONDS = 3600


@dataclass
class _Window:
    resets_at: float
    used: int = 0


class RateLimits:
    """Counts calls, but refuses them only on request, so that a long benchmark never stalls."""

    def __init__(self) -> None:
        self.exhausted_until = 0.0
        self._windows: dict[tuple[int, str], _Window] = {}

    @property
    def exhausted(self) -> bool:
        return time.time() < self.exhausted_until

    def charge(self, user_id: int, resource: str, cost: int) -> dict[str, str]:
        """Count a call and return the headers that report it."""
        now = time.time()
        window = self._windows.get((user_id, resource))
        if window is None or window.resets_at <= now or window.used + cost >= LIMIT:
            window = self._windows[user_id, resource] = _Window(now + WINDOW_SECONDS)
        window.used += cost
        return _headers(window, resource)

    def exhausted_headers(self, resource: str) -> dict[str, str]:
        return _headers(_Window(self.exhausted_until, used=LIMIT), resource)


def _headers(window: _Window, resource: str) -> dict[str, str]:
    return {
        "X-RateLimit-Limit": str(LIMIT),
        "X-RateLimit-Remaining": str(LIMIT - window.used),
        "X-RateLimit-Used": str(window.used),
        "X-RateLimit-Reset": str(math.ceil(window.resets_at)),
        "X-RateLimit-Resource": resource,
    }
