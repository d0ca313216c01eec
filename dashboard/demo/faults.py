"""Failures that tests inject into matching calls."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from http.client import responses
from typing import Any

from .messages import ApiError, Call, Reply


@dataclass
class CallMatcher:
    """Matches calls by method, path and operation, up to `times` times."""

    method: str
    path: re.Pattern[str]
    times: int | None
    operation: str | None = None
    when: Callable[[Call], bool] | None = None

    def consume_match(self, call: Call) -> bool:
        """Return whether the call matches. Each match uses up one of `times`."""
        is_match = (
            self.times != 0
            and self.method in ("*", call.method)
            and self.path.search(call.path) is not None
            and self.operation in (None, call.operation)
            and (self.when is None or bool(self.when(call)))
        )
        if is_match and self.times is not None:
            self.times -= 1
        return is_match


@dataclass(kw_only=True)
class Fault(CallMatcher):
    """A failure to return in place of the real response to each matching call."""

    status: int
    body: Any
    headers: Mapping[str, str]
    after_write: bool
    drop: bool
    delay: float

    def reply(self) -> Reply | None:
        """Build the failing response, or return None if the connection is to be dropped."""
        if self.drop:
            return None
        if self.body is None and self.status >= 400:
            message = responses.get(self.status, "Server Error")
            return ApiError(self.status, message, headers=self.headers).reply
        return Reply(self.status, self.body, dict(self.headers))
