"""Applies a change's rows under a lease, so that it can be stopped anywhere and resumed."""

import logging
import time
import uuid
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.github.errors import BadCredentials, RateLimited
from dashboard.github.transport import before_each_call
from dashboard.models import Change, ChangeRow, SignIn, Snapshot, as_data
from dashboard.org.access import permissions
from dashboard.org.edits import EARLIER_EDIT_FAILED, ChangeExpiry, Edit
from dashboard.org.model import Org, Stage
from dashboard.services import background, connections, snapshots
from dashboard.services.changes import approvals, expiry_store, log
from dashboard.services.changes.sending.attempt import Attempt
from dashboard.services.changes.sending.dispatch import (
    MAY_HAVE_GONE_THROUGH,
    EditOutcome,
    execute_edit,
)
from dashboard.services.changes.write_log import (
    PENDING,
    Cancelled,
    WriteLog,
    start_approved_duration,
)

__all__ = ["PENDING", "created_team_ids", "list_stalled_changes", "run", "start"]

logger = logging.getLogger(__name__)
Result = ChangeRow.Result

# Renewed before each call to GitHub, and longer than a call can take.
LEASE = timedelta(seconds=40)
LONGEST_BACK_OFF = timedelta(minutes=30)


class _LeaseLost(Exception):
    pass


class _Stop(Exception):
    """Stops the whole change, because none of its rows can be applied."""


def list_stalled_changes() -> QuerySet[Change]:
    """Return the changes that should be running, and that no process is running."""
    free = Q(held_until=None) | Q(held_until__lte=timezone.now())
    return Change.objects.filter(free, state=Change.State.APPLYING)


def created_team_ids(change: Change) -> dict[int, int]:
    """Return GitHub's id for each team that a change created, by its placeholder id."""
    created = change.rows.filter(edit_data__type="create_team", team_id__gt=0)
    return {row.edit.subject.team_id: row.team_id for row in created}


def start(change_id: uuid.UUID) -> None:
    background.start(lambda: run(change_id), ("change", change_id))


def run(change_id: uuid.UUID, *, patient: bool = True) -> Exception | None:
    """Apply a change, unless another process is. Returns the error that stopped it, if any.

    With `patient` it waits for a rate limit to end. Otherwise a rate limit is a failure.
    """
    runner = uuid.uuid4()
    if (
        list_stalled_changes()
        .filter(id=change_id)
        .update(runner=runner, held_until=timezone.now() + LEASE)
    ):
        change = Change.objects.select_related("account", "sign_in__account").get(id=change_id)
        return _Run(change, patient=patient).apply_all()
    return None


def _check_expiry(row: ChangeRow, edit: Edit, outcome: EditOutcome) -> EditOutcome:
    """Return the outcome of a row that sent nothing, now that its expiration is locked."""
    if conflict := expiry_store.find_expiry_conflict(row, edit):
        return EditOutcome(Result.CONFLICT, conflict)
    return replace(outcome, result=Result.NOTED) if isinstance(edit, ChangeExpiry) else outcome


