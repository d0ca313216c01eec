"""Moving or removing an end time, which amounts to granting the access anew."""

from copy import copy
from datetime import datetime

import msgspec
from django.db import transaction
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.models import AccessRequest, Change, ChangeRow, Expiry, SignIn
from dashboard.org.access import authority
from dashboard.org.model import Org
from dashboard.org.wording import Difference, in_utc
from dashboard.services import changes, connections


class NotChanged(Exception):
    """The message says why."""


def change_end(
    expiry: Expiry,
    signed_in: SignIn,
    org: Org,
    ends_at: datetime | None,
    *,
    reason: str = "",
    request: AccessRequest | None = None,
) -> None:
    """No write goes to GitHub, so the right to grant is asked of it. The log says who did it."""
    with connections.seat(signed_in.account_id):
        refusal = authority.cannot_write(org) or _cannot_grant(
            connections.github_for(signed_in), org, expiry
        )
    if refusal:
        raise NotChanged(refusal)
    with transaction.atomic():
        booked = Expiry.objects.select_for_update().filter(id=expiry.id).first()
        being_ended = ChangeRow.objects.filter(
            team_id=expiry.team_id,
            target=expiry.target,
            result=ChangeRow.Result.SENT,
            change__ends_access=True,
        )
        if booked is None or being_ended.exists():
            raise NotChanged("That access has just been ended. Grant it again if it is needed.")
        if request and request.role not in (None, booked.role):
            raise NotChanged("The role has just been changed. Look at the request again.")
        if request:
            _grant(request, signed_in, ends_at, reason)
        _log(booked, signed_in, ends_at, reason, request)
        if ends_at is None:
            booked.delete()
        else:
            booked.ends_at = booked.next_try_at = ends_at
            booked.tries, booked.problem, booked.noticed_overdue = 0, "", False
            booked.save()


def _cannot_grant(github: GitHub, org: Org, expiry: Expiry) -> str:
    row = expiry.granted_by
    if connections.may_grant(github, org, expiry.restore.subject, row.repo_name):
        return ""
    who = f"an admin of {row.repo_name}" if row.repo_id else f"a maintainer of {row.team_name}"
    return f"Only an owner or {who} can change this end time."


def _grant(request: AccessRequest, signed_in: SignIn, ends_at: datetime | None, note: str) -> None:
    if not AccessRequest.objects.filter(id=request.id, state=AccessRequest.State.OPEN).update(
        state=AccessRequest.State.GRANTED,
        decided_at=timezone.now(),
        decided_by=signed_in.account,
        note=note,
        outcome=request.role_name,
        ends_at=ends_at,
    ):
        raise NotChanged(changes.already_settled(AccessRequest.objects.get(id=request.id)))
    changes.tell_of_decision(request, "approved")


def _log(
    expiry: Expiry,
    signed_in: SignIn,
    ends_at: datetime | None,
    reason: str,
    request: AccessRequest | None,
) -> None:
    title = f"{'Change' if ends_at else 'Remove'} the end time of “{expiry.granted_by.summary}”"
    difference = Difference(
        "Until", in_utc(expiry.ends_at), in_utc(ends_at) if ends_at else "no end"
    )
    row = copy(expiry.granted_by)
    row.id, row.position, row.sent_at, row.finished_at = None, 0, None, timezone.now()
    row.summary, row.result, row.message = title, ChangeRow.Result.NOTED, ""
    row.request, row.lasts = request, None
    row.difference_data = msgspec.to_builtins([difference])
    row.change = Change.objects.create(
        account=signed_in.account,
        org_id=expiry.org_id,
        org_login=expiry.org_login,
        title=title,
        reason=reason,
        state=Change.State.FINISHED,
    )
    row.save()
