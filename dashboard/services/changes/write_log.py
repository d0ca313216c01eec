"""Records in the log that a write is being sent, and tells the writer about recent writes."""

from collections.abc import Callable

from django.db import transaction
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import ChangeRow, as_data
from dashboard.org.edits import DeleteTeam, Edit, Timed
from dashboard.org.wording import format_utc
from dashboard.services import connections
from dashboard.services.changes import expiry_store
from dashboard.services.changes.sending.attempt import AttemptContext, Conflict
from dashboard.services.snapshots import MAX_GITHUB_LAG

Result = ChangeRow.Result

PENDING = (Result.WAITING, Result.SENT)


class Cancelled(Exception):
    pass


def start_approved_duration(row: ChangeRow) -> None:
    """Set an approved duration to run from now, however long the preview or a rate limit took."""
    edit = row.edit
    if row.lasts and row.result == Result.WAITING and isinstance(edit, Timed):
        until = timezone.now().replace(microsecond=0) + row.lasts
        until = min(until, (row.request and row.request.until) or until)
        row.edit_data = as_data(replace(edit, until=until))
        row.difference_data = [
            item | {"after": format_utc(until)} if item["label"] == "Until" else item
            for item in row.difference_data
        ]


class WriteLog:
    """The log's record of one row while it is being sent."""

    def __init__(self, row: ChangeRow, keep_alive: Callable[[], None], *, paced: bool) -> None:
        self._row, self._keep_alive, self._paced = row, keep_alive, paced

    def circumstances(self, edit: Edit) -> AttemptContext:
        """Return what the log knows about recent writes to the same subject."""
        row = self._row
        lately = ChangeRow.objects.filter(sent_at__gt=timezone.now() - MAX_GITHUB_LAG)
        recent = lately.filter(team_id=edit.subject.team_id).exclude(id=row.id)
        placed = lately.filter(
            change__org_id=row.change.org_id,
            team_id__gt=0,
            edit_data__type__in=["create_team", "update_team"],
        ).values_list("team_id", flat=True)
        same = recent.filter(target=edit.subject.target).exclude(edit_data__type="create_team")
        unseen = same.filter(result__in=[Result.SENT, Result.UNCONFIRMED])
        return AttemptContext(
            sent=row.result == Result.SENT,
            only_check=row.only_check,
            undoing=row.change.undoes_id is not None,
            young_team=recent.filter(edit_data__type="create_team").exists(),
            written_lately=same.exists(),
            unseen=tuple(other.edit for other in unseen),
            placed_lately=tuple(placed) if isinstance(edit, DeleteTeam) else (),
            ends_roles=self._temporary_roles(edit) if row.change.ends_access else None,
        )

    def wait_for_turn(self) -> None:
        if self._paced:
            row = self._row
            connections.wait_for_turn(
                row.change.account, self._keep_alive, writes=not row.only_check
            )

    def announce(self, edit: Edit) -> Edit:
        """Mark the row as sent and store its expiry, just before the write goes out."""
        row, now = self._row, timezone.now()
        with transaction.atomic():
            self._keep_alive()
            if row.change.ends_access:
                booked = expiry_store.query_expiry(row, edit).select_for_update().first()
                if booked is None or booked.ends_at > now:
                    raise Conflict("Someone changed its expiration, so the access was not ended.")
            elif isinstance(edit, Timed):
                if edit.until and edit.until <= now:
                    raise Conflict(
                        "The expiration that you chose has passed. Try again with a later one."
                    )
                edit = expiry_store.store_expiry(row, edit)
            if not ChangeRow.objects.filter(id=row.id, result__in=PENDING).update(
                result=Result.SENT,
                edit_data=as_data(edit),
                team_id=edit.subject.team_id,
                target=edit.subject.target,
                sent_at=now,
            ):
                raise Cancelled
        row.target, row.sent_at = edit.subject.target, now
        return edit

    def withdraw(self, edit: Edit) -> None:
        """Mark the row as unsent again, after GitHub rejected the call without processing it."""
        with transaction.atomic():
            sending = ChangeRow.objects.filter(id=self._row.id, result=Result.SENT)
            if sending.update(result=Result.WAITING, sent_at=None):
                expiry_store.discard_expiry(self._row, edit)

    def _temporary_roles(self, edit: Edit) -> frozenset[str]:
        booked = expiry_store.query_expiry(self._row, edit).first()
        granted = [edit, booked.restore] if booked else [edit]
        names = (str(role) for e in granted if (role := e.transitions["role"][0]))
        return frozenset([*names, *(booked.unconfirmed_roles.values() if booked else ())])
