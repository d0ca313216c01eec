"""The change log, and the expiries of temporary access."""

import uuid
from datetime import datetime
from typing import Any, cast

import msgspec
from django.db import models
from django.db.models import Q
from django.utils import timezone

from dashboard.models.access_requests import AccessRequest
from dashboard.models.accounts import Account, SignIn
from dashboard.org.edits import AnyRole, Edit, ScheduledExpiry, Subject, Timed, build_role_edit
from dashboard.org.model import Person
from dashboard.org.planning.breakage import BrokenLine
from dashboard.org.planning.schedules import Schedule
from dashboard.org.wording import Difference


class Change(models.Model):
    """A list of edits that one person made together."""

    class State(models.TextChoices):
        DRAFT = "draft"
        APPLYING = "applying"
        FINISHED = "finished"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    account = models.ForeignKey(Account, models.PROTECT, related_name="changes")
    sign_in = models.ForeignKey(SignIn, models.SET_NULL, null=True, related_name="changes")
    org_id = models.BigIntegerField(db_index=True)
    org_login = models.CharField(max_length=255)
    title = models.TextField()
    state = models.CharField(max_length=20, choices=State, default=State.DRAFT, db_index=True)
    created_at = models.DateTimeField(default=timezone.now)
    undoes = models.ForeignKey("self", models.SET_NULL, null=True, related_name="undos")
    ends_access = models.BooleanField(default=False)
    notes = models.JSONField(default=list)
    reason = models.TextField(blank=True)
    # What is left to do afterwards: CODEOWNERS lines to correct, and anything else in words.
    broken_line_data = models.JSONField(default=list)
    to_do = models.JSONField(default=list)
    # The person whom it offboards. Its page says what they can still reach.
    leaver_data = models.JSONField(null=True)
    # For an undo: the team id of each request that it reopens, by the request's id.
    reopens = models.JSONField(default=dict)
    # For a draft: who gained and lost what in its first preview.
    shown_effect = models.JSONField(null=True)
    # The ids of the people in each team that it gives a temporary role, by the team's id.
    temporary_holders = models.JSONField(default=dict)

    # Where the person came from and what they typed there, to take them back with nothing lost.
    origin_url = models.TextField(blank=True)
    origin_form = models.TextField(blank=True)

    runner = models.UUIDField(null=True)
    # Nobody else may run the change before this time: it is a lease, or a rate limit's end.
    held_until = models.DateTimeField(null=True)
    limits_in_a_row = models.PositiveSmallIntegerField(default=0)

    def __str__(self) -> str:
        return self.title

    @property
    def broken_lines(self) -> list[BrokenLine]:
        """The CODEOWNERS lines that this change breaks."""
        return msgspec.convert(self.broken_line_data, list[BrokenLine])

    @property
    def leaver(self) -> Person | None:
        """The person whom this change offboards, if any."""
        return msgspec.convert(self.leaver_data, Person) if self.leaver_data else None

    @property
    def waiting_until(self) -> datetime | None:
        """When the change resumes, if it is paused by a rate limit."""
        return self.held_until if self.runner is None else None

    def get_created_team_ids(self) -> dict[int, int]:
        """Return GitHub's id for each team that this change created, by its placeholder id."""
        created = self.rows.filter(edit_data__type="create_team", team_id__gt=0)
        return {row.edit.subject.team_id: row.team_id for row in created}


