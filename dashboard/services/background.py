"""Runs slow work off the request's thread."""

import logging
import threading
from collections.abc import Callable

from django.db import connections

logger = logging.getLogger(__name__)


def start(job: Callable[[], object]) -> None:
    """The thread may die with the process: every job holds a lease and is safe to take up again."""

    def run() -> None:
        try:
            job()
        except Exception:
            logger.exception("A background job failed")
        finally:
            connections.close_all()

    threading.Thread(target=run, name="teamsui-job", daemon=True).start()
