"""Decides when to sync a snapshot again, and runs the sync."""

import time
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import cast

from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from dashboard.github.errors import CORE, BadCredentials, GitHubError, NotFound, RateLimited
from dashboard.github.pacer import GRAPHQL, RESERVED_SHARE, REST, Pacer
from dashboard.models import ChangeRow, Snapshot
from dashboard.org.model import Org, Stage
from dashboard.services import background, connections, history
from dashboard.services.snapshots import renames, store
from dashboard.services.sync import EVERYTHING, MAX_GITHUB_LAG, OrgSync, ProgressCallback, SyncPart

FRESH_FOR = timedelta(minutes=5)
PAUSE_AFTER_FAILURE = timedelta(minutes=1)
# A running sync renews its lease several times a second, so it expires only if the process dies.
LEASE = timedelta(seconds=20)
SHARE_OF_RATE_LIMIT = 0.1
WAIT_FOR_WHOLE = timedelta(seconds=20)
WAIT_FOR_OUTLINE = timedelta(seconds=0.7)


class SyncIncomplete(Exception):
    """Raised when a fully synced organization is needed but not available."""

    pass


class _SyncAborted(Exception):
    """The snapshot was deleted during the sync, or the process is stopping."""


def refresh_if_due(snapshot: Snapshot) -> None:
    """Start a background sync if the snapshot is stale and the rate limit allows it."""
    now = timezone.now()
    may_read = not snapshot.reading and now >= snapshot.affordable_at
    if not (may_read and (now >= snapshot.stale_at or _edited_by_others(snapshot))):
        return
    # Equal times mean the snapshot was marked outdated, which justifies using the reserve.
    if snapshot.stale_at == snapshot.affordable_at or not _would_spend_reserve(snapshot):
        refresh(snapshot)


def refresh(snapshot: Snapshot) -> None:
    """Start a sync in the background, unless one is running."""
    if claim(snapshot):
        background.start(lambda: run_claimed_sync(snapshot), ("read", snapshot.id))


def sync_now(
    snapshot: Snapshot, report: ProgressCallback | None = None, parts: SyncPart = EVERYTHING
) -> Org:
    """Run a new sync on this thread and return the result. Raises Incomplete if it fails."""
    row = store.query_snapshots().filter(id=snapshot.id)
    while not claim(snapshot) and row.exists():
        time.sleep(0.2)
    if isinstance(failure := run_claimed_sync(snapshot, report, parts), BadCredentials):
        raise failure
    if background.stopping.is_set():
        raise SyncIncomplete("teamsui was stopped while syncing the organization.")
    return _require_complete_org(row.first(), fresh=True)


def wait_for_full_sync(snapshot: Snapshot) -> Org:
    """Return the fully synced organization, waiting briefly for a running sync.

    Raises Incomplete, with the cause, if there is none.
    """
    return _require_complete_org(
        _wait_for_sync(snapshot, WAIT_FOR_WHOLE, lambda latest: False), fresh=False
    )


def wait_for_team_list(snapshot: Snapshot) -> Snapshot:
    """Wait briefly for the team list, so that a small organization needs no loading page."""
    try:
        return (
            _wait_for_sync(snapshot, WAIT_FOR_OUTLINE, lambda latest: latest.version > 0)
            or snapshot
        )
    except connections.TooManyConcurrentCalls:
        return snapshot


def _wait_for_sync(
    snapshot: Snapshot, longest: timedelta, enough: Callable[[Snapshot], bool]
) -> Snapshot | None:
    deadline = time.monotonic() + longest.total_seconds()
    latest = store.query_snapshots().filter(id=snapshot.id).first()
    while latest and latest.reading and not enough(latest) and time.monotonic() < deadline:
        with connections.github_slot(snapshot.sign_in_id):
            time.sleep(0.02)
        latest = store.query_snapshots().filter(id=snapshot.id).first()
    return latest


def _require_complete_org(snapshot: Snapshot | None, *, fresh: bool) -> Org:
    usable = snapshot and snapshot.whole and not (fresh and snapshot.problem)
    org = store.load(snapshot) if snapshot and usable else None
    if org is None:
        cause = (snapshot and snapshot.problem) or "Try again when the sync has finished."
        raise SyncIncomplete(f"The organization is not fully synced. {cause}")
    return org


def _edited_by_others(snapshot: Snapshot) -> bool:
    """Return whether the log shows an edit since the last sync that this snapshot may lack.

    The alternative, marking everyone's snapshot at each edit, would deadlock PostgreSQL.
    """
    since = ChangeRow.objects.filter(
        finished_at__gt=snapshot.read_at or timezone.now(),
        result__in=[ChangeRow.Result.DONE, ChangeRow.Result.PARTIAL, ChangeRow.Result.UNCONFIRMED],
        change__org_login__iexact=snapshot.org_login,
    )
    return since.exclude(change__sign_in=snapshot.sign_in_id, result=ChangeRow.Result.DONE).exists()


def mark_outdated(snapshot: Snapshot) -> None:
    """Mark a snapshot as out of date, so that the next page view syncs it."""
    now = timezone.now()
    Snapshot.objects.filter(id=snapshot.id).update(stale_at=now, affordable_at=now)


def force_membership_check(snapshots: QuerySet[Snapshot]) -> None:
    """Force a membership check at the next page view.

    If GitHub rejected the token in the background, that check signs the person out.
    """
    snapshots.update(checked_at=timezone.now() - timedelta(days=1))


