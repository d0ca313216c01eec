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
from dashboard.org.learning import needs
from dashboard.org.learning.details import Need, calls_for
from dashboard.org.model import Org, Viewer
from dashboard.services import background, connections, notices, reading
from dashboard.services.history import audit, store
from dashboard.services.history.recording import (
    PARTS,
    SCOPES,
    Recorded,
    WholeRead,
    record,
    sees_everything,
)
from dashboard.services.history.store import NoHistory

logger = logging.getLogger(__name__)

EVERY = timedelta(days=1)
RETRY_AFTER = timedelta(hours=1)
# A tenth of the hourly rate limit. A checkpoint skips on-demand details that would cost more.
MOST_CALLS_FOR_DETAILS = 500
NEEDS_A_TOKEN = (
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
    standing = connections.standing_in(github, org_login, patient=patient)
    if not standing.owner:
        raise NotAnOwner(
            f"Only owners of {org_login} can see or manage its history. Ask one of them."
        )
    return standing.org_id or github.orgs.get(org_login).id


def take_reading(
    github: GitHub,
    viewer: Viewer,
    scopes: Collection[str],
    history: History,
    report: reading.Report,
) -> Recorded | None:
    """Sync the organization from GitHub and record a checkpoint.

    Returns None if another checkpoint was taken at the same time.
    """
    began_at, login = timezone.now(), history.org_login
    org = reading.read_with(github, viewer, login, report, PARTS, _choose_details)
    if org.id != history.org_id:
        raise NoHistory(
            f"{login} is now the name of another organization. Open yours by its new name."
        )
    if org.base_permission is None:
        raise NoHistory(f"The token cannot see the base permission. {NEEDS_A_TOKEN}")
    recorded = record(history, WholeRead(org, began_at, timezone.now(), scopes))
    audit.name_authors(github, history, scopes, news=bool(recorded and recorded.entries))
    store.writable_rows().filter(id=history.id).update(next_try_at=began_at + EVERY, problem="")
    return recorded


def start_due_readings() -> None:
    """Start a background checkpoint for each organization whose daily one is due."""
    now = timezone.now()
    due = store.writable_rows().filter(on=True, next_try_at__lte=now)
    for history in due.exclude(keeper=None).select_related("keeper"):
        if due.filter(id=history.id).update(next_try_at=now + RETRY_AFTER):
            background.start(partial(_take_daily_checkpoint, history), ("read", history.id))


def drop_old_readings() -> None:
    """Delete checkpoints that are older than the retention period."""
    cutoff = timezone.now() - timedelta(days=settings.HISTORY_DAYS)
    known = History.objects.filter(format__lte=History.FORMAT)
    for history in known.filter(readings__last_at__lt=cutoff).distinct().defer("head"):
        with transaction.atomic():
            history_row = known.filter(id=history.id)
            if not history_row.update(entries_version=F("entries_version") + 1):
                continue
            last = store.readings(history).last()
            store.readings(history).filter(last_at__lt=cutoff).delete()
            if last and last.last_at < cutoff:
                history_row.update(head=None, revision=F("revision") + 1, listed_rows=[])
    store.forget_erased()


def _choose_details(org: Org) -> set[Need]:
    """Return the on-demand details to load for a checkpoint, or none if they cost too much."""
    wanted = needs.for_all_access(org)
    return wanted if calls_for(wanted) <= MOST_CALLS_FOR_DETAILS else set()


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
            store.writable_rows().filter(id=history.id).update(next_try_at=timezone.now())
            return
    logger.warning("The daily checkpoint of %s failed. %r", history.org_login, problem)
    still_theirs = store.writable_rows().filter(id=history.id, keeper=keeper)
    if still_theirs.update(problem=problem) and not history.problem:
        title = f"The daily checkpoint of {history.org_login} failed"
        notices.post(title, history.org_login, "history/")


def _try_checkpoint(signed_in: SignIn, history: History) -> str:
    """Take a checkpoint with one sign-in's token. Return the error message, or "" on success."""
    account, scopes = signed_in.account, signed_in.scopes or ()
    if not sees_everything(scopes):
        return f"The token of {account.login} may not see everything. {NEEDS_A_TOKEN}"
    try:
        github = connections.github_for(signed_in)
        require_owner(github, history.org_login)
        viewer = connections.viewer(account.github_id, account.login, scopes, owner=True)
        take_reading(github, viewer, scopes, history, _raise_if_shutting_down)
    except BadCredentials:
        return f"The token of {account.login} has expired or been revoked."
    except (NotAnOwner, connections.NotAMember) as error:
        if isinstance(error, connections.Barred):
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
