"""Asking for access that one may not grant."""

import uuid

from django.db import models
from django.utils import timezone

from dashboard.models.accounts import Account
from dashboard.org.roles import Role


class AccessRequest(models.Model):
    """It holds only what its author knew. Nobody is named to decide it."""

    class State(models.TextChoices):
        OPEN = "open", "Waiting"
        APPROVED = "approved"  # Its change is being applied.
        GRANTED = "granted"
        DENIED = "denied"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed"
        CLOSED = "closed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    account = models.ForeignKey(Account, models.PROTECT, related_name="access_requests")
    org_id = models.BigIntegerField()
    org_login = models.CharField(max_length=255)
    team_id = models.BigIntegerField()
    team_name = models.TextField()
    # With no name it asks to join. A name with no id was typed by someone who cannot see it.
    repo_id = models.BigIntegerField(null=True)
    repo_name = models.TextField(blank=True)
    role_name = models.TextField(blank=True)
    role_base = models.TextField(blank=True)
    # At most one of these. `lasts` runs from the grant, or for more time from the present end.
    lasts = models.DurationField(null=True)
    until = models.DateTimeField(null=True)
    more_time = models.BooleanField(default=False)
    reason = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=20, choices=State, default=State.OPEN)
    decided_at = models.DateTimeField(null=True)
    decided_by = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    # For the author: what the approver wrote, and what was granted or why it closed.
    note = models.TextField(blank=True)
    outcome = models.TextField(blank=True)
    ends_at = models.DateTimeField(null=True)
    ignored_by = models.ManyToManyField(Account, related_name="ignored_requests")

    class Meta:
        ordering = ["-created_at"]
        indexes = [models.Index(fields=["org_id", "state"], name="open_requests")]

    def __str__(self) -> str:
        return str(self.id)

    @property
    def role(self) -> Role | None:
        return Role(self.role_name, self.role_base) if self.repo_name else None

    @property
    def by_typed_name(self) -> bool:
        return bool(self.repo_name) and self.repo_id is None