def claim(snapshot: Snapshot) -> bool:
    """Take the lease to sync a snapshot. Return False if another sync holds it."""
    now = timezone.now()
    idle = Q(reading_until=None) | Q(reading_until__lte=now)
    claimed = Snapshot.objects.filter(idle, id=snapshot.id).update(
        reading_until=now + LEASE, progress=0, activity="Syncing teams", problem="", fillable_at=now
    )
    return bool(claimed)


def run_claimed_sync(
    claimed: Snapshot, report: ProgressCallback | None = None, parts: SyncPart = EVERYTHING
) -> Exception | None:
    """Sync a snapshot whose lease is held. A failure is returned, and saved in its `problem`."""
    row = store.query_snapshots().filter(id=claimed.id)
    snapshot = row.select_related("sign_in__account").first()
    if snapshot is None:
        return None
    failure: Exception | None = RuntimeError("The sync stopped unexpectedly. Try again.")
    try:
        failure = _run_sync(snapshot, report, parts)
    except _SyncAborted:
        failure = None
    except GitHubError as error:
        failure = error
    finally:
        now = timezone.now()
        if failure:
            retry_at = (
                failure.until if isinstance(failure, RateLimited) else now + PAUSE_AFTER_FAILURE
            )
            row.update(problem=str(failure), stale_at=now, affordable_at=retry_at)
        if isinstance(failure, BadCredentials | NotFound):  # Or the organization was renamed.
            force_membership_check(row)
        row.update(reading_until=None)
    return failure


def _run_sync(
    snapshot: Snapshot, report: ProgressCallback | None, parts: SyncPart
) -> GitHubError | None:
    github = connections.get_github_client(snapshot.sign_in)
    started, calls_before = timezone.now(), github.transport.charged_calls.copy()
    account, scopes = snapshot.sign_in.account, snapshot.sign_in.scopes
    store.restore_etag_cache(snapshot, github)
    earlier = store.load(snapshot)
    reader = OrgSync(
        github,
        snapshot.org_login,
        connections.build_viewer(
            account.github_id, account.login, scopes, owner=snapshot.viewer_is_owner
        ),
        report=_make_progress_callback(snapshot, report),
        earlier=earlier,
        recent_facts=store.list_recent_updates(snapshot) if earlier else (),
        parts=parts,
    )
    for org in reader.stages():
        if org.stage is Stage.OUTLINE:
            renames.update_stored_org_login(snapshot, org.id, org.login)
        if org.stage is Stage.COMPLETE and not reader.interruption:
            cost = github.transport.charged_calls - calls_before
            affordable_at = _compute_affordable_at(started, cost, github.transport.pacer)
            store.replace(snapshot, org, whole=True, read_at=started, affordable_at=affordable_at)
            # Skip this if an edit marked the snapshot outdated during the sync.
            unmarked = Snapshot.objects.filter(id=snapshot.id).exclude(
                stale_at__range=(started, timezone.now())
            )
            unmarked.update(stale_at=_compute_stale_at(org, started))
        elif snapshot.version == 0 or (org.stage is Stage.COMPLETE and not snapshot.whole):
            store.replace(snapshot, org, read_at=started)
    store.save_etag_cache(snapshot, github)
    if reader.as_read and not reader.interruption and history.CHECKPOINT_PARTS in parts:
        whole = history.CompleteSync(reader.as_read, started, timezone.now(), scopes or ())
        history.record_user_sync(github, whole)
    return reader.interruption


def _compute_stale_at(org: Org, started: datetime) -> datetime:
    """Return when a sync becomes stale: sooner if it closely followed a write that it may miss."""
    writes = ChangeRow.objects.filter(
        change__org_id=org.id, finished_at__gt=started - MAX_GITHUB_LAG
    )
    last = writes.aggregate(last=Max("sent_at"))["last"]
    if last and last + MAX_GITHUB_LAG > started:
        return cast(datetime, last) + MAX_GITHUB_LAG
    return timezone.now() + FRESH_FOR


def _make_progress_callback(
    snapshot: Snapshot, report: ProgressCallback | None
) -> ProgressCallback:
    recorded_at = time.monotonic()

    def record(activity: str, percent: int) -> None:
        nonlocal recorded_at
        if time.monotonic() - recorded_at < 0.2:
            return
        recorded_at = time.monotonic()
        if report:
            report(activity, percent)
        if background.stopping.is_set() or not Snapshot.objects.filter(id=snapshot.id).update(
            activity=activity, progress=percent, reading_until=timezone.now() + LEASE
        ):
            raise _SyncAborted

    return record


def _compute_affordable_at(started: datetime, cost: Counter[str], pacer: Pacer) -> datetime:
    """Return the earliest time that the rate limits allow another automatic sync of this cost."""
    moments = [started]
    for key, calls in cost.items():
        window = pacer.get_window(CORE if key == REST else key)
        if left := window.allowance:
            hourly_budget = max(1, left.limit * SHARE_OF_RATE_LIMIT)
            moments.append(started + timedelta(hours=calls / hourly_budget))
    return max(moments)


def _would_spend_reserve(snapshot: Snapshot) -> bool:
    """Return whether a sync would use the reserved part of the GraphQL rate limit.

    Unlike REST's conditional requests, GraphQL costs points even when nothing has changed.
    """
    window = connections.get_pacer(snapshot.sign_in.account).get_window(GRAPHQL)
    left, resets_at = window.allowance, window.resets_at
    if not (snapshot.whole and left and resets_at and resets_at > timezone.now()):
        return False
    return left.remaining <= left.limit * RESERVED_SHARE
