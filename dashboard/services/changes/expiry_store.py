"""Storing expiries. One is stored before its grant is sent, and kept if the result is unknown."""

from django.db.models import Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import ChangeRow, Expiry
from dashboard.org.edits import ChangeExpiry, DeleteTeam, Edit, RemoveFromOrg, Subject, Timed
from dashboard.org.edits.team_deletion import build_team_record
from dashboard.org.edits.timed import EXPIRY_CHANGED, AnyRole, ScheduledExpiries, ScheduledExpiry
from dashboard.org.model import Org

Result = ChangeRow.Result


def load_expiries(org: Org) -> ScheduledExpiries:
    """Return when each of an organization's temporary roles and memberships expires."""
    return {(e.team_id, e.target): e.scheduled for e in Expiry.objects.filter(org_id=org.id)}


def mark_replaced_expiry(org: Org, edit: Edit, expiries: ScheduledExpiries) -> Edit:
    """Return a copy of an edit that names the expirations it replaces, for warnings and undo."""
    if isinstance(edit, Timed):
        return replace(edit, replaces=expiries.get(edit.subject.key))
    if isinstance(edit, DeleteTeam) and edit.team_id in org.teams:
        subtree = org.subtree(org.teams[edit.team_id])
        deleted = (t for t in subtree if t.id == edit.team_id or t.id in edit.descendant_ids)
        return replace(edit, lost=tuple(build_team_record(org, team, expiries) for team in deleted))
    return edit


def query_expiry(row: ChangeRow, edit: Edit) -> QuerySet[Expiry]:
    """Return a query for the stored expiration of the access that an edit changes."""
    return Expiry.objects.filter(
        org_id=row.change.org_id, team_id=edit.subject.team_id, target=edit.subject.target
    )


def list_temporary_roles(row: ChangeRow, edit: Edit) -> set[str]:
    """Return the names of the roles that an edit may replace, if it ends temporary access."""
    if not row.change.ends_access:
        return set()
    expiry = query_expiry(row, edit).first()
    roles = [edit.transitions["role"][0], expiry.role if expiry else None]
    return {*map(str, filter(None, roles)), *(expiry.unconfirmed_roles.values() if expiry else ())}


def store_expiry(row: ChangeRow, edit: Timed) -> Timed:
    """Save when an edit's temporary access expires, just before the edit is sent to GitHub.

    Returns a copy of the edit whose `replaces` is the expiry that was there before.
    """
    earlier = query_expiry(row, edit).select_for_update().first()
    if earlier and (earlier.granted_by_id == row.id or str(row.id) in earlier.unconfirmed_roles):
        return edit
    if earlier:
        edit = replace(edit, replaces=earlier.scheduled)
    if edit.until and earlier:  # Until it is known which role is there, the sooner time holds.
        earlier.unconfirmed_roles[str(row.id)] = str(edit.after)
        earlier.ends_at = min(earlier.ends_at, edit.until)
        earlier.next_try_at = min(earlier.next_try_at, edit.until)
        earlier.save()
    elif edit.until:
        _create_expiry(row, edit)
    return edit


def discard_expiry(row: ChangeRow, edit: Edit) -> None:
    """Remove the expiration that was saved for an edit that certainly granted nothing."""
    expiry = query_expiry(row, edit).select_for_update().first()
    if expiry is None or not isinstance(edit, Timed):
        return
    if expiry.granted_by_id == row.id and not expiry.unconfirmed_roles:
        expiry.delete()
    elif expiry.unconfirmed_roles.pop(str(row.id), None):
        if edit.replaces and expiry.ends_at == edit.until and not expiry.unconfirmed_roles:
            expiry.ends_at = expiry.next_try_at = edit.replaces.at
        expiry.save()


def was_granted_by_another(row: ChangeRow, edit: Edit) -> bool:
    """Whether an approval needed no write because someone else had already given the access.

    An expiry must not be put on that access.
    """
    if not (row.request_id and isinstance(edit, Timed) and edit.until):
        return False
    return not query_expiry(row, edit).filter(ends_at__lt=edit.until).exists()


def find_expiry_conflict(row: ChangeRow, edit: Edit) -> str:
    """Return a message if an edit that sent nothing clashes with a newer expiration, or ""."""
    gives_access = isinstance(edit, Timed) and edit.after and not row.change.ends_access
    if not (gives_access or isinstance(edit, ChangeExpiry)):
        return ""
    expiry = query_expiry(row, edit).select_for_update().first()
    if isinstance(edit, ChangeExpiry):
        return _check_expiry_change(row, edit, expiry.scheduled if expiry else None)
    if expiry is None or expiry.granted_by_id == row.id or not isinstance(edit, Timed):
        return ""
    if row.only_check:
        return "" if edit.replaces and edit.replaces.at <= expiry.ends_at else EXPIRY_CHANGED.reason
    # GitHub has not checked the right to grant, so someone else's expiration stays as it is.
    if row.request_id or edit.resumes or not edit.until:
        return "Someone has just given this access temporarily. Check it, then try again."
    return ""


