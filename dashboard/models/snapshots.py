"""Each sign-in's synced copy of an organization. It is a cache, and is safe to delete."""

import uuid

from django.db import models
from django.utils import timezone

from dashboard.models.accounts import SignIn


class Snapshot(models.Model):
    """An organization as one sign-in last synced it, and the state of its next sync."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    sign_in = models.ForeignKey(SignIn, models.CASCADE, related_name="snapshots")
    org_login = models.CharField(max_length=255)  # In lower case.
    former_login = models.CharField(max_length=255, blank=True)  # URLs with it redirect.
    viewer_is_owner = models.BooleanField()
    checked_at = models.DateTimeField(default=timezone.now)
    confirmed_at = models.DateTimeField(default=timezone.now)

    data = models.BinaryField(null=True)
    version = models.PositiveIntegerField(default=0)  # Counts replacements of `data`.
    revision = models.PositiveIntegerField(default=0)  # Counts amendments.
    # Amendments up to this one are part of `data` already.
    folded_revision = models.PositiveIntegerField(default=0)
    whole = models.BooleanField(default=False)
    read_at = models.DateTimeField(null=True)
    stale_at = models.DateTimeField(default=timezone.now)
    affordable_at = models.DateTimeField(default=timezone.now)

    reading_until = models.DateTimeField(null=True)
    progress = models.PositiveSmallIntegerField(default=0)
    activity = models.CharField(max_length=100, blank=True)
    problem = models.TextField(blank=True)

    # The same state for details, which are loaded separately from the sync.
    filling_until = models.DateTimeField(null=True)
    fill_progress = models.PositiveSmallIntegerField(default=0)
    fill_problem = models.TextField(blank=True)
    fillable_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["sign_in", "org_login"], name="one_snapshot")
        ]

    def __str__(self) -> str:
        return self.org_login

    @property
    def reading(self) -> bool:
        """Whether a sync is running."""
        return self.reading_until is not None and self.reading_until > timezone.now()

    @property
    def filling(self) -> bool:
        """Whether details are being loaded."""
        return self.filling_until is not None and self.filling_until > timezone.now()


class SavedReply(models.Model):
    """A cached GitHub response with its ETag, as the client serialized it."""

    snapshot = models.ForeignKey(Snapshot, models.CASCADE, related_name="saved_replies")
    key = models.TextField()
    digest = models.CharField(max_length=64)  # Of the key, which can be too long to index.
    packed = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["snapshot", "digest"], name="one_reply")]

    def __str__(self) -> str:
        return self.key


class Amendment(models.Model):
    """Updates to apply on top of a snapshot's last sync."""

    snapshot = models.ForeignKey(Snapshot, models.CASCADE, related_name="amendments")
    revision = models.PositiveIntegerField()
    facts = models.BinaryField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["revision"]

    def __str__(self) -> str:
        return f"{self.snapshot_id} #{self.revision}"
