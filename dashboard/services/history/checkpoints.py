"""Turns history on and off, takes its daily checkpoints, and erases it or its oldest part."""

import logging
from collections.abc import Collection
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import Count, F, Max, Min, QuerySet
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, GitHubError
from dashboard.models import Account, History, HistoryAction, Reading, SignIn
from dashboard.org.model import Org, Viewer
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey, estimate_calls
from dashboard.services import background, connections, notifications, sync
from dashboard.services.history import store
from dashboard.services.history.recording import (
    CHECKPOINT_PARTS,
    SCOPES,
    CheckpointResult,
    CompleteSync,
    fetch_authors,
    has_history_scopes,
    record_checkpoint,
)
from dashboard.services.history.store import NoHistory

logger = logging.getLogger(__name__)

CHECKPOINT_INTERVAL = timedelta(days=1)
RETRY_AFTER = timedelta(hours=1)
# A tenth of the hourly rate limit. A checkpoint skips on-demand details that would cost more.
MOST_CALLS_FOR_DETAILS = 500
CLASSIC_TOKEN_REQUIRED = (
    f"History needs a classic token with the {' and '.join(SCOPES)} scopes. Other tokens may "
    "not see every repository, and a hidden one would look deleted."
)
Kind = HistoryAction.Kind


class HistoryLocked(Exception):
    """History cannot be turned off or erased in read-only mode. The user sees the message."""


def turn_on(
    org_id: int, org_login: str, keeper: Account | None, actor: Viewer | None = None
) -> History:
    """Start recording an organization's history, with daily syncs using the token of `keeper`.

    Without `keeper`, the token stays as it is. The action is logged under `actor`, or else
    `keeper`.
    """
    if actor is None and keeper:
        actor = Viewer(keeper.github_id, keeper.login, owner=True)
    fields = {"on": True, "turned_off_at": None, "org_login": org_login}
    daily = {"keeper": keeper, "problem": "", "next_try_at": timezone.now()} if keeper else {}
    with transaction.atomic():
        locked, host = store.list_histories().select_for_update(), settings.GITHUB_HOST.web
        history, created = locked.get_or_create(host=host, org_id=org_id, defaults=fields)
        store.require_known_format(history)
        store.update_history(history, **fields, **daily)
        if actor and (created or not history.on):
            _record_action(history, Kind.TURNED_ON, actor)
        elif actor and keeper and keeper.id != history.keeper_id:
            _record_action(history, Kind.TOOK_OVER, actor)
    return history


def turn_off(org_id: int, org_login: str, actor: Viewer) -> None:
    """Stop recording history, and log who did so. Existing checkpoints are kept."""
    require_unlocked()
    with transaction.atomic():
        if (history := store.get_history(org_id, lock=True)) and history.on:
            now = timezone.now()
            store.update_history(history, on=False, turned_off_at=now, keeper=None, problem="")
            _record_action(history, Kind.TURNED_OFF, actor)
            title = f"{actor.login} turned off history for {org_login}"
            notifications.queue_notification(title, org_login, "history/")


def erase(org_id: int, org_login: str, actor: Viewer) -> None:
    """Delete an organization's history and all its checkpoints, and log who did so."""
    require_unlocked()
    with transaction.atomic():  # Lock first, so that no checkpoint is stored during deletion.
        if history := store.get_history(org_id, lock=True):
            checkpoints = Reading.objects.filter(history=history)
            extent = checkpoints.aggregate(
                erased_count=Count("id"), erased_from=Min("at"), erased_to=Max("last_at")
            )
            _record_action(history, Kind.ERASED, actor, **extent)
            title = f"{actor.login} erased the history of {org_login}"
            notifications.queue_notification(title, org_login, "history/")
            checkpoints.delete()
            history.delete()
    store.evict_erased_histories()


def require_unlocked() -> None:
    """Raise HistoryLocked if the installation is read-only, so history may not be stopped.

    Turning history on and taking it over stay allowed there, because they lose nothing.
    """
    if settings.READ_ONLY:
        raise HistoryLocked(
            "This installation is read-only, so its history cannot be turned off or erased. "
            "Ask your teamsui administrator."
        )


def list_actions(org_id: int) -> QuerySet[HistoryAction]:
    """Return who turned the history on or off, took it over or erased it, newest first."""
    return HistoryAction.objects.filter(host=settings.GITHUB_HOST.web, org_id=org_id)


def _record_action(history: History, kind: Kind, actor: Viewer, **extent: object) -> None:
    """Store and log that an owner turned history on or off, took it over, or erased it."""
    action = HistoryAction.objects.create(
        host=history.host,
        org_id=history.org_id,
        kind=kind,
        actor_id=actor.id,
        actor_login=actor.login,
        **extent,
    )
    logger.info("In %s, %s", history.org_login, action)


class NotAnOwner(Exception):
    """Only an organization's owners may use its history. The user sees the message."""


class _ShuttingDown(Exception):
    """The process is stopping, so the daily sync is abandoned."""


