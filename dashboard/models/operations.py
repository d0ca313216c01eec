"""What the health check reads."""

from django.db import models


class Heartbeat(models.Model):
    """One row: when a worker was last alive."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)
