"""Applies a change's edits under a lease, so that it can be stopped anywhere and resumed."""

import logging
import time
import uuid
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.github.errors import BadCredentials, RateLimited
from dashboard.github.transport import before_each_call
from dashboard.models import Change, ChangeRow, SignIn, Snapshot, encode_edit
from dashboard.org.access import permissions
from dashboard.org.edits import EARLIER_EDIT_FAILED, ChangeExpiry, Edit, Timed
from dashboard.org.model import Org, Stage
from dashboard.org.wording import format_utc
from dashboard.services import background, connections, snapshots
from dashboard.services.changes import approvals, expiry_store, log
from dashboard.services.changes.sending import dispatch
from dashboard.services.changes.sending.attempt import Canceled, EditAttempt
from dashboard.services.changes.sending.dispatch import MAY_HAVE_GONE_THROUGH, EditOutcome

logger = logging.getLogger(__name__)
Result = ChangeRow.Result

# Renewed before each call to GitHub, and longer than a call can take.
LEASE = timedelta(seconds=40)
LONGEST_BACK_OFF = timedelta(minutes=30)


class _LeaseLost(Exception):
    """Another process has taken over the change."""


class _Stop(Exception):
    """Stops the whole change, because none of its rows can be applied."""


def list_stalled_changes() -> QuerySet[Change]:
    """Return the changes that should be running, and that no process is running."""
    free = Q(held_until=None) | Q(held_until__lte=timezone.now())
    return Change.objects.filter(free, state=Change.State.APPLYING)


def run_in_background(change_id: uuid.UUID) -> None:
    """Apply a confirmed change on a background thread."""
    background.start(lambda: run_change(change_id), ("change", change_id))


def launch_change(change: Change) -> None:
    """Apply a confirmed change: now if it has one edit, and otherwise in the background."""
    if change.rows.filter(result=Result.WAITING).count() > 1:
        run_in_background(change.id)
    else:
        try:
            with connections.github_slot(change.account_id):
                run_change(change.id, patient=False)
        except connections.TooManyConcurrentCalls:
            run_in_background(change.id)
    change.refresh_from_db()


def cancel_change(change: Change) -> None:
    """Cancel a change's edits that have not been sent. One that is being sent is finished."""
    with transaction.atomic():
        # Locked before its rows, as the runner does it.
        applying = Change.objects.filter(id=change.id, state=Change.State.APPLYING)
        if applying.select_for_update().first():
            waiting = change.rows.filter(result=Result.WAITING)
            waiting.update(result=Result.CANCELLED, finished_at=timezone.now())
            # It need not sit out a rate limit any longer.
            applying.filter(runner=None).update(held_until=None)
    with suppress(connections.TooManyConcurrentCalls), connections.github_slot(change.account_id):
        run_change(change.id, patient=False)
    change.refresh_from_db()


def run_change(change_id: uuid.UUID, *, patient: bool = True) -> Exception | None:
    """Apply a change, unless another process is. Returns the error that stopped it, if any.

    With `patient` it waits for a rate limit to end. Otherwise a rate limit is a failure.
    """
    unclaimed = list_stalled_changes().filter(id=change_id)
    if not unclaimed.update(runner=uuid.uuid4(), held_until=timezone.now() + LEASE):
        return None
    change = Change.objects.select_related("account", "sign_in__account").get(id=change_id)
    return _Runner(change, patient=patient).apply_all()


def _start_approved_duration(row: ChangeRow) -> None:
    """Make approved temporary access run from now, however long its approval took to send."""
    edit = row.edit
    if row.lasts and row.result == Result.WAITING and isinstance(edit, Timed):
        until = timezone.now().replace(microsecond=0) + row.lasts
        until = min(until, (row.request and row.request.until) or until)
        row.edit_data = encode_edit(replace(edit, until=until))
        for difference in row.difference_data:
            if difference["label"] == "Until":
                difference["after"] = format_utc(until)