def _check_expiry_change(row: ChangeRow, edit: ChangeExpiry, old: ScheduledExpiry | None) -> str:
    """Return why an expiration can no longer be changed as previewed, or ""."""
    being_ended = ChangeRow.objects.filter(
        team_id=edit.team_id,
        target=edit.subject.target,
        result=Result.SENT,
        change__org_id=row.change.org_id,
        change__ends_access=True,
    )
    if (edit.before and old is None) or being_ended.exists():
        return "That access has just been ended. Grant it again if it is needed."
    if old != edit.before:
        return EXPIRY_CHANGED.reason
    if edit.after and edit.after.at <= timezone.now() and edit.after.at != (old and old.at):
        return "The new expiration has passed. Choose a later one."
    return ""


def apply_row_result(row: ChangeRow, *, sent: bool, found_role: str = "") -> None:
    """Create, move or delete stored expirations to match a finished edit's result.

    `sent` is whether a write may have reached GitHub. `found_role` is a role that someone else put
    in place of the temporary one.
    """
    edit = row.edit
    if isinstance(edit, DeleteTeam) and row.succeeded:
        gone = _list_deleted_team_ids(edit) if sent else [edit.team_id]
        of_teams = Expiry.objects.filter(org_id=row.change.org_id, team_id__in=gone)
        # An overdue membership may stand for access that was kept as an outside collaborator.
        of_teams.filter(Q(problem="") | Q(target__startswith="repo:")).delete()
    if isinstance(edit, RemoveFromOrg) and row.succeeded and not edit.invited:
        held = Expiry.objects.filter(org_id=row.change.org_id)
        held.filter(target__endswith=edit.subject.target).delete()
    if isinstance(edit, ChangeExpiry) and row.succeeded:
        _reschedule(row, edit.role, edit.after)
    if not isinstance(edit, Timed) or row.only_check:
        return
    stored = query_expiry(row, edit)
    if row.change.ends_access:
        due = stored.filter(ends_at__lte=timezone.now())
        following = edit.replaces.next if edit.replaces else None
        if row.succeeded and following and due.exists():
            _reschedule(row, edit.after, following)
        elif row.succeeded:
            due.delete()
        else:
            due.update(problem=row.message or "Ending it was canceled.", found_role=found_role)
    elif edit.until and row.succeeded:
        stored.delete()
        _create_expiry(row, edit)
    elif edit.until and sent and not _was_team_deleted_since(row):
        store_expiry(row, edit)
    elif edit.until:
        discard_expiry(row, edit)
    elif row.result == Result.DONE:
        stored.delete()


def _list_deleted_team_ids(edit: Edit) -> list[int]:
    """Return the ids of the teams that an edit deletes, including nested ones."""
    return [edit.team_id, *(team.id for team in edit.lost)] if isinstance(edit, DeleteTeam) else []


def _was_team_deleted_since(row: ChangeRow) -> bool:
    """Whether a logged edit's team was deleted since. That can happen after a crash."""
    later = ChangeRow.objects.filter(
        change__org_id=row.change.org_id, result=Result.DONE, sent_at__gte=row.change.created_at
    )
    deletions = later.filter(edit_data__type="delete_team")
    return any(row.team_id in _list_deleted_team_ids(other.edit) for other in deletions)


def _create_expiry(row: ChangeRow, edit: Timed) -> None:
    """Save the expiration that an edit sets, to be ended with the token of whoever made it."""
    if scheduled := edit.build_expiry():
        _build_expiry(row, edit.subject).schedule(edit.subject, scheduled.role, scheduled)


def _reschedule(row: ChangeRow, role: AnyRole, scheduled: ScheduledExpiry | None) -> None:
    """Move or remove an expiration. It is still ended with the first granter's token."""
    subject, stored = row.edit.subject, query_expiry(row, row.edit)
    if scheduled is None:
        stored.delete()
    else:
        (stored.first() or _build_expiry(row, subject)).schedule(subject, role, scheduled)


def _build_expiry(row: ChangeRow, subject: Subject) -> Expiry:
    """Build an unsaved Expiry for the temporary access that a logged edit gave."""
    return Expiry(
        account=row.change.account,
        org_id=row.change.org_id,
        org_login=row.change.org_login,
        team_id=subject.team_id,
        target=subject.target,
        granted_by=row,
    )
