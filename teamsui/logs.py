"""A log formatter that adds the request id and redacts GitHub tokens."""

import logging
import re
from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="-")

_TOKEN = re.compile(r"\b(gh[pousr]_|github_pat_)[\w.-]{8,}|(?<=Bearer )\S+")


class Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(request_id)s] %(name)s %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        # Django logs an error response once the request's own context has ended.
        record.request_id = getattr(getattr(record, "request", None), "id", request_id.get())
        return _TOKEN.sub("[token]", super().format(record))