class ChangeRow(models.Model):
    """One edit of a change, and its result: an entry in the change log."""

    class Result(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent", "Sending"
        DONE = "done"
        PARTIAL = "partial", "Partly done"
        UNCHANGED = "unchanged", "No change needed"
        CONFLICT = "conflict"
        FAILED = "failed"
        SKIPPED = "skipped"
        BLOCKED = "blocked"
        CANCELLED = "cancelled", "Canceled"
        NOTED = "noted", "Saved"  # A changed expiry, which is not sent to GitHub.
        UNCONFIRMED = "unconfirmed"

    PENDING = (Result.WAITING, Result.SENT)
    SUCCEEDED = (Result.DONE, Result.UNCHANGED, Result.NOTED)
    RETRYABLE = (
        Result.FAILED,
        Result.PARTIAL,
        Result.UNCONFIRMED,
        Result.CANCELLED,
        Result.BLOCKED,
    )
    # Earlier releases logged a changed expiration as a noted copy of its grant: nothing to undo.
    UNDOABLE = Q(result__in=[Result.DONE, Result.PARTIAL, Result.UNCONFIRMED]) | Q(
        result=Result.NOTED, edit_data__type="change_expiry"
    )

    change = models.ForeignKey(Change, models.CASCADE, related_name="rows")
    position = models.PositiveIntegerField()
    edit_data = models.JSONField()
    # The part that GitHub applied, where that is not all of it.
    done_data = models.JSONField(null=True)
    # The preview found that no change is needed. That is checked with GitHub, and nothing is sent.
    only_check = models.BooleanField(default=False)
    # GitHub's id, once a team made by this change has one. Names are copies: they outlive it.
    team_id = models.BigIntegerField(db_index=True)
    team_name = models.TextField()
    repo_id = models.BigIntegerField(null=True)
    repo_name = models.TextField(blank=True)
    login = models.TextField(blank=True)
    # Ids of the repositories whose access it altered, with a comma on each side, or `*` for all.
    # Empty where that was not recorded.
    repos_reached = models.TextField(blank=True)
    summary = models.TextField()
    difference_data = models.JSONField(default=list)
    # The request that it approves, and a duration that starts only as it is sent.
    request = models.ForeignKey(AccessRequest, models.PROTECT, null=True, related_name="rows")
    lasts = models.DurationField(null=True)
    # The role and expiration that were approved. The edit can also keep access that was there.
    approval_data = models.JSONField(null=True)

    result = models.CharField(max_length=20, choices=Result, default=Result.WAITING)
    message = models.TextField(blank=True)
    refused_field = models.CharField(max_length=50, blank=True)
    # What in the team was written to, and when. Reads of it may lag for a while.
    target = models.CharField(max_length=255, blank=True)
    sent_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True, db_index=True)

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["change", "position"], name="one_row")]
        indexes = [models.Index(fields=["change", "result", "position"], name="next_row")]

    def __str__(self) -> str:
        return self.summary

    @property
    def edit(self) -> Edit:
        return _decode_edit(self.edit_data)

    @property
    def done(self) -> Edit:
        """The edit, or the part of it that GitHub applied."""
        return _decode_edit(self.done_data or self.edit_data)

    @property
    def until(self) -> datetime | None:
        """When the access that this edit gave expires, if it is temporary."""
        return edit.until if isinstance(edit := self.done, Timed) else None

    @property
    def differences(self) -> list[Difference]:
        """The fields that the edit changes, each with its value before and after."""
        return msgspec.convert(self.difference_data, list[Difference])

    @property
    def succeeded(self) -> bool:
        return self.result in self.SUCCEEDED

    @property
    def pending(self) -> bool:
        return self.result in self.PENDING


class Expiry(models.Model):
    """When some temporary access ends. It is stored before the grant is sent."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="expiries")
    org_id = models.BigIntegerField()
    org_login = models.CharField(max_length=255)
    team_id = models.BigIntegerField()
    target = models.CharField(max_length=50)  # "repo:ID", "person:ID", or both with a comma
    granted_by = models.ForeignKey(ChangeRow, models.PROTECT, related_name="+")
    restore_data = models.JSONField()
    # The expiration of the role that comes back, where that is temporary too.
    next_data = models.JSONField(null=True)
    # By row id, further roles that were sent on top of this one and never confirmed.
    unconfirmed_roles = models.JSONField(default=dict)
    # The role that someone else had put in its place when it was last tried.
    found_role = models.CharField(max_length=255, blank=True)
    ends_at = models.DateTimeField()

    next_try_at = models.DateTimeField(db_index=True)
    tries = models.PositiveIntegerField(default=0)
    problem = models.TextField(blank=True)
    noticed_overdue = models.BooleanField(default=False)

    class Meta:
        ordering = ["ends_at", "id"]
        constraints = [
            models.UniqueConstraint(fields=["org_id", "team_id", "target"], name="one_expiry")
        ]

    def __str__(self) -> str:
        return self.target

    @property
    def restoring_edit(self) -> Timed:
        """The edit that ends the temporary access, by restoring the role that came before it."""
        return cast(Timed, _decode_edit(self.restore_data))

    @property
    def role(self) -> AnyRole:
        """The role that expires."""
        return cast(AnyRole, self.restoring_edit.transitions["role"][0])

    @property
    def scheduled(self) -> ScheduledExpiry:
        """This expiration as plain data, with the roles that follow it."""
        following = msgspec.convert(self.next_data, ScheduledExpiry) if self.next_data else None
        return ScheduledExpiry(self.ends_at, self.restoring_edit.after, following, self.role)

    @property
    def sequence(self) -> list[ScheduledExpiry]:
        """This expiration, then that of each temporary role that follows it."""
        return list(Schedule(self.role, self.scheduled).expiries)

    @property
    def summary(self) -> str:
        """A description of the temporary access, such as "Give Docs write on api"."""
        row, role = self.granted_by, self.role
        if isinstance(granted := row.edit, Timed) and granted.after == role:
            return row.summary
        if row.repo_id:
            return f"Give {row.login or row.team_name} {role} on {row.repo_name}"
        return f"Add {row.login} to {row.team_name} as a {role}"

    def schedule(self, subject: Subject, role: AnyRole, expiry: ScheduledExpiry) -> None:
        """Save when `role` expires and what replaces it, and forget earlier tries to end it."""
        self.restore_data = encode_edit(build_role_edit(subject, role, expiry.then))
        self.next_data = msgspec.to_builtins(expiry.next)
        self.ends_at = self.next_try_at = expiry.at
        self.tries, self.problem, self.found_role, self.noticed_overdue = 0, "", "", False
        self.save()


def encode_edit(edit: Edit) -> Any:
    """Convert an edit to the JSON data that the database stores."""
    return msgspec.to_builtins(edit, str_keys=True)


def _decode_edit(data: object) -> Edit:
    return cast(Edit, msgspec.convert(data, Edit, str_keys=True))
