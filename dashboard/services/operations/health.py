"""The health check: whether the database responds and a worker is running."""

from datetime import timedelta

from django.db import Error
from django.utils import timezone

from dashboard.models import Heartbeat

HEARTBEAT_TIMEOUT = timedelta(seconds=30)


def record_heartbeat() -> None:
    """Record that the worker is running now."""
    Heartbeat.objects.update_or_create(id=1, defaults={"at": timezone.now()})


def check_health() -> dict[str, str]:
    """Return the status of the database and the worker."""
    try:
        alive = Heartbeat.objects.filter(at__gte=timezone.now() - HEARTBEAT_TIMEOUT).exists()
    except Error:
        return {"database": "unreachable", "worker": "unknown"}
    return {"database": "ok", "worker": "ok" if alive else "stopped"}