class _Runner:
    """Applies the edits of one change in order, for as long as it holds the change's lease."""

    def __init__(self, change: Change, *, patient: bool) -> None:
        self._change = change
        self._patient = patient
        self._mine = Change.objects.filter(id=change.id, runner=change.runner)
        self._progressed = False
        self._renewed_at = time.monotonic()
        # GitHub's id for each team that this change created, by its placeholder id.
        self._team_ids = change.get_created_team_ids()

    def apply_all(self) -> Exception | None:
        """Apply the change's remaining edits, and return the error that stopped it, if any."""
        stopped_by: Exception | None = None
        try:
            with before_each_call(self._renew_lease_if_due):
                while row := self._find_next_row():
                    if background.stopping.is_set():
                        self._mine.update(runner=None, held_until=None)
                        return None
                    self._apply_row(row)
        except _LeaseLost:
            return None
        except RateLimited as error:
            if self._patient:
                self._pause_for_rate_limit(error)
                return error
            stopped_by = error
        except BadCredentials as error:
            cached = Snapshot.objects.filter(sign_in=self._change.sign_in_id)
            snapshots.force_membership_check(cached)
            stopped_by = error
        except _Stop as error:
            stopped_by = error
        except (InterfaceError, OperationalError):
            raise  # The lease expires, and the change resumes once the database is back.
        except Exception:
            # Left applying, the change would be taken up and fail in the same way for ever.
            logger.exception("Applying change %s failed", self._change.id)
            stopped_by = _Stop("teamsui had an internal error. The server log has the details.")
        if stopped_by:
            self._abandon(str(stopped_by))
        with transaction.atomic():
            if self._mine.update(state=Change.State.FINISHED, runner=None, held_until=None):
                approvals.finish_requests(self._change)
                approvals.close_undone_approvals(self._change)
                approvals.reopen_requests(self._change, self._team_ids)
        return stopped_by

    def _pause_for_rate_limit(self, limit: RateLimited) -> None:
        """Pause the change until a rate limit ends, and for longer if the limit keeps recurring."""
        streak = 0 if self._progressed else self._change.limits_in_a_row
        least = timedelta(minutes=2**streak) if streak else timedelta(seconds=1)
        until = max(limit.until, timezone.now() + min(least, LONGEST_BACK_OFF))
        self._mine.update(runner=None, held_until=until, limits_in_a_row=min(streak + 1, 10))
        if self._change.ends_access:
            for row in self._change.rows.filter(result__in=ChangeRow.PENDING):
                expiry_store.query_expiry(row, row.edit).update(problem=str(limit))

    def _find_next_row(self) -> ChangeRow | None:
        """Return the edit that was interrupted while being sent, or else the first waiting one."""
        rows = self._change.rows
        return rows.filter(result=Result.SENT).first() or rows.filter(result=Result.WAITING).first()

    def _apply_row(self, row: ChangeRow) -> None:
        """Apply one logged edit on GitHub, then save its result and update the cache."""
        signed_in = self._change.sign_in
        if settings.READ_ONLY:
            raise _Stop(permissions.READ_ONLY)
        if signed_in is None or not SignIn.objects.filter(id=signed_in.id).exists():
            raise _Stop(f"{self._change.account.login} signed out.")
        self._renew_lease()
        snapshot, org = self._load_org(signed_in, row)
        _start_approved_duration(row)
        edit = row.edit.with_team_ids(self._team_ids)
        if why := self._find_blocker(row, edit):
            self._save_result(row, edit, EditOutcome(Result.BLOCKED, why), sent=False)
            return
        github = connections.get_github_client(signed_in)
        attempt = EditAttempt(row, edit, github, org, self._renew_lease, patient=self._patient)
        try:
            outcome = dispatch.execute_edit(attempt)
        except Canceled:
            return
        except (RateLimited, BadCredentials):
            if not attempt.sent:
                attempt.mark_unsent()
            raise
        if attempt.created_team_id:
            self._team_ids[edit.subject.team_id] = attempt.created_team_id
        if attempt.sent and org.stage > Stage.OUTLINE:
            applied = edit.with_team_ids(self._team_ids)
            row.repos_reached = log.encode_affected_repos(org, applied, attempt.org)
        with transaction.atomic():
            if outcome.result == Result.UNCHANGED:
                self._renew_lease()  # Locks the change before its row, as canceling does.
                if not self._change.rows.filter(id=row.id, result__in=ChangeRow.PENDING).exists():
                    return
                if conflict := expiry_store.find_expiry_conflict(row, attempt.edit):
                    outcome = EditOutcome(Result.CONFLICT, conflict)
                elif isinstance(edit, ChangeExpiry):
                    outcome = replace(outcome, result=Result.NOTED)
            if attempt.actual_summary:  # GitHub did something other than what the preview said.
                self._mine.filter(title=row.summary).update(title=attempt.actual_summary)
                row.summary = attempt.actual_summary
            self._save_result(row, attempt.edit, outcome, attempt.found_role, sent=attempt.sent)
            if snapshot:
                snapshots.store_updates(snapshot, attempt.updates)
            if snapshot and attempt.snapshot_outdated:
                snapshots.mark_outdated(snapshot)

    def _find_blocker(self, row: ChangeRow, edit: Edit) -> str:
        """Return why an edit cannot run because an earlier one failed, or ""."""
        if any(team_id < 0 for team_id in edit.team_ids):
            return "The team that this needs was not created."
        if edit.made_up_for and row.result != Result.SENT:
            earlier = self._change.rows.filter(position__lt=row.position)
            failed = earlier.exclude(result__in=ChangeRow.SUCCEEDED)
            if any(edit.relies_on(other.edit) for other in failed):
                return EARLIER_EDIT_FAILED
        return ""

    def _load_org(self, signed_in: SignIn, row: ChangeRow) -> tuple[Snapshot | None, Org]:
        """Load the cached organization that an edit is applied to, or stop the change."""
        change = self._change
        change.refresh_from_db(fields=["org_login"])  # It follows a renamed organization.
        mine = snapshots.query_snapshots().filter(sign_in=signed_in)
        snapshot = mine.filter(org_login=change.org_login.lower()).first()
        org = snapshots.load(snapshot) if snapshot else None
        if change.ends_access:  # It goes ahead whatever has become of the snapshot.
            named = log.build_minimal_org(signed_in, change.org_id, change.org_login, [row])
            if org is None or org.id != change.org_id:
                return None, named
            if named.repos.keys() <= org.repos.keys() and named.teams.keys() <= org.teams.keys():
                return snapshot, org
            return snapshot, replace(named, viewer=org.viewer)
        if not connections.is_org_allowed(change.org_login):
            raise _Stop(f"This teamsui server no longer serves {change.org_login}.")
        if snapshot is None or org is None:
            raise _Stop(
                f"The cached data of {change.account.login} for this organization was deleted. "
                "Open the organization again, then retry."
            )
        if org.id != change.org_id:
            raise _Stop(f"{org.login} is now the name of another organization.")
        return snapshot, org

    def _renew_lease(self) -> None:
        """Extend this process's exclusive hold on the change, or raise if another has it."""
        self._renewed_at = time.monotonic()
        if not self._mine.update(held_until=timezone.now() + LEASE):
            raise _LeaseLost

    def _renew_lease_if_due(self) -> None:
        """Extend this process's exclusive hold on the change, at most every few seconds."""
        if time.monotonic() - self._renewed_at >= LEASE.total_seconds() / 20:
            self._renew_lease()

    def _save_result(
        self, row: ChangeRow, edit: Edit, outcome: EditOutcome, found_role: str = "", *, sent: bool
    ) -> None:
        """Save an edit's result in the change log, and update expirations to match."""
        self._renew_lease()
        row.result, row.refused_field = outcome.result, outcome.field
        if row.result == Result.UNCHANGED and expiry_store.was_granted_by_another(row, edit):
            row.only_check = True
        row.message = outcome.message or (row.message if row.succeeded and row.only_check else "")
        row.finished_at, row.sent_at = timezone.now(), row.sent_at if sent else None
        row.team_id = self._team_ids.get(row.team_id, row.team_id)
        row.edit_data, row.done_data = encode_edit(edit), outcome.done and encode_edit(outcome.done)
        row.save()
        self._progressed = True
        expiry_store.apply_row_result(row, sent=sent, found_role=found_role)

    def _abandon(self, reason: str) -> None:
        """Mark the remaining edits as failed, or as unconfirmed if they were already sent."""
        for row in self._change.rows.filter(result__in=ChangeRow.PENDING):
            outcome, sent = EditOutcome(Result.FAILED, reason), row.result == Result.SENT
            if sent:
                outcome = EditOutcome(Result.UNCONFIRMED, f"{reason} {MAY_HAVE_GONE_THROUGH}")
            with transaction.atomic():
                self._save_result(row, row.edit.with_team_ids(self._team_ids), outcome, sent=sent)
