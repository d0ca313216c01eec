"""Keeps a request in step with the change that approves it."""

from datetime import timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from dashboard.models import AccessRequest, Change, ChangeRow
from dashboard.org.edits import Timed
from dashboard.services import notices, snapshots

Result, State = ChangeRow.Result, AccessRequest.State


class Approval(NamedTuple):
    request: AccessRequest
    lasts: timedelta | None


def claim(change: Change) -> None:
    """In the transaction that confirms the change. Of two who decide at once, one gets here."""
    for row in change.rows.filter(request__isnull=False, result=Result.WAITING):
        assert row.request_id
        unclaimed = AccessRequest.objects.filter(id=row.request_id, state=State.OPEN)
        if not unclaimed.update(state=State.APPROVED, decided_by=change.account):
            row.result, row.finished_at = Result.CONFLICT, timezone.now()
            row.message = already_settled(AccessRequest.objects.get(rows=row))
            row.save()


def settle(change: Change) -> None:
    """Granted once GitHub has confirmed it. Anything less opens it again."""
    claimed_or_too_late = Q(request__state=State.APPROVED) | Q(result=Result.DONE)
    for row in change.rows.filter(claimed_or_too_late, request__isnull=False):
        # The claim may be another change's, which this one lost to.
        others = ChangeRow.objects.filter(request=row.request, change__state=Change.State.APPLYING)
        claimants = others.exclude(change=change).exclude(result=Result.CONFLICT)
        if row.succeeded:
            _grant(row)
        elif not claimants.exists():
            claimed = AccessRequest.objects.filter(rows=row, state=State.APPROVED)
            claimed.update(state=State.OPEN, decided_by=None)


def _grant(row: ChangeRow) -> None:
    edit, request = row.edit, row.request
    assert request
    assert isinstance(edit, Timed)
    AccessRequest.objects.filter(id=request.id).update(
        state=State.GRANTED,
        decided_at=timezone.now(),
        decided_by=row.change.account,
        note=row.change.reason,
        outcome=str(edit.after) if request.repo_name else "",
        ends_at=None if row.only_check else edit.until,
    )
    tell_of_decision(request, "approved")
    theirs = snapshots.rows().filter(sign_in__account=request.account)
    for snapshot in theirs.filter(org_login=row.change.org_login.lower()):
        snapshots.mark_outdated(snapshot)


def tell_of_decision(request: AccessRequest, verb: str) -> None:
    title = f"A request from {request.account.login} was {verb}"
    notices.post(title, request.org_login, f"requests/{request.id}/")


def already_settled(request: AccessRequest) -> str:
    if request.decided_by:
        verb = "denied" if request.state == State.DENIED else "approved"
        return f"{request.decided_by.login} has already {verb} this request."
    if request.state == State.WITHDRAWN:
        return f"{request.account.login} has withdrawn this request."
    return f"This request is no longer open. {request.outcome}".strip()
