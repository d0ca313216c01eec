"""Moving or removing an end time, which amounts to granting the access anew."""

from copy import copy
from datetime import datetime

import msgspec
from django.db import transaction
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.models import Change, ChangeRow, Expiry, SignIn
from dashboard.org.access import authority
from dashboard.org.model import Org
from dashboard.org.wording import Difference, in_utc
from dashboard.services import connections


class NotChanged(Exception):
    """The message says why."""


def change_end(expiry: Expiry, signed_in: SignIn, org: Org, ends_at: datetime | None) -> None:
    """No write goes to GitHub, so the right to grant is asked of it. The log says who did it."""
    with connections.seat(signed_in.account_id):
        reason = authority.cannot_write(org) or _cannot_grant(
            connections.github_for(signed_in), org, expiry
        )
    if reason:
        raise NotChanged(reason)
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
        _log(booked, signed_in, ends_at)
        if ends_at is None:
            booked.delete()
        else:
            booked.ends_at = booked.next_try_at = ends_at
            booked.tries, booked.problem = 0, ""
            booked.save()


def _cannot_grant(github: GitHub, org: Org, expiry: Expiry) -> str:
    row = expiry.granted_by
    if connections.may_grant(github, org, expiry.restore.subject, row.repo_name):
        return ""
    who = f"an admin of {row.repo_name}" if row.repo_id else f"a maintainer of {row.team_name}"
    return f"Only an owner or {who} can change this end time."


def _log(expiry: Expiry, signed_in: SignIn, ends_at: datetime | None) -> None:
    title = f"{'Change' if ends_at else 'Remove'} the end time: {expiry.granted_by.summary}"
    difference = Difference(
        "Until", in_utc(expiry.ends_at), in_utc(ends_at) if ends_at else "no end"
    )
    row = copy(expiry.granted_by)
    row.id, row.position, row.sent_at, row.finished_at = None, 0, None, timezone.now()
    row.summary, row.result, row.message = title, ChangeRow.Result.NOTED, ""
    row.difference_data = msgspec.to_builtins([difference])
    row.change = Change.objects.create(
        account=signed_in.account,
        org_id=expiry.org_id,
        org_login=expiry.org_login,
        title=title,
        state=Change.State.FINISHED,
    )
    row.save()
