"""People, their sign-ins and their preferences."""

import uuid

from django.db import models
from django.utils import timezone


class Account(models.Model):
    """A person on one GitHub host. It outlives their sign-ins, for the change log."""

    host = models.CharField(max_length=255)
    github_id = models.BigIntegerField()
    login = models.CharField(max_length=255)
    name = models.TextField(blank=True)
    # GitHub rejects expired and invalid tokens in the same way. A keyed hash of the last token,
    # with its expiry, lets the sign-in page tell them apart.
    token_digest = models.CharField(max_length=64, blank=True, db_index=True)
    token_expires_at = models.DateTimeField(null=True)
    renewing_until = models.DateTimeField(null=True)
    next_write_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["host", "github_id"], name="one_account")]

    def __str__(self) -> str:
        return self.login


class SignIn(models.Model):
    """One browser's token. A person's tokens can differ in permissions, so they share no data."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    account = models.ForeignKey(Account, models.CASCADE, related_name="sign_ins")
    encrypted_token = models.TextField()
    encrypted_refresh_token = models.TextField(blank=True)
    # Issued to the operator's app, so signing out revokes it too.
    through_app = models.BooleanField(default=False)
    # None for tokens that do not list their scopes.
    scopes = models.JSONField(null=True)
    token_expires_at = models.DateTimeField(null=True)
    # Created by `teamsui apply`, which deletes it on exit unless it is killed.
    for_command = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return str(self.id)


class SignInAttempt(models.Model):
    """A sign-in attempt that failed or is in progress, counted for rate limiting."""

    source = models.CharField(max_length=64, db_index=True)
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.source


class HiddenFindings(models.Model):
    """A kind of finding that one person does not want to see in one organization."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="hidden_findings")
    org_id = models.BigIntegerField()
    kind = models.CharField(max_length=50)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["account", "org_id", "kind"], name="hidden_once")
        ]

    def __str__(self) -> str:
        return self.kind