def require_owner(github: GitHub, org_login: str, *, patient: bool = True) -> int:
    """Check with GitHub that the user is an owner, and return the organization's id.

    The answer is never cached. If GitHub cannot answer, this raises.
    """
    membership = connections.fetch_viewer_membership(github, org_login, patient=patient)
    if not membership.owner:
        message = f"Only owners of {org_login} can see or manage its history. Ask one of them."
        raise NotAnOwner(message)
    return membership.org_id or github.orgs.get(org_login).id


def take_checkpoint(
    github: GitHub,
    viewer: Viewer,
    scopes: Collection[str],
    history: History,
    report: sync.ProgressCallback,
) -> CheckpointResult | None:
    """Sync the organization from GitHub now, and save the result in its history.

    Returns None if another sync was saved at the same time.
    """
    began_at, login = timezone.now(), history.org_login
    org = sync.sync_with_client(github, viewer, login, report, CHECKPOINT_PARTS, _choose_extra_data)
    if org.id != history.org_id:
        raise NoHistory(
            f"{login} is now the name of another organization. Open yours by its new name."
        )
    if org.base_permission is None:
        raise NoHistory(f"The token cannot see the base permission. {CLASSIC_TOKEN_REQUIRED}")
    recorded = record_checkpoint(history, CompleteSync(org, began_at, timezone.now(), scopes))
    fetch_authors(github, history, scopes, found_changes=bool(recorded and recorded.entries))
    store.update_history(history, next_try_at=began_at + CHECKPOINT_INTERVAL, problem="")
    return recorded


def start_due_checkpoints() -> None:
    """Start a background sync for each organization whose daily save to history is due."""
    now = timezone.now()
    due = store.list_writable_histories().filter(on=True, next_try_at__lte=now)
    for history in due.exclude(keeper=None).select_related("keeper"):
        if due.filter(id=history.id).update(next_try_at=now + RETRY_AFTER):
            background.start(partial(_take_daily_checkpoint, history), ("read", history.id))


def delete_old_checkpoints() -> None:
    """Delete the saved states of all organizations that are older than the retention period."""
    cutoff = timezone.now() - timedelta(days=settings.HISTORY_DAYS)
    known = History.objects.filter(format__lte=History.FORMAT)
    for history in known.filter(readings__last_at__lt=cutoff).distinct().defer("head"):
        with transaction.atomic():
            history_row = known.filter(id=history.id)
            if not history_row.update(entries_version=F("entries_version") + 1):
                continue
            last = store.list_checkpoints(history).last()
            store.list_checkpoints(history).filter(last_at__lt=cutoff).delete()
            if last and last.last_at < cutoff:
                history_row.update(head=None, revision=F("revision") + 1, listed_rows=[])
    store.evict_erased_histories()


def _choose_extra_data(org: Org) -> set[DetailKey]:
    """Choose the per-team and per-repository lookups that a sync for history should make.

    That is all that exact roles need, or none if they would take too many API calls.
    """
    wanted = needs.for_all_access(org)
    return wanted if estimate_calls(wanted) <= MOST_CALLS_FOR_DETAILS else set()


def _take_daily_checkpoint(history: History) -> None:
    """Sync and save the organization for the day, trying each token of the responsible owner.

    If all fail, store the problem, and send a notification the first time.
    """
    keeper = history.keeper
    assert keeper
    problem = f"{keeper.login} is signed out, so there is no token to use."
    for signed_in in keeper.sign_ins.filter(for_command=False).order_by("-created_at"):
        try:
            if not (problem := _try_checkpoint(signed_in, history)):
                return
        except _ShuttingDown:
            store.update_history(history, next_try_at=timezone.now())
            return
    # Operators' alerts match the start of this line, so it keeps its released wording.
    logger.warning("The daily reading of %s failed. %r", history.org_login, problem)
    still_theirs = store.list_writable_histories().filter(id=history.id, keeper=keeper)
    if still_theirs.update(problem=problem) and not history.problem:
        title = f"The daily checkpoint of {history.org_login} failed"
        notifications.queue_notification(title, history.org_login, "history/")


def _try_checkpoint(signed_in: SignIn, history: History) -> str:
    """Sync and save the organization with one token. Return the error message, or "" on success."""
    account, scopes = signed_in.account, signed_in.scopes or ()
    if not has_history_scopes(scopes):
        return f"The token of {account.login} may not see everything. {CLASSIC_TOKEN_REQUIRED}"
    try:
        github = connections.get_github_client(signed_in)
        require_owner(github, history.org_login)
        viewer = connections.build_viewer(account.github_id, account.login, scopes, owner=True)
        take_checkpoint(github, viewer, scopes, history, _raise_if_shutting_down)
    except BadCredentials:
        return f"The token of {account.login} has expired or been revoked."
    except connections.BlockedByOrg as error:
        return str(error)
    except (NotAnOwner, connections.NotAMember):
        return (
            f"GitHub no longer shows {account.login} as an owner of {history.org_login}. "
            "If the organization was renamed, open it in teamsui by its new name."
        )
    except (GitHubError, NoHistory) as error:
        return str(error)
    return ""


def _raise_if_shutting_down(_activity: str, _percent: int) -> None:
    """A sync's progress callback, which aborts the sync if the process is stopping."""
    if background.stopping.is_set():
        raise _ShuttingDown
