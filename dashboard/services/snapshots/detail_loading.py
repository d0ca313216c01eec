"""Loads on-demand details into a snapshot, for a page or a preview that needs them."""

import time
from collections.abc import Collection
from itertools import islice

from django.db.models import Q
from django.utils import timezone

from dashboard.github.errors import BadCredentials, GitHubError, RateLimited
from dashboard.models import Snapshot
from dashboard.org.model import Org
from dashboard.org.updates.details import DetailKey, estimate_calls, get_pending_ids
from dashboard.org.updates.org_updates import drop_stale_details
from dashboard.services import background, connections
from dashboard.services.snapshots import refreshing, store
from dashboard.services.sync import CallPool, ProgressCallback, fetch_details

# GitHub's usual hourly rate limit, assumed if the server does not report one.
USUAL_LIMIT = 5000
# Details are stored in chunks of this size, so an interrupted load keeps its progress.
CHUNK_SIZE = 200


class _LoadAborted(Exception):
    """The snapshot was deleted meanwhile, or the process is stopping."""


def is_costly(snapshot: Snapshot, needs: Collection[DetailKey]) -> bool:
    """Return whether loading these details would use a large share of the hourly rate limit."""
    allowance = connections.get_github_client(snapshot.sign_in).transport.pacer.allowance
    limit = allowance.limit if allowance else USUAL_LIMIT
    return estimate_calls(needs) > limit * refreshing.SHARE_OF_RATE_LIMIT


def start_loading_details(
    snapshot: Snapshot, needs: Collection[DetailKey], *, for_edit: bool = False
) -> None:
    """Start loading details in the background, unless a load is running or has just failed."""
    moment = timezone.now()
    idle = Q(filling_until=None) | Q(filling_until__lte=moment)
    free = Snapshot.objects.filter(idle, id=snapshot.id, fillable_at__lte=moment)
    if free.update(filling_until=moment + refreshing.LEASE, fill_progress=0, fill_problem=""):
        background.start(lambda: _run_load_job(snapshot, needs, for_edit), ("fill", snapshot.id))


def load_details(
    snapshot: Snapshot,
    needs: Collection[DetailKey],
    report: ProgressCallback = lambda *_: None,
    *,
    for_edit: bool = False,
    again: bool = False,
) -> Org:
    """Load details into a snapshot on this thread, and return the updated organization.

    Raises the error that interrupted the load, if any. `for_edit` may use the rate limit's reserve,
    and `again` reloads details that are already loaded.
    """
    org, waiting = _reload_org(snapshot), iter(sorted(needs))
    github, finished = connections.get_github_client(snapshot.sign_in), 0
    store.restore_etag_cache(snapshot, github)
    with CallPool(github, report) as calls:
        while chunk := list(islice(waiting, CHUNK_SIZE)):
            shares = (100 * count // len(needs) for count in (finished, finished + len(chunk)))
            calls.phase("Loading", *shares)
            outstanding = [
                (detail, key)
                for detail, key in chunk
                if again or key in get_pending_ids(org, detail)
            ]
            began = timezone.now()
            seen = fetch_details(calls, org, outstanding, keeps_reserve=not for_edit)
            meanwhile = store.list_updates_since(snapshot, began)
            store.store_updates(snapshot, [drop_stale_details(seen, org, meanwhile)])
            store.save_etag_cache(snapshot, github)
            earlier, org, finished = org, _reload_org(snapshot), finished + len(chunk)
            if org.unlisted_teams - earlier.unlisted_teams - org.sought_teams:
                refreshing.mark_outdated(snapshot)
            if calls.interruption:
                raise calls.interruption
    return org


def _reload_org(snapshot: Snapshot) -> Org:
    row = store.query_snapshots().filter(id=snapshot.id).first()
    org = store.load(row) if row else None
    if org is None:
        raise refreshing.SyncIncomplete("The organization is syncing. Try again in a moment.")
    return org


def _run_load_job(snapshot: Snapshot, needs: Collection[DetailKey], for_edit: bool) -> None:
    row, recorded_at = Snapshot.objects.filter(id=snapshot.id), time.monotonic()

    def record(_activity: str, percent: int) -> None:
        nonlocal recorded_at
        if time.monotonic() - recorded_at >= 0.2:
            recorded_at, until = time.monotonic(), timezone.now() + refreshing.LEASE
            alive = row.update(fill_progress=percent, filling_until=until)
            if background.stopping.is_set() or not alive:
                raise _LoadAborted

    problem = "teamsui had an internal error. Ask your administrator to check the server log."
    retry_at = timezone.now() + refreshing.PAUSE_AFTER_FAILURE
    try:
        load_details(snapshot, needs, record, for_edit=for_edit)
        problem, retry_at = "", timezone.now()
    except (_LoadAborted, refreshing.SyncIncomplete):
        problem, retry_at = "", timezone.now()
    except GitHubError as error:
        problem, retry_at = str(error), timezone.now() + refreshing.PAUSE_AFTER_FAILURE
        # One resource's limit or reserve leaves the others usable, so it does not delay all loads.
        if isinstance(error, RateLimited) and not error.resource:
            retry_at = error.until
        if isinstance(error, BadCredentials):
            refreshing.force_membership_check(row)
    finally:
        row.update(filling_until=None, fill_problem=problem, fillable_at=retry_at)
