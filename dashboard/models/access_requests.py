"""Requests for access that their author may not grant."""

import uuid
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils import timezone

from dashboard.models.accounts import Account
from dashboard.org.edits import Subject
from dashboard.org.model import Org, Repo
from dashboard.org.roles import Role


class AccessRequest(models.Model):
    """A request to join a team, or for a team's role on a repository. It has no assignee.

    Only the methods below change its state. Each is one conditional update, so of two people who
    act at once one wins, and each returns whether it made the change.
    """

    EXPIRES_AFTER = timedelta(days=14)

    class State(models.TextChoices):
        OPEN = "open", "Pending"
        APPROVED = "approved", "Applying"
        GRANTED = "granted", "Approved"
        DENIED = "denied"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed", "Expired"
        CLOSED = "closed"

    UNSETTLED = (State.OPEN, State.APPROVED)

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
    # When an undo last opened it again. What was read from GitHub before then cannot close it.
    reopened_at = models.DateTimeField(null=True)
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
        """Whether the requester typed the name of a repository that they cannot see."""
        return bool(self.repo_name) and self.repo_id is None

    @property
    def is_expired(self) -> bool:
        now = timezone.now()
        return self.created_at <= now - self.EXPIRES_AFTER or bool(self.until and self.until <= now)

    def outlasts(self, duration: timedelta) -> bool:
        """Whether the requested access would last longer than `duration`."""
        if self.until:
            return timezone.now() + duration < self.until
        return self.lasts is None or duration < self.lasts

    def find_repo(self, org: Org) -> Repo | None:
        """Return the requested repository, if `org` shows it."""
        if self.by_typed_name:
            return org.repo_by_name(self.repo_name)
        return org.repos.get(self.repo_id or 0)

    def find_subject(self, org: Org) -> Subject:
        """Return the team and the repository or person that this is about, as `org` shows them."""
        if not self.repo_name:
            return Subject(self.team_id, person=org.people.get(self.account.github_id))
        repo = self.find_repo(org)
        return Subject(self.team_id, repo.id) if repo else Subject()

    @classmethod
    def expire_old(cls) -> None:
        """Close every request that nobody decided in time."""
        now = timezone.now()
        late = Q(created_at__lte=now - cls.EXPIRES_AFTER) | Q(until__lte=now)
        cls.objects.filter(late, state=cls.State.OPEN).update(
            state=cls.State.LAPSED, decided_at=now, outcome="Nobody decided it in time."
        )

    def start_applying(self, approver: Account) -> bool:
        """Mark a pending request as being approved, so that nobody else can decide it."""
        return self._change_state([self.State.OPEN], self.State.APPROVED, decided_by=approver)

    def stop_applying(self) -> bool:
        """Make the request pending again, after its change did not go through."""
        return self._change_state([self.State.APPROVED], self.State.OPEN, decided_by=None)

    def mark_granted(self, approver: Account, note: str, role: str, until: datetime | None) -> bool:
        """Record that the access was given, even if the request was withdrawn moments before."""
        others = [state for state in self.State if state != self.State.GRANTED]
        return self._settle(
            others, self.State.GRANTED, decided_by=approver, note=note, outcome=role, ends_at=until
        )

    def deny(self, approver: Account, note: str) -> bool:
        return self._settle([self.State.OPEN], self.State.DENIED, decided_by=approver, note=note)

    def withdraw(self) -> bool:
        # One for a typed name still looks open while it is being applied, so it has to act open.
        states = self.UNSETTLED if self.by_typed_name else [self.State.OPEN]
        return self._settle(states, self.State.WITHDRAWN, decided_by=None)

    def close(self, reason: str) -> bool:
        """Close a request that no longer needs a decision."""
        return self._settle([self.State.OPEN], self.State.CLOSED, outcome=reason)

    def mark_undone(self, by: Account) -> bool:
        """Close an approved request whose access an undo has taken back."""
        outcome = f"{by.login} undid the approval."
        return self._settle([self.State.GRANTED], self.State.CLOSED, outcome=outcome, ends_at=None)

    def reopen(self, team_id: int) -> bool:
        """Make the request pending again after an undo, which may have given its team a new id.

        It may still be open, since a request is closed only when someone next looks at it.
        """
        return self._change_state(
            [self.State.OPEN, self.State.CLOSED],
            self.State.OPEN,
            team_id=team_id,
            reopened_at=timezone.now(),
            decided_at=None,
            outcome="",
        )

    def describe_decision(self) -> str:
        """Say why the request can no longer be decided."""
        self.refresh_from_db()
        if self.decided_by:
            verb = "denied" if self.state == self.State.DENIED else "approved"
            return f"{self.decided_by.login} has already {verb} this request."
        if self.state == self.State.WITHDRAWN:
            return f"{self.account.login} has withdrawn this request."
        return f"This request is no longer open. {self.outcome}".strip()

    def _settle(self, allowed: Sequence[State], state: State, **fields: Any) -> bool:
        """Move to a final state as of now, if the stored state is one of `allowed`."""
        return self._change_state(allowed, state, decided_at=timezone.now(), **fields)

    def _change_state(self, allowed: Sequence[State], state: State, **fields: Any) -> bool:
        """Move to `state` if the stored state is one of `allowed`. Return whether it was."""
        unchanged = AccessRequest.objects.filter(id=self.id, state__in=allowed)
        if not unchanged.update(state=state, **fields):
            return False
        for name, value in (fields | {"state": state}).items():
            setattr(self, name, value)
        return True
