"""Closing requests that no longer need a decision, and reopening them after an undo."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from django.utils import timezone

from dashboard.models import AccessRequest, Account, Change, ChangeRow, Snapshot
from dashboard.org.access import viewer_access
from dashboard.org.edits import ScheduledExpiries, Subject
from dashboard.org.model import Org
from dashboard.org.planning.preview import Preview
from dashboard.org.planning.schedules import lasts_until
from dashboard.services import changes, snapshots
from dashboard.services.access_requests.creation import list_org_requests, list_schedules

State = AccessRequest.State

ENOUGH_OF_THE_LENGTH = 0.9


class _CloseReason(NamedTuple):
    """Why an access request no longer needs a decision."""

    text: str
    # Picks out the rows of the log that could have brought it about.
    is_cause: Callable[[ChangeRow], bool] = lambda row: False


def close_unneeded(
    snapshot: Snapshot, org: Org, requests: Sequence[AccessRequest]
) -> list[AccessRequest]:
    """Close the requests that have expired or need no decision, and return the rest."""
    expiries = changes.load_expiries(org)
    pending = [request for request in requests if request.state == State.OPEN]
    closed = {request.id for request in pending if request.is_expired}
    if closed:
        AccessRequest.expire_old()
    unneeded = [
        (request, reason)
        for request in (pending if snapshot.whole else ())
        if request.id not in closed and (reason := _find_close_reason(org, request, expiries))
    ]
    own_rows = _list_edits_since_sync(snapshot) if unneeded else []
    in_doubt = False
    for request, reason in unneeded:
        # A snapshot from before the request proves nothing, but for what its own edits brought.
        opened_at = request.reopened_at or request.created_at
        causes = (row.finished_at for row in own_rows if reason.is_cause(row))
        if any(seen and seen > opened_at for seen in (snapshot.read_at, *causes)):
            closed.update([request.id] if request.close(reason.text) else [])
        else:
            in_doubt = True
    if in_doubt and not snapshot.reading and not snapshot.problem:
        snapshots.mark_outdated(snapshot)
    return [request for request in requests if request.id not in closed]


def list_closed_by(account: Account, preview: Preview) -> list[tuple[AccessRequest, str]]:
    """Return the pending requests that a change would close, each with the reason."""
    pending = list_org_requests(account, preview.before).filter(state=State.OPEN)
    return [
        (request, reason.text)
        for request in pending.order_by("created_at")
        if not (request.is_expired or _find_close_reason(preview.before, request, preview.expiries))
        and (reason := _find_close_reason(preview.after, request, preview.expiries_after))
    ]


def plan_reopening(
    account: Account, undone: Change, preview: Preview, rebuilt_team_ids: Mapping[int, int]
) -> dict[str, int]:
    """Return the access requests that an undo would make pending again, for `Change.reopens`."""
    requests = list_org_requests(account, preview.before).order_by("-created_at")
    pending = list(requests.filter(state__in=AccessRequest.UNSETTLED))
    closed = requests.filter(state=State.CLOSED, decided_by=None, decided_at__gte=undone.created_at)
    taken = {_get_duplicate_key(request): request.id for request in pending}
    reopens = {}
    for request in (*pending, *closed):
        if request.is_expired or not _find_close_reason(preview.before, request, preview.expiries):
            continue
        moved = copy(request)
        moved.team_id = rebuilt_team_ids.get(request.team_id, request.team_id)
        if _find_close_reason(preview.after, moved, preview.expiries_after):
            continue
        # Its author may have asked again since it was closed.
        if taken.setdefault(_get_duplicate_key(request), request.id) == request.id:
            reopens[str(request.id)] = moved.team_id
    return reopens


def _get_duplicate_key(request: AccessRequest) -> tuple[int, int, str]:
    """Return a key that is equal for one person's requests for the same access."""
    return request.account_id, request.team_id, request.repo_name.lower()


def _list_edits_since_sync(snapshot: Snapshot) -> list[ChangeRow]:
    """Return the edits that a user has made since their cached organization was last synced."""
    rows = ChangeRow.objects.filter(
        change__sign_in=snapshot.sign_in_id,
        result__in=[ChangeRow.Result.DONE, ChangeRow.Result.NOTED],
    )
    return list(rows.filter(finished_at__gt=snapshot.read_at) if snapshot.read_at else rows)


def _find_close_reason(
    org: Org, request: AccessRequest, expiries: ScheduledExpiries
) -> _CloseReason | None:
    """Return why a request needs no decision, or None.

    Its author reads the reason, so it reveals nothing that is hidden from them.
    """
    login, team, name = request.account.login, org.teams.get(request.team_id), request.team_name
    author, repo = org.people.get(request.account.github_id), request.find_repo(org)
    if author is None or author.outside:
        return _CloseReason(f"{login} has left {org.login}.")

    def changes_membership(row: ChangeRow) -> bool:
        return row.edit.subject.key == Subject(request.team_id, person=author).key

    if team is None:
        hidden = "" if org.viewer.owner else ", or made secret"
        return _CloseReason(
            f"{name} has been deleted{hidden}.",
            lambda row: row.team_id == request.team_id and row.edit_data["type"] == "delete_team",
        )
    if not request.repo_name:
        if _is_fulfilled(org, request, expiries):
            return _CloseReason(f"{login} is in {name} now.", changes_membership)
        why = viewer_access.explain_external_membership(team)
        return _CloseReason(why) if why else None
    if all(t.roster for t in org.subtree(team)) and author.id not in org.all_members(team):
        return _CloseReason(f"{login} is no longer in {name}.", changes_membership)
    if repo and _is_fulfilled(org, request, expiries):
        repo_id = repo.id
        return _CloseReason(
            f"{name} has been given that access another way.", lambda row: row.repo_id == repo_id
        )
    if request.repo_id and not repo and org.viewer.owner and org.viewer.token_sees_all:
        return _CloseReason(f"{request.repo_name} has been deleted or moved.")
    return None


def _is_fulfilled(org: Org, request: AccessRequest, expiries: ScheduledExpiries) -> bool:
    """Whether the requested access already exists, and lasts as long as was requested."""
    until = request.until
    if request.lasts and not request.more_time:
        # Access that was given for the whole length has partly run out by the time anyone looks.
        until = (request.decided_at or timezone.now()) + request.lasts * ENOUGH_OF_THE_LENGTH
    elif request.lasts:
        until = None
    current = list_schedules(org, request.find_subject(org), expiries)
    return lasts_until(request.role or "member", current, until)
