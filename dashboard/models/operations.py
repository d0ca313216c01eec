"""The worker's heartbeat, and the notifications that it has yet to send."""

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """A single row that records when a worker was last alive."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)


class Notice(models.Model):
    """A queued notification, kept until every channel has accepted it or its retries run out."""

    title = models.TextField()
    path = models.TextField()
    # Hashes of the channel URLs that have received it.
    delivered = models.JSONField(default=list)
    tries = models.PositiveSmallIntegerField(default=0)
    next_try_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.title
