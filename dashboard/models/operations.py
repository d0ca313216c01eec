"""The worker's heartbeat, and the notices that it has yet to send."""

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """One row: when a worker was last alive."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)


class Notice(models.Model):
    """A line for the operator's channels, kept until each has taken it or it is given up."""

    title = models.TextField()
    path = models.TextField()
    # Digests of the addresses that have it.
    delivered = models.JSONField(default=list)
    tries = models.PositiveSmallIntegerField(default=0)
    next_try_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.title
