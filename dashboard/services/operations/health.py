"""Whether the database answers and a worker is alive."""

from datetime import timedelta

from django.db import Error
from django.utils import timezone

from dashboard.models import Heartbeat

SILENCE_THAT_MEANS_STOPPED = timedelta(seconds=30)


def beat() -> None:
    Heartbeat.objects.update_or_create(id=1, defaults={"at": timezone.now()})


def health_report() -> dict[str, str]:
    try:
        alive = Heartbeat.objects.filter(
            at__gte=timezone.now() - SILENCE_THAT_MEANS_STOPPED
        ).exists()
    except Error:
        return {"database": "unreachable", "worker": "unknown"}
    return {"database": "ok", "worker": "ok" if alive else "stopped"}
