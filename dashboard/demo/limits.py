"""The primary (hourly) rate limit, counted for each user and resource."""

import math
import time
from dataclasses import dataclass

LIMIT = 5000
OTHER_LIMITS = {"audit_log": 1750}
WINDOW_SECONDS = 3600


@dataclass
class _Window:
    """One user's usage of one rate limit in the current hour."""

    resets_at: float
    used: int = 0
    enforced: bool = False


class RateLimits:
    """Counts calls. A limit is enforced only if a test sets it, so benchmarks never stall."""

    def __init__(self) -> None:
        self.exhausted_until = 0.0
        self._windows: dict[tuple[int, str], _Window] = {}

    @property
    def exhausted(self) -> bool:
        """Whether a test has exhausted everyone's limits for now."""
        return time.time() < self.exhausted_until

    def leave(self, user_id: int, remaining: int, resource: str = "core") -> None:
        """Start a new hour with this many calls or points left, and enforce the limit."""
        limit = _get_limit(resource)
        if not 0 <= remaining <= limit:
            raise ValueError(f"Leave between 0 and {limit} calls, not {remaining}.")
        resets_at = time.time() + WINDOW_SECONDS
        self._windows[user_id, resource] = _Window(resets_at, limit - remaining, enforced=True)

    def is_enforced(self, user_id: int, resource: str) -> bool:
        """Return whether a test has turned on this user's limit for the current hour."""
        window = self._windows.get((user_id, resource))
        return window is not None and window.enforced and time.time() < window.resets_at

    def is_used_up(self, user_id: int, resource: str) -> bool:
        """Return whether this user's limit is enforced and has no calls left."""
        return self.is_enforced(user_id, resource) and self.get_remaining(user_id, resource) == 0

    def get_remaining(self, user_id: int, resource: str) -> int:
        window = self._windows.get((user_id, resource))
        return max(0, _get_limit(resource) - (window.used if window else 0))

    def charge(self, user_id: int, resource: str, cost: int) -> dict[str, str]:
        """Count a call and return the headers that report it."""
        now = time.time()
        window = self._windows.get((user_id, resource))
        if (
            window is None
            or window.resets_at <= now
            or (window.used + cost >= _get_limit(resource) and not window.enforced)
        ):
            window = self._windows[user_id, resource] = _Window(now + WINDOW_SECONDS)
        window.used += cost
        return _build_headers(window, resource)

    def build_exhausted_headers(self, resource: str) -> dict[str, str]:
        """Return rate-limit headers that report no calls left."""
        return _build_headers(_Window(self.exhausted_until, used=_get_limit(resource)), resource)


def _get_limit(resource: str) -> int:
    return OTHER_LIMITS.get(resource, LIMIT)


def _build_headers(window: _Window, resource: str) -> dict[str, str]:
    """Build the X-RateLimit headers that report an hour's usage."""
    limit = _get_limit(resource)
    return {
        "X-RateLimit-Limit": str(limit),
        "X-RateLimit-Remaining": str(max(0, limit - window.used)),
        "X-RateLimit-Used": str(window.used),
        "X-RateLimit-Reset": str(math.ceil(window.resets_at)),
        "X-RateLimit-Resource": resource,
    }