class _Run:
    def __init__(self, change: Change, *, patient: bool) -> None:
        self._change = change
        self._patient = patient
        self._mine = Change.objects.filter(id=change.id, runner=change.runner)
        self._progressed = False
        self._renewed_at = time.monotonic()
        self._real_ids = created_team_ids(change)

    def apply_all(self) -> Exception | None:
        stopped_by: Exception | None = None
        try:
            with before_each_call(self._renew_now_and_then):
                while row := self._next_row():
                    if background.stopping.is_set():
                        self._mine.update(runner=None, held_until=None)
                        return None
                    self._apply(row)
        except _LeaseLost:
            return None
        except RateLimited as error:
            if self._patient:
                self._sit_out(error)
                return error
            stopped_by = error
        except BadCredentials as error:
            snapshots.force_membership_check(
                Snapshot.objects.filter(sign_in=self._change.sign_in_id)
            )
            stopped_by = error
        except _Stop as error:
            stopped_by = error
        except (InterfaceError, OperationalError):
            raise  # The lease lapses, and the change is taken up once the database is back.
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
                approvals.reopen_requests(self._change, self._real_ids)
        return stopped_by

    def _sit_out(self, limit: RateLimited) -> None:
        """Pause the change until a rate limit ends, and for longer if the limit keeps recurring."""
        streak = 0 if self._progressed else self._change.limits_in_a_row
        least = (
            min(timedelta(minutes=2**streak), LONGEST_BACK_OFF) if streak else timedelta(seconds=1)
        )
        until = max(limit.until, timezone.now() + least)
        self._mine.update(runner=None, held_until=until, limits_in_a_row=min(streak + 1, 10))
        for row in self._change.rows.filter(result__in=PENDING) if self._change.ends_access else ():
            expiry_store.query_expiry(row, row.edit).update(problem=str(limit))

    def _next_row(self) -> ChangeRow | None:
        rows = self._change.rows
        return rows.filter(result=Result.SENT).first() or rows.filter(result=Result.WAITING).first()

    def _apply(self, row: ChangeRow) -> None:
        signed_in = self._change.sign_in
        if settings.READ_ONLY:
            raise _Stop(permissions.READ_ONLY)
        if signed_in is None or not SignIn.objects.filter(id=signed_in.id).exists():
            raise _Stop(f"{self._change.account.login} signed out.")
        self._renew()
        snapshot, org = self._snapshot(signed_in, row)
        start_approved_duration(row)
        edit = row.edit.with_team_ids(self._real_ids)
        if why := self._why_blocked(row, edit):
            self._record(row, edit, EditOutcome(Result.BLOCKED, why), sent=False)
            return
        clerk = WriteLog(row, self._renew, paced=self._patient)
        github = connections.get_github_client(signed_in)
        attempt = Attempt(github, org, edit, clerk.circumstances(edit), clerk)
        try:
            outcome = execute_edit(attempt, patient=self._patient)
        except Cancelled:
            return
        except (RateLimited, BadCredentials):
            if not attempt.sent:
                clerk.withdraw(attempt.edit)
            raise
        if attempt.created_team_id:
            self._real_ids[edit.subject.team_id] = attempt.created_team_id
        if attempt.sent and org.stage > Stage.OUTLINE:
            row.repos_reached = log.encode_affected_repos(
                org, edit.with_team_ids(self._real_ids), attempt.org
            )
        with transaction.atomic():
            if outcome.result == Result.UNCHANGED:
                self._renew()  # Locks the change before its row, as cancelling does.
                if not self._change.rows.filter(id=row.id, result__in=PENDING).exists():
                    return
                outcome = _check_expiry(row, attempt.edit, outcome)
            if attempt.description:  # GitHub did something other than what the preview said.
                self._mine.filter(title=row.summary).update(title=attempt.description.summary)
                row.summary = attempt.description.summary
            self._record(row, attempt.edit, outcome, sent=attempt.sent, found=attempt.found_role)
            if snapshot:
                snapshots.store_updates(snapshot, attempt.facts)
            if snapshot and attempt.snapshot_outdated:
                snapshots.mark_outdated(snapshot)

    def _why_blocked(self, row: ChangeRow, edit: Edit) -> str:
        if any(team_id < 0 for team_id in edit.team_ids):
            return "The team that this needs was not created."
        if edit.made_up_for and row.result != Result.SENT:
            earlier = self._change.rows.filter(position__lt=row.position)
            failed = earlier.exclude(result__in=ChangeRow.SUCCEEDED)
            if any(edit.relies_on(other.edit) for other in failed):
                return EARLIER_EDIT_FAILED
        return ""

    def _snapshot(self, signed_in: SignIn, row: ChangeRow) -> tuple[Snapshot | None, Org]:
        change = self._change
        change.refresh_from_db(fields=["org_login"])  # It follows a renamed organization.
        mine = snapshots.query_snapshots().filter(
            sign_in=signed_in, org_login=change.org_login.lower()
        )
        snapshot = mine.first()
        org = snapshots.load(snapshot) if snapshot else None
        if change.ends_access:  # It goes ahead whatever has become of the snapshot.
            named = log.build_minimal_org(signed_in, change.org_id, change.org_login, [row])
            if org is None or org.id != change.org_id:
                return None, named
            listed = (
                named.repos.keys() <= org.repos.keys() and named.teams.keys() <= org.teams.keys()
            )
            return snapshot, org if listed else replace(named, viewer=org.viewer)
        if not connections.is_org_allowed(change.org_login):
            raise _Stop(f"This installation no longer serves {change.org_login}.")
        if snapshot is None or org is None:
            raise _Stop(
                f"The cached data of {change.account.login} for this organization was deleted. "
                "Open the organization again, then retry."
            )
        if org.id != change.org_id:
            raise _Stop(f"{org.login} is now the name of another organization.")
        return snapshot, org

    def _renew(self) -> None:
        self._renewed_at = time.monotonic()
        if not self._mine.update(held_until=timezone.now() + LEASE):
            raise _LeaseLost

    def _renew_now_and_then(self) -> None:
        if time.monotonic() - self._renewed_at >= LEASE.total_seconds() / 20:
            self._renew()

    def _record(
        self, row: ChangeRow, edit: Edit, outcome: EditOutcome, *, sent: bool, found: str = ""
    ) -> None:
        self._renew()
        row.result, row.refused_field = outcome.result, outcome.field
        row.only_check |= row.result == Result.UNCHANGED and expiry_store.was_granted_by_another(
            row, edit
        )
        row.message = outcome.message or (row.message if row.succeeded and row.only_check else "")
        row.finished_at, row.sent_at = timezone.now(), row.sent_at if sent else None
        row.team_id = self._real_ids.get(row.team_id, row.team_id)
        row.edit_data, row.done_data = as_data(edit), outcome.done and as_data(outcome.done)
        row.save()
        self._progressed = True
        expiry_store.apply_row_result(row, sent=sent, found_role=found)

    def _abandon(self, reason: str) -> None:
        for row in self._change.rows.filter(result__in=PENDING):
            outcome, sent = EditOutcome(Result.FAILED, reason), row.result == Result.SENT
            if sent:
                outcome = EditOutcome(Result.UNCONFIRMED, f"{reason} {MAY_HAVE_GONE_THROUGH}")
            with transaction.atomic():
                self._record(row, row.edit.with_team_ids(self._real_ids), outcome, sent=sent)
