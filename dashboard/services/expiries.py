"""The record of temporary access: what is due to end, and what became of it."""

from copy import copy
from datetime import datetime, timedelta

import msgspec
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import Account, Change, ChangeRow, Expiry, SignIn
from dashboard.org.edits import Edit, Ending, SetMembership, SetRepoRole
from dashboard.org.model import Org
from dashboard.org.undo import inverse
from dashboard.org.wording import Difference, in_utc

Result = ChangeRow.Result

# The worker needs a moment, in which the access is not yet called overdue.
GRACE = timedelta(minutes=2)


def target_of(edit: SetRepoRole | SetMembership) -> str:
    return f"repo:{edit.repo_id}" if isinstance(edit, SetRepoRole) else f"person:{edit.person.id}"


def endings(org: Org) -> dict[tuple[int, str], Ending]:
    """By team id and target."""
    return {(e.team_id, e.target): e.ending for e in Expiry.objects.filter(org_id=org.id)}


def with_replaced_endings(org: Org, edits: list[Edit]) -> list[Edit]:
    """Marks edits that do away with an end time, for the preview to warn of and undo to restore."""
    pending = endings(org)
    return [
        replace(edit, replaces=pending.get((edit.team_id, target_of(edit))))
        if isinstance(edit, SetRepoRole | SetMembership)
        else edit
        for edit in edits
    ]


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
        # One temporary role on top of another still ends at the original.
        if original := edit.resumes or (earlier and earlier.ending):
            data["after"] = msgspec.to_builtins(original.then)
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


def change_end(expiry: Expiry, signed_in: SignIn, ends_at: datetime | None) -> None:
    """Move the end time or take it away. Nothing goes to GitHub, but the log says who did it."""
    title = f"{'Change' if ends_at else 'Remove'} the end time: {expiry.granted_by.summary}"
    difference = Difference(
        "Until", in_utc(expiry.ends_at), in_utc(ends_at) if ends_at else "no end"
    )
    with transaction.atomic():
        same = Expiry.objects.filter(id=expiry.id)
        if ends_at:
            same.update(ends_at=ends_at, next_try_at=ends_at, tries=0, problem="")
        else:
            same.delete()
        row = copy(expiry.granted_by)
        row.id, row.position, row.finished_at = None, 0, timezone.now()
        row.summary, row.result, row.message = title, Result.NOTED, ""
        row.difference_data = msgspec.to_builtins([difference])
        row.change = Change.objects.create(
            account=signed_in.account,
            org_id=expiry.org_id,
            org_login=expiry.org_login,
            title=title,
            state=Change.State.FINISHED,
        )
        row.save()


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
