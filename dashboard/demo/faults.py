"""Failures that a test plans for particular calls."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from http.client import responses
from typing import Any

from .messages import ApiError, Call, Reply


@dataclass
class Fault:
    method: str
    path: re.Pattern[str]
    status: int
    body: Any
    headers: Mapping[str, str]
    times: int | None
    operation: str | None
    when: Callable[[Call], bool] | None
    after_write: bool
    drop: bool
    delay: float

    def claims(self, call: Call) -> bool:
        """Whether this fault strikes the call, which uses up one of its turns."""
        strikes = (
            self.times != 0
            and self.method in ("*", call.method)
            and self.path.search(call.path) is not None
            and self.operation in (None, call.operation)
            and (self.when is None or bool(self.when(call)))
        )
        if strikes and self.times is not None:
            self.times -= 1
        return strikes

    def reply(self) -> Reply | None:
        if self.drop:
            return None
        if self.body is None and self.status >= 400:
            message = responses.get(self.status, "Server Error")
            return ApiError(self.status, message, headers=self.headers).reply
        return Reply(self.status, self.body, dict(self.headers))
