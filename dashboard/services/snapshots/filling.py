"""Reads details into a snapshot, for a page or a preview that needs them."""

import time
from collections.abc import Collection
from itertools import islice

from django.db.models import Q
from django.utils import timezone

from dashboard.github.errors import BadCredentials, GitHubError, RateLimited
from dashboard.models import Snapshot
from dashboard.org.learning.details import Need, calls_for, unread
from dashboard.org.learning.facts import not_overtaken
from dashboard.org.model import Org
from dashboard.services import background, connections
from dashboard.services.reading import Calls, Report, read_details
from dashboard.services.snapshots import refreshing, saved_replies, store

# What GitHub allows a person in an hour, for a server that names no limit.
USUAL_LIMIT = 5000
# Each lot is stored as it comes, so that none of a long fill is lost if it is cut short.
LOT = 200


class _Dropped(Exception):
    """The snapshot was deleted meanwhile, or the process is stopping."""


def is_costly(snapshot: Snapshot, needs: Collection[Need]) -> bool:
    allowance = connections.github_for(snapshot.sign_in).transport.pacer.allowance
    limit = allowance.limit if allowance else USUAL_LIMIT
    return calls_for(needs) > limit * refreshing.SHARE_OF_RATE_LIMIT


def start_filling(snapshot: Snapshot, needs: Collection[Need], *, for_edit: bool = False) -> None:
    """In the background, unless a fill is under way or one has just failed."""
    moment = timezone.now()
    idle = Q(filling_until=None) | Q(filling_until__lte=moment)
    free = Snapshot.objects.filter(idle, id=snapshot.id, fillable_at__lte=moment)
    if free.update(filling_until=moment + refreshing.LEASE, fill_progress=0, fill_problem=""):
        background.start(lambda: _run(snapshot, needs, for_edit), ("fill", snapshot.id))


def fill(
    snapshot: Snapshot,
    needs: Collection[Need],
    report: Report = lambda *_: None,
    *,
    for_edit: bool = False,
    again: bool = False,
) -> Org:
    """On this thread. Raises what kept any from being read. An edit may draw on the reserve."""
    org, waiting = _latest(snapshot), iter(sorted(needs))
    github, finished = connections.github_for(snapshot.sign_in), 0
    saved_replies.restore(snapshot, github)
    with Calls(github, report) as calls:
        while lot := list(islice(waiting, LOT)):
            shares = (100 * count // len(needs) for count in (finished, finished + len(lot)))
            calls.phase("Reading details", *shares)
            outstanding = [
                (detail, key) for detail, key in lot if again or key in unread(org, detail)
            ]
            began = timezone.now()
            seen = read_details(calls, org, outstanding, keeps_reserve=not for_edit)
            meanwhile = store.facts_since(snapshot, began)
            store.amend(snapshot, [not_overtaken(seen, org, meanwhile)])
            saved_replies.save(snapshot, github)
            earlier, org, finished = org, _latest(snapshot), finished + len(lot)
            if org.unlisted_teams - earlier.unlisted_teams - org.sought_teams:
                refreshing.mark_outdated(snapshot)
            if calls.interruption:
                raise calls.interruption
    return org


def _latest(snapshot: Snapshot) -> Org:
    row = store.rows().filter(id=snapshot.id).first()
    org = store.load(row) if row else None
    if org is None:
        raise refreshing.Incomplete("The organisation is being read again. Try again in a moment.")
    return org


def _run(snapshot: Snapshot, needs: Collection[Need], for_edit: bool) -> None:
    row, recorded_at = Snapshot.objects.filter(id=snapshot.id), time.monotonic()

    def record(_activity: str, percent: int) -> None:
        nonlocal recorded_at
        if time.monotonic() - recorded_at >= 0.2:
            recorded_at, until = time.monotonic(), timezone.now() + refreshing.LEASE
            alive = row.update(fill_progress=percent, filling_until=until)
            if background.stopping.is_set() or not alive:
                raise _Dropped

    problem = "teamsui met an error of its own. Its log has the details."
    retry_at = timezone.now() + refreshing.PAUSE_AFTER_FAILURE
    try:
        fill(snapshot, needs, record, for_edit=for_edit)
        problem, retry_at = "", timezone.now()
    except (_Dropped, refreshing.Incomplete):
        problem, retry_at = "", timezone.now()
    except GitHubError as error:
        problem, retry_at = str(error), timezone.now() + refreshing.PAUSE_AFTER_FAILURE
        # One resource's limit or reserve leaves the others free, so it does not hold up every fill.
        if isinstance(error, RateLimited) and not error.resource:
            retry_at = error.until
        if isinstance(error, BadCredentials):
            refreshing.check_at_next_view(row)
    finally:
        row.update(filling_until=None, fill_problem=problem, fillable_at=retry_at)
