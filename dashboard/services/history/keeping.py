"""Who may use history, the daily checkpoint, and how long it is all kept."""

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
# A tenth of an hour's rate limit. Where the details would take more, a reading goes without.
MOST_CALLS_FOR_DETAILS = 500
NEEDS_A_TOKEN = (
    f"History needs a classic token with the {' and '.join(SCOPES)} scopes. With any other, "
    "a repository that the token cannot see would look deleted."
)


class NotAnOwner(Exception):
    pass


class _Stopped(Exception):
    pass


def require_owner(github: GitHub, org_login: str, *, patient: bool = True) -> int:
    """Asks GitHub each time, and does not go on if it cannot say. Returns the organisation's id."""
    standing = connections.standing_in(github, org_login, patient=patient)
    if not standing.owner:
        raise NotAnOwner(
            f"Only owners of {org_login} can see or keep its history. Ask one of them."
        )
    return standing.org_id or github.orgs.get(org_login).id


def take_reading(
    github: GitHub,
    viewer: Viewer,
    scopes: Collection[str],
    history: History,
    report: reading.Report,
) -> Recorded | None:
    """None if another was taken at the same time."""
    began_at, login = timezone.now(), history.org_login
    org = reading.read_with(github, viewer, login, report, PARTS, _affordable_details)
    if org.id != history.org_id:
        raise NoHistory(
            f"{login} is now the name of another organisation. Open yours by its new name."
        )
    if org.base_permission is None:
        raise NoHistory(f"GitHub does not show the token the base permission. {NEEDS_A_TOKEN}")
    recorded = record(history, WholeRead(org, began_at, timezone.now(), scopes))
    audit.name_authors(github, history, scopes, news=bool(recorded and recorded.entries))
    store.writable_rows().filter(id=history.id).update(next_try_at=began_at + EVERY, problem="")
    return recorded


def start_due_readings() -> None:
    now = timezone.now()
    due = store.writable_rows().filter(on=True, next_try_at__lte=now)
    for history in due.exclude(keeper=None).select_related("keeper"):
        if due.filter(id=history.id).update(next_try_at=now + RETRY_AFTER):
            background.start(partial(_take_daily_reading, history), ("read", history.id))


def drop_old_readings() -> None:
    cutoff = timezone.now() - timedelta(days=settings.HISTORY_DAYS)
    known = History.objects.filter(format__lte=History.FORMAT)
    for history in known.filter(readings__last_at__lt=cutoff).distinct().defer("head"):
        with transaction.atomic():
            kept = known.filter(id=history.id)
            if not kept.update(entries_version=F("entries_version") + 1):
                continue
            last = store.readings(history).last()
            store.readings(history).filter(last_at__lt=cutoff).delete()
            if last and last.last_at < cutoff:
                kept.update(head=None, revision=F("revision") + 1, listed_rows=[])
    store.forget_erased()


def _affordable_details(org: Org) -> set[Need]:
    wanted = needs.for_all_access(org)
    return wanted if calls_for(wanted) <= MOST_CALLS_FOR_DETAILS else set()


def _take_daily_reading(history: History) -> None:
    keeper = history.keeper
    assert keeper
    problem = f"{keeper.login} is signed out, so there is no token to use."
    for signed_in in keeper.sign_ins.filter(for_command=False).order_by("-created_at"):
        try:
            if not (problem := _try_with(signed_in, history)):
                return
        except _Stopped:
            store.writable_rows().filter(id=history.id).update(next_try_at=timezone.now())
            return
    logger.warning("The daily reading of %s failed. %r", history.org_login, problem)
    still_theirs = store.writable_rows().filter(id=history.id, keeper=keeper)
    if still_theirs.update(problem=problem) and not history.problem:
        title = f"The daily reading of {history.org_login} could not be taken"
        notices.post(title, history.org_login, "history/")


def _try_with(signed_in: SignIn, history: History) -> str:
    account, scopes = signed_in.account, signed_in.scopes or ()
    if not sees_everything(scopes):
        return f"The token of {account.login} may not see everything. {NEEDS_A_TOKEN}"
    try:
        github = connections.github_for(signed_in)
        require_owner(github, history.org_login)
        viewer = connections.viewer(account.github_id, account.login, scopes, owner=True)
        take_reading(github, viewer, scopes, history, _stop_if_asked)
    except BadCredentials:
        return f"The token of {account.login} has expired or been revoked."
    except (NotAnOwner, connections.NotAMember) as error:
        if isinstance(error, connections.Barred):
            return str(error)
        return (
            f"GitHub no longer shows {account.login} as an owner of {history.org_login}. "
            "If it was renamed, open it here by its new name."
        )
    except (GitHubError, NoHistory) as error:
        return str(error)
    return ""


def _stop_if_asked(_activity: str, _percent: int) -> None:
    if background.stopping.is_set():
        raise _Stopped
