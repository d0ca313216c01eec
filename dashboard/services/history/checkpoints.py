"""Takes daily checkpoints, deletes old ones, and checks who may use history."""

import logging
from collections.abc import Collection
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, GitHubError
from dashboard.models import History, SignIn
from dashboard.org.model import Org, Viewer
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey, estimate_calls
from dashboard.services import background, connections, notifications, sync
from dashboard.services.history import audit, store
from dashboard.services.history.recording import (
    CHECKPOINT_PARTS,
    SCOPES,
    CheckpointResult,
    CompleteSync,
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


class NotAnOwner(Exception):
    pass


class _ShuttingDown(Exception):
    pass


def require_owner(github: GitHub, org_login: str, *, patient: bool = True) -> int:
    """Check with GitHub that the user is an owner, and return the organization's id.

    The answer is never cached. If GitHub cannot answer, this raises.
    """
    standing = connections.fetch_viewer_membership(github, org_login, patient=patient)
    if not standing.owner:
        raise NotAnOwner(
            f"Only owners of {org_login} can see or manage its history. Ask one of them."
        )
    return standing.org_id or github.orgs.get(org_login).id


def take_checkpoint(
    github: GitHub,
    viewer: Viewer,
    scopes: Collection[str],
    history: History,
    report: sync.ProgressCallback,
) -> CheckpointResult | None:
    """Sync the organization from GitHub and record a checkpoint.

    Returns None if another checkpoint was taken at the same time.
    """
    began_at, login = timezone.now(), history.org_login
    org = sync.sync_with_client(github, viewer, login, report, CHECKPOINT_PARTS, _choose_details)
    if org.id != history.org_id:
        raise NoHistory(
            f"{login} is now the name of another organization. Open yours by its new name."
        )
    if org.base_permission is None:
        raise NoHistory(f"The token cannot see the base permission. {CLASSIC_TOKEN_REQUIRED}")
    recorded = record_checkpoint(history, CompleteSync(org, began_at, timezone.now(), scopes))
    audit.fetch_authors(github, history, scopes, news=bool(recorded and recorded.entries))
    store.list_writable_histories().filter(id=history.id).update(
        next_try_at=began_at + CHECKPOINT_INTERVAL, problem=""
    )
    return recorded


def start_due_checkpoints() -> None:
    """Start a background checkpoint for each organization whose daily one is due."""
    now = timezone.now()
    due = store.list_writable_histories().filter(on=True, next_try_at__lte=now)
    for history in due.exclude(keeper=None).select_related("keeper"):
        if due.filter(id=history.id).update(next_try_at=now + RETRY_AFTER):
            background.start(partial(_take_daily_checkpoint, history), ("read", history.id))


def delete_old_checkpoints() -> None:
    """Delete checkpoints that are older than the retention period."""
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


def _choose_details(org: Org) -> set[DetailKey]:
    """Return the on-demand details to load for a checkpoint, or none if they cost too much."""
    wanted = needs.for_all_access(org)
    return wanted if estimate_calls(wanted) <= MOST_CALLS_FOR_DETAILS else set()


def _take_daily_checkpoint(history: History) -> None:
    """Take the daily checkpoint, trying each token of the owner who is responsible for it.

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
            store.list_writable_histories().filter(id=history.id).update(next_try_at=timezone.now())
            return
    # Operators' alerts match the start of this line, so it keeps its released wording.
    logger.warning("The daily reading of %s failed. %r", history.org_login, problem)
    still_theirs = store.list_writable_histories().filter(id=history.id, keeper=keeper)
    if still_theirs.update(problem=problem) and not history.problem:
        title = f"The daily checkpoint of {history.org_login} failed"
        notifications.queue_notification(title, history.org_login, "history/")


def _try_checkpoint(signed_in: SignIn, history: History) -> str:
    """Take a checkpoint with one sign-in's token. Return the error message, or "" on success."""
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
    except (NotAnOwner, connections.NotAMember) as error:
        if isinstance(error, connections.BlockedByOrg):
            return str(error)
        return (
            f"GitHub no longer shows {account.login} as an owner of {history.org_login}. "
            "If the organization was renamed, open it in teamsui by its new name."
        )
    except (GitHubError, NoHistory) as error:
        return str(error)
    return ""


def _raise_if_shutting_down(_activity: str, _percent: int) -> None:
    if background.stopping.is_set():
        raise _ShuttingDown
