"""The record of temporary access: what is due to end, and what became of it."""

from datetime import datetime, timedelta

import msgspec
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from dashboard.models import Account, Change, ChangeRow, Expiry, SignIn
from dashboard.org.edits import SetMembership, SetRepoRole
from dashboard.org.model import Org
from dashboard.org.undo import inverse
from dashboard.org.wording import Difference, in_utc

Result = ChangeRow.Result

# The worker needs a moment, in which the access is not yet called overdue.
GRACE = timedelta(minutes=2)


def target_of(edit: SetRepoRole | SetMembership) -> str:
    return f"repo:{edit.repo_id}" if isinstance(edit, SetRepoRole) else f"person:{edit.person.id}"


def note(row: ChangeRow) -> None:
    """Take in a row's result. Any edit of the same access replaces an end time set before."""
    edit, change = row.edit, row.change
    if not isinstance(edit, SetRepoRole | SetMembership):
        return
    same = Expiry.objects.filter(org_id=change.org_id, team_id=row.team_id, target=target_of(edit))
    if change.ends_access and not (row.succeeded or row.result == Result.CONFLICT):
        same.update(problem=row.message or "Ending it was cancelled.")
        return
    # An unconfirmed grant may be there, so it gets its end time too.
    if not (change.ends_access or row.result in (Result.DONE, Result.UNCONFIRMED)):
        return
    earlier = same.first()
    if row.result == Result.UNCONFIRMED and (earlier or not edit.until):
        return
    same.delete()
    restoring = inverse(edit)
    if edit.until and restoring:
        data = msgspec.to_builtins(restoring, str_keys=True)
        if earlier:  # One temporary role on top of another still ends at the original.
            data["after"] = earlier.restore_data["after"]
        Expiry.objects.create(
            account=change.account,
            org_id=change.org_id,
            org_login=change.org_login,
            team_id=row.team_id,
            target=target_of(edit),
            granted_by=row,
            restore_data=data,
            ends_at=edit.until,
            next_try_at=edit.until,
        )


def keep(expiry: Expiry, signed_in: SignIn) -> None:
    """Take the end time away. Nothing goes to GitHub, but the log says who decided it."""
    title = f"Keep without an end time: {expiry.granted_by.summary}"
    with transaction.atomic():
        granted, _ = expiry.granted_by, expiry.delete()
        change = Change.objects.create(
            account=signed_in.account,
            org_id=expiry.org_id,
            org_login=expiry.org_login,
            title=title,
            state=Change.State.FINISHED,
        )
        granted.id, granted.change, granted.position = None, change, 0
        granted.summary, granted.result, granted.message = title, Result.UNCHANGED, ""
        granted.difference_data = msgspec.to_builtins(
            [Difference("Until", in_utc(expiry.ends_at), "no end")]
        )
        granted.finished_at = timezone.now()
        granted.save()


def visible_to(account: Account, org: Org) -> QuerySet[Expiry]:
    """Those who granted it and the owners see it."""
    in_org = Expiry.objects.filter(org_id=org.id, account__host=account.host)
    return (in_org if org.viewer.owner else in_org.filter(account=account)).select_related(
        "account", "granted_by"
    )


def overdue(expiries: QuerySet[Expiry]) -> QuerySet[Expiry]:
    now = timezone.now()
    return expiries.filter(Q(ends_at__lte=now - GRACE) | (Q(ends_at__lte=now) & ~Q(problem="")))


def end_times_in_team(account: Account, org: Org, team_id: int, kind: str) -> dict[int, datetime]:
    """By the id of each "repo" or "person"."""
    found = visible_to(account, org).filter(team_id=team_id, target__startswith=kind)
    return {
        int(target.partition(":")[2]): end for target, end in found.values_list("target", "ends_at")
    }


def end_times_on_repo(account: Account, org: Org, repo_id: int) -> dict[int, datetime]:
    """By team id."""
    found = visible_to(account, org).filter(target=f"repo:{repo_id}")
    return dict(found.values_list("team_id", "ends_at"))
