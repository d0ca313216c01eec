"""The book of end times. One is entered before its grant is sent, and outlasts any doubt."""

import msgspec
from django.db.models import QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import ChangeRow, Expiry, as_data
from dashboard.org.edits import DeleteTeam, Edit, RemoveFromOrg, Timed
from dashboard.org.edits.team_records import Endings, record_of
from dashboard.org.model import Org

Result = ChangeRow.Result


def endings(org: Org) -> Endings:
    return {(e.team_id, e.target): e.ending for e in Expiry.objects.filter(org_id=org.id)}


def with_replaced_endings(org: Org, edits: list[Edit]) -> list[Edit]:
    """Marks edits that do away with an end time, for the preview to warn of and undo to restore."""
    pending = endings(org)

    def marked(edit: Edit) -> Edit:
        if isinstance(edit, Timed):
            return replace(edit, replaces=pending.get((edit.subject.team_id, edit.subject.target)))
        if isinstance(edit, DeleteTeam) and edit.team_id in org.teams:
            subtree = org.subtree(org.teams[edit.team_id])
            doomed = (t for t in subtree if t.id == edit.team_id or t.id in edit.descendant_ids)
            return replace(edit, lost=tuple(record_of(org, team, pending) for team in doomed))
        return edit

    return list(map(marked, edits))


def booking_for(row: ChangeRow, edit: Edit) -> QuerySet[Expiry]:
    return Expiry.objects.filter(
        org_id=row.change.org_id, team_id=edit.subject.team_id, target=edit.subject.target
    )


def book(row: ChangeRow, edit: Timed) -> Timed:
    """For a write that is going out. Returns the edit with the end time that it replaces."""
    earlier = booking_for(row, edit).select_for_update().first()
    if earlier and (earlier.granted_by_id == row.id or str(row.id) in earlier.unconfirmed_roles):
        return edit
    if earlier:
        edit = replace(edit, replaces=earlier.ending)
    if edit.until and earlier:  # Until it is known which role is there, the sooner time holds.
        earlier.unconfirmed_roles[str(row.id)] = str(edit.after)
        earlier.ends_at = min(earlier.ends_at, edit.until)
        earlier.next_try_at = min(earlier.next_try_at, edit.until)
        earlier.save()
    elif edit.until:
        _enter(row, edit)
    return edit


def release(row: ChangeRow, edit: Edit) -> None:
    """For a write that certainly granted nothing."""
    booked = booking_for(row, edit).select_for_update().first()
    if booked is None or not isinstance(edit, Timed):
        return
    if booked.granted_by_id == row.id and not booked.unconfirmed_roles:
        booked.delete()
    elif booked.unconfirmed_roles.pop(str(row.id), None):
        if edit.replaces and booked.ends_at == edit.until and not booked.unconfirmed_roles:
            booked.ends_at = booked.next_try_at = edit.replaces.at
        booked.save()


def given_otherwise(row: ChangeRow, edit: Edit) -> bool:
    """For an approval that had nothing to send: an end time would take away another's grant."""
    if not (row.request_id and isinstance(edit, Timed) and edit.until):
        return False
    return not booking_for(row, edit).filter(ends_at__lt=edit.until).exists()


def settle(row: ChangeRow, *, sent: bool, found_role: str = "") -> None:
    """Take in a row's result. `sent` is whether any write of it may have reached GitHub."""
    edit = row.edit
    if isinstance(edit, DeleteTeam) and row.succeeded:
        gone = _teams_deleted_by(edit) if sent else [edit.team_id]
        Expiry.objects.filter(org_id=row.change.org_id, team_id__in=gone).delete()
    if isinstance(edit, RemoveFromOrg) and row.succeeded and not edit.invited:
        held = Expiry.objects.filter(org_id=row.change.org_id)
        held.filter(target__endswith=edit.subject.target).delete()
    if not isinstance(edit, Timed) or row.only_check:
        return
    booking = booking_for(row, edit)
    if row.change.ends_access:
        due = booking.filter(ends_at__lte=timezone.now())
        if row.succeeded:
            due.delete()
        else:
            due.update(problem=row.message or "Ending it was cancelled.", found_role=found_role)
    elif edit.until and row.succeeded:
        booking.delete()
        _enter(row, edit)
    elif edit.until and sent and not _team_deleted_since(row):
        book(row, edit)
    elif edit.until:
        release(row, edit)
    elif row.result == Result.DONE:
        booking.delete()


def _teams_deleted_by(edit: DeleteTeam) -> list[int]:
    return [edit.team_id, *(record.id for record in edit.lost)]


def _team_deleted_since(row: ChangeRow) -> bool:
    """A row that a crash cut short may be taken up after its team has gone."""
    later = ChangeRow.objects.filter(
        change__org_id=row.change.org_id, result=Result.DONE, sent_at__gte=row.change.created_at
    )
    edits = (other.edit for other in later.filter(edit_data__type="delete_team"))
    return any(isinstance(e, DeleteTeam) and row.team_id in _teams_deleted_by(e) for e in edits)


def _enter(row: ChangeRow, edit: Timed) -> None:
    restoring = edit.restoring()
    if edit.until is None or restoring is None:
        return
    data = as_data(restoring)
    # One temporary role on top of another still ends at the original.
    if original := edit.resumes or edit.replaces:
        data["after"] = msgspec.to_builtins(original.then)
    Expiry.objects.create(
        account=row.change.account,
        org_id=row.change.org_id,
        org_login=row.change.org_login,
        team_id=edit.subject.team_id,
        target=edit.subject.target,
        granted_by=row,
        restore_data=data,
        ends_at=edit.until,
        next_try_at=edit.until,
    )
