"""Updates requests as the change that approves them, or an undo, is applied."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from django.db.models import Q
from django.utils import timezone

from dashboard.models import AccessRequest, Change, ChangeRow
from dashboard.org.edits import Edit, Timed
from dashboard.services import notifications, snapshots

Result, State = ChangeRow.Result, AccessRequest.State


class Approval(NamedTuple):
    """An access request that an edit approves, with the role and expiration approved."""

    request: AccessRequest
    # Empty for a request to join a team.
    role: str
    until: datetime | None
    # Set where the edit's own expiration is the approved one, and so runs from when it is sent.
    lasts: timedelta | None

    def attach_to(self, row: ChangeRow) -> None:
        """Note on an unsaved log row that its edit approves this request."""
        row.request, row.lasts = self.request, self.lasts
        row.approval_data = msgspec.to_builtins((self.role, self.until))


def reserve_requests(change: Change) -> None:
    """Mark each access request that a change approves as being applied, as it is confirmed.

    If two people approve at once, the later one's row becomes a conflict.
    """
    for row in change.rows.filter(request__isnull=False, result=Result.WAITING):
        assert row.request
        if not row.request.start_applying(change.account):
            row.result, row.finished_at = Result.CONFLICT, timezone.now()
            row.message = row.request.describe_decision()
            row.save()


def finish_requests(change: Change) -> None:
    """Mark each request as approved if its edit succeeded, and as pending again if not."""
    claimed_or_too_late = Q(request__state=State.APPROVED) | Q(result=Result.DONE)
    for row in change.rows.filter(claimed_or_too_late, request__isnull=False):
        assert row.request
        # The claim may be another change's, which this one lost to.
        others = ChangeRow.objects.filter(request=row.request, change__state=Change.State.APPLYING)
        claimants = others.exclude(change=change).exclude(result=Result.CONFLICT)
        if row.succeeded:
            _mark_approved(row, row.request)
        elif not claimants.exists():
            row.request.stop_applying()


def list_undone_approvals(undo: Change, edits: Iterable[Edit]) -> list[AccessRequest]:
    """Return the approved requests whose access these edits of an undo take back."""
    if undo.undoes is None:
        return []
    keys = {edit.subject.key for edit in edits}
    rows = undo.undoes.rows.filter(request__state=State.GRANTED).select_related("request__account")
    return [row.request for row in rows if row.request and row.edit.subject.key in keys]


def close_undone_approvals(undo: Change) -> None:
    """Close the approved access requests whose access an undo has taken back."""
    succeeded = undo.rows.filter(result__in=ChangeRow.SUCCEEDED) if undo.undoes_id else ()
    for request in list_undone_approvals(undo, (row.edit for row in succeeded)):
        request.mark_undone(undo.account)


def reopen_requests(undo: Change, created_team_ids: Mapping[int, int]) -> None:
    """Reopen the requests that an undo's preview listed, unless their team was not rebuilt."""
    if not (undo.reopens and undo.rows.filter(result__in=ChangeRow.SUCCEEDED).exists()):
        return
    for request in AccessRequest.objects.filter(id__in=undo.reopens):
        planned_id = undo.reopens[str(request.id)]
        if (team_id := created_team_ids.get(planned_id, planned_id)) > 0:
            request.reopen(team_id)


def _mark_approved(row: ChangeRow, request: AccessRequest) -> None:
    """Mark a request as approved, send a notification, and have its author's data synced."""
    edit = row.edit
    if row.approval_data:
        role, until = msgspec.convert(row.approval_data, tuple[str, datetime | None])
    else:  # Earlier releases approved exactly what the edit says.
        assert isinstance(edit, Timed)
        role, until = str(edit.after) if request.repo_name else "", edit.until
    until = None if row.only_check else row.until if row.lasts else until
    if request.mark_granted(row.change.account, row.change.reason, role, until):
        notify_decision(request, "approved")
    theirs = snapshots.query_snapshots().filter(sign_in__account=request.account)
    for snapshot in theirs.filter(org_login=row.change.org_login.lower()):
        snapshots.mark_outdated(snapshot)


def notify_decision(request: AccessRequest, verb: str) -> None:
    """Queue a notification that an access request was "approved" or "denied"."""
    title = f"A request from {request.account.login} was {verb}"
    notifications.queue_notification(title, request.org_login, f"requests/{request.id}/")
