"""An organization's history: its latest state in full, and each earlier one as a patch."""

import uuid

from django.db import models
from django.utils import timezone

from dashboard.models.accounts import Account


class History(models.Model):
    """An organization's history settings, and its latest recorded state."""

    # The storage format of `head`, and of each checkpoint's `patch` and `entries`.
    FORMAT = 1

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    host = models.CharField(max_length=255)
    org_id = models.BigIntegerField()
    org_login = models.CharField(max_length=255)
    on = models.BooleanField(default=True)
    turned_off_at = models.DateTimeField(null=True)
    format = models.PositiveSmallIntegerField(default=FORMAT)

    # The latest state, compressed.
    head = models.BinaryField(null=True)
    # An optimistic lock: a checkpoint is stored only if this is unchanged since it began comparing.
    revision = models.PositiveIntegerField(default=0)
    # Goes up whenever any checkpoint's entries change, to invalidate caches.
    entries_version = models.PositiveIntegerField(default=0)
    # The ids of recently logged edits that the last checkpoint already includes.
    listed_rows = models.JSONField(default=list)

    # Whose token takes the daily checkpoint, when it is next due, and why it last failed.
    keeper = models.ForeignKey(Account, models.PROTECT, null=True, related_name="histories")
    next_try_at = models.DateTimeField(default=timezone.now)
    problem = models.TextField(blank=True)
    # The scopes of each token that the audit log has refused, as in `Reading.scopes`.
    audit_refusals = models.JSONField(default=list)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["host", "org_id"], name="one_history")]

    def __str__(self) -> str:
        return self.org_login


class Reading(models.Model):
    """A checkpoint: the organization's state at one time.

    A later sync on the same day that finds no difference only updates `last_began_at` and
    `last_at`.
    """

    history = models.ForeignKey(History, models.CASCADE, related_name="readings")
    at = models.DateTimeField()
    last_began_at = models.DateTimeField()
    last_at = models.DateTimeField()
    reader = models.CharField(max_length=255)
    scopes = models.TextField()
    # Sentences about what could not be loaded, and whether on-demand details were loaded.
    missing = models.TextField(blank=True)
    detailed = models.BooleanField()
    owners = models.PositiveIntegerField()
    admins = models.PositiveIntegerField()
    outsiders = models.PositiveIntegerField()

    # The patch from the next state back to this one, so the oldest checkpoint can just be deleted.
    patch = models.BinaryField(null=True)
    # The timeline entries for the changes since the previous checkpoint.
    entries = models.BinaryField(null=True)
    awaits_authors = models.BooleanField(default=False)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.at)


class HistoryVisit(models.Model):
    """Which timeline entries one owner has seen."""

    history = models.ForeignKey(History, models.CASCADE, related_name="visits")
    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    # Every entry of the checkpoints up to this time has been seen.
    at = models.DateTimeField()
    # The keys of the entries that have been seen in later checkpoints.
    seen_keys = models.JSONField(default=list)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["history", "account"], name="one_visit")]

    def __str__(self) -> str:
        return str(self.at)


class HistoryAction(models.Model):
    """A record that someone turned history on or off, took it over, or erased it.

    It has no foreign key and is never pruned, so that it outlasts the history that it is about.
    """

    class Kind(models.TextChoices):
        TURNED_ON = "on", "turned history on"
        TURNED_OFF = "off", "turned history off"
        TOOK_OVER = "took_over", "took over the daily checkpoint"
        ERASED = "erased", "erased the history"

    host = models.CharField(max_length=255)
    org_id = models.BigIntegerField(db_index=True)
    kind = models.CharField(max_length=20, choices=Kind)
    at = models.DateTimeField(default=timezone.now)
    # GitHub's id for the owner who did it, and their username at the time.
    actor_id = models.BigIntegerField()
    actor_login = models.CharField(max_length=255)
    # How many checkpoints were erased, and the period that they covered.
    erased_count = models.PositiveIntegerField(default=0)
    erased_from = models.DateTimeField(null=True)
    erased_to = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.actor_login} {self.Kind(self.kind).label}"
