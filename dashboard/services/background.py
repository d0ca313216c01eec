"""Runs slow work on background threads."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext

from django.db import connections

logger = logging.getLogger(__name__)

THREAD_NAME = "teamsui-job"
# Set when the process is shutting down. Jobs check it between steps and release their work.
stopping = threading.Event()

# Concurrency limits by kind of job. Each job uses a database connection, and a sync uses a lot of
# memory.
_SEMAPHORES = {
    "read": threading.Semaphore(6),
    "fill": threading.Semaphore(6),
    "change": threading.Semaphore(12),
    "notice": threading.Semaphore(1),
    "expiry": threading.Semaphore(2),
}
_active_keys: set[object] = set()
_lock = threading.Lock()


def start(job: Callable[[], object], key: tuple[str, object] | None = None) -> None:
    """Run a job on a background thread, unless one with the same `key` is queued or running.

    `key` is the kind of job and the id of what it works on. The thread can die with the process, so
    every job holds a lease and is safe to run again.
    """
    with _lock:
        if key in _active_keys:
            return
        if key:
            _active_keys.add(key)

    def run() -> None:
        try:
            with _SEMAPHORES[key[0]] if key else nullcontext():
                job()
        except Exception:
            logger.exception("A background job failed")
        finally:
            connections.close_all()
            with _lock:
                _active_keys.discard(key)

    # The copied context keeps the id of the request that asked for the job in its log lines.
    context = contextvars.copy_context()
    threading.Thread(target=context.run, args=[run], name=THREAD_NAME, daemon=True).start()


def wait_for_jobs(seconds: float) -> None:
    """Wait up to `seconds` for the background jobs to finish."""
    deadline = time.monotonic() + seconds
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME:
            thread.join(max(0.0, deadline - time.monotonic()))
