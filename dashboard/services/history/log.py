"""Loads the edits in teamsui's log that history needs to replay."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Q

from dashboard.models import ChangeRow, History
from dashboard.org.history.replaying import LoggedEdit
from dashboard.org.model import Person

Result = ChangeRow.Result

_WORKED = (Result.DONE, Result.PARTIAL)
_IN_DOUBT = (Result.SENT, Result.UNCONFIRMED)


def list_sent_edits(
    history: History, moment: datetime, logins: Collection[str] = ()
) -> list[LoggedEdit]:
    """Return the logged edits that finished after `moment` or are still running.

    They are in sent order. With `logins`, return all edits about those people, even ones that
    history does not show, such as canceling an invitation.
    """
    rows = ChangeRow.objects.filter(
        Q(finished_at__gt=moment) | Q(result=Result.SENT),
        change__org_id=history.org_id,
        change__account__host=history.host,
        result__in=[*_WORKED, *_IN_DOUBT],
    )
    rows = rows.filter(login__in=logins) if logins else rows
    found = []
    for row in rows.select_related("change__account").order_by("sent_at", "id"):
        edit, account = row.done, row.change.account
        edit = edit.with_team_ids({edit.subject.team_id: row.team_id} if row.team_id > 0 else {})
        if (logins or edit.shows_in_history) and row.sent_at and row.team_id >= 0:
            logged = LoggedEdit(
                row.id,
                str(row.change_id),
                edit,
                Person(account.github_id, account.login, account.name),
                row.sent_at,
                row.team_name,
                row.repo_name,
                checked=not row.change.ends_access,
                confirmed=row.result in _WORKED,
                finished_at=row.finished_at,
            )
            found.append(logged)
    return found
