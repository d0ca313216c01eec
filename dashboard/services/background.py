"""Runs slow work off the request's thread."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext

from django.db import connections

logger = logging.getLogger(__name__)

THREAD_NAME = "teamsui-job"
# Set when the process is to end. Jobs look at it between steps, and hand their work back.
stopping = threading.Event()

# Each running job takes a database connection, and a read a good deal of memory.
_LANES = {
    "read": threading.Semaphore(6),
    "fill": threading.Semaphore(6),
    "change": threading.Semaphore(12),
    "notice": threading.Semaphore(1),
    "expiry": threading.Semaphore(2),
}
_under_way: set[object] = set()
_lock = threading.Lock()


def start(job: Callable[[], object], key: tuple[str, object] | None = None) -> None:
    """`key` names the job's lane and its subject, which is never queued twice.

    The thread may die with the process: every job holds a lease and is safe to take up again.
    """
    with _lock:
        if key in _under_way:
            return
        if key:
            _under_way.add(key)

    def run() -> None:
        try:
            with _LANES[key[0]] if key else nullcontext():
                job()
        except Exception:
            logger.exception("A background job failed")
        finally:
            connections.close_all()
            with _lock:
                _under_way.discard(key)

    # The copied context keeps the id of the request that asked for the job in its log lines.
    context = contextvars.copy_context()
    threading.Thread(target=context.run, args=[run], name=THREAD_NAME, daemon=True).start()


def wait_for_jobs(seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME:
            thread.join(max(0.0, deadline - time.monotonic()))
