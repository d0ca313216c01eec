"""Decides when a snapshot is read again, and runs the read."""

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
from dashboard.services.reading import EVERYTHING, LONGEST_LAG, Part, Reader, Report
from dashboard.services.snapshots import renames, saved_replies, store

FRESH_FOR = timedelta(minutes=5)
PAUSE_AFTER_FAILURE = timedelta(minutes=1)
# Renewed several times a second, so it lapses only when the process has died.
LEASE = timedelta(seconds=20)
SHARE_OF_RATE_LIMIT = 0.1
WAIT_FOR_WHOLE = timedelta(seconds=20)
WAIT_FOR_OUTLINE = timedelta(seconds=0.7)


class Incomplete(Exception):
    pass


class _Dropped(Exception):
    """The snapshot was deleted in mid-read, or the process is stopping."""


def refresh_if_due(snapshot: Snapshot) -> None:
    now = timezone.now()
    may_read = not snapshot.reading and now >= snapshot.affordable_at
    if not (may_read and (now >= snapshot.stale_at or _edited_by_others(snapshot))):
        return
    # `mark_outdated` sets both times alike. What is known to be wrong is worth the reserve.
    if snapshot.stale_at == snapshot.affordable_at or not _would_spend_reserve(snapshot):
        refresh(snapshot)


def refresh(snapshot: Snapshot) -> None:
    """Start a read in the background, unless one is under way."""
    if claim(snapshot):
        background.start(lambda: read(snapshot), ("read", snapshot.id))


def read_now(snapshot: Snapshot, report: Report | None = None, parts: Part = EVERYTHING) -> Org:
    """A whole read that starts now, on this thread. Raises Incomplete with the cause."""
    row = store.rows().filter(id=snapshot.id)
    while not claim(snapshot) and row.exists():
        time.sleep(0.2)
    if isinstance(failure := read(snapshot, report, parts), BadCredentials):
        raise failure
    if background.stopping.is_set():
        raise Incomplete("teamsui was stopped while reading the organisation.")
    return _whole(row.first(), fresh=True)


def whole_once_read(snapshot: Snapshot) -> Org:
    """Waits a little for a read that is under way. Raises Incomplete with the cause."""
    return _whole(_wait(snapshot, WAIT_FOR_WHOLE, lambda latest: False), fresh=False)


def soon_after_first_stage(snapshot: Snapshot) -> Snapshot:
    """A small organisation's tree is in before a loading page could have asked for it."""
    try:
        return _wait(snapshot, WAIT_FOR_OUTLINE, lambda latest: latest.version > 0) or snapshot
    except connections.Full:
        return snapshot


def _wait(
    snapshot: Snapshot, longest: timedelta, enough: Callable[[Snapshot], bool]
) -> Snapshot | None:
    deadline = time.monotonic() + longest.total_seconds()
    latest = store.rows().filter(id=snapshot.id).first()
    while latest and latest.reading and not enough(latest) and time.monotonic() < deadline:
        with connections.seat(snapshot.sign_in_id):
            time.sleep(0.02)
        latest = store.rows().filter(id=snapshot.id).first()
    return latest


def _whole(snapshot: Snapshot | None, *, fresh: bool) -> Org:
    usable = snapshot and snapshot.whole and not (fresh and snapshot.problem)
    org = store.load(snapshot) if snapshot and usable else None
    if org is None:
        cause = (snapshot and snapshot.problem) or "Try again when the read has finished."
        raise Incomplete(f"The organisation has not been read in full. {cause}")
    return org


def _edited_by_others(snapshot: Snapshot) -> bool:
    """Asked of the log. Marking everyone's snapshot at each edit would deadlock PostgreSQL."""
    since = ChangeRow.objects.filter(
        finished_at__gt=snapshot.read_at or timezone.now(),
        result__in=[ChangeRow.Result.DONE, ChangeRow.Result.PARTIAL, ChangeRow.Result.UNCONFIRMED],
        change__org_login__iexact=snapshot.org_login,
    )
    return since.exclude(change__sign_in=snapshot.sign_in_id, result=ChangeRow.Result.DONE).exists()


def mark_outdated(snapshot: Snapshot) -> None:
    now = timezone.now()
    Snapshot.objects.filter(id=snapshot.id).update(stale_at=now, affordable_at=now)


def check_at_next_view(snapshots: QuerySet[Snapshot]) -> None:
    """For a token rejected in the background: the next page then finds out, and signs out."""
    snapshots.update(checked_at=timezone.now() - timedelta(days=1))


def claim(snapshot: Snapshot) -> bool:
    now = timezone.now()
    idle = Q(reading_until=None) | Q(reading_until__lte=now)
    claimed = Snapshot.objects.filter(idle, id=snapshot.id).update(
        reading_until=now + LEASE, progress=0, activity="Reading teams", problem="", fillable_at=now
    )
    return bool(claimed)


def read(
    claimed: Snapshot, report: Report | None = None, parts: Part = EVERYTHING
) -> Exception | None:
    """Read into a claimed snapshot. A failure is returned, and left in its `problem`."""
    row = store.rows().filter(id=claimed.id)
    snapshot = row.select_related("sign_in__account").first()
    if snapshot is None:
        return None
    failure: Exception | None = RuntimeError("The read stopped unexpectedly. Try again.")
    try:
        failure = _read(snapshot, report, parts)
    except _Dropped:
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
        if isinstance(failure, BadCredentials | NotFound):  # Or the organisation was renamed.
            check_at_next_view(row)
        row.update(reading_until=None)
    return failure


def _read(snapshot: Snapshot, report: Report | None, parts: Part) -> GitHubError | None:
    github = connections.github_for(snapshot.sign_in)
    started, calls_before = timezone.now(), github.transport.charged_calls.copy()
    account, scopes = snapshot.sign_in.account, snapshot.sign_in.scopes
    saved_replies.restore(snapshot, github)
    earlier = store.load(snapshot)
    reader = Reader(
        github,
        snapshot.org_login,
        connections.viewer(
            account.github_id, account.login, scopes, owner=snapshot.viewer_is_owner
        ),
        report=_progress_recorder(snapshot, report),
        earlier=earlier,
        recent_facts=store.recent_facts(snapshot) if earlier else (),
        parts=parts,
    )
    for org in reader.stages():
        if org.stage is Stage.OUTLINE:
            renames.note_login(snapshot, org.id, org.login)
        if org.stage is Stage.COMPLETE and not reader.interruption:
            cost = github.transport.charged_calls - calls_before
            affordable_at = _compute_affordable_at(started, cost, github.transport.pacer)
            store.replace(snapshot, org, whole=True, read_at=started, affordable_at=affordable_at)
            # Unless an edit showed it to be out of date while it was being read.
            unmarked = Snapshot.objects.filter(id=snapshot.id).exclude(
                stale_at__range=(started, timezone.now())
            )
            unmarked.update(stale_at=_stale_at(org, started))
        elif snapshot.version == 0 or (org.stage is Stage.COMPLETE and not snapshot.whole):
            store.replace(snapshot, org, read_at=started)
    saved_replies.save(snapshot, github)
    if reader.as_read and not reader.interruption and history.PARTS in parts:
        whole = history.WholeRead(reader.as_read, started, timezone.now(), scopes or ())
        history.feed(github, whole)
    return reader.interruption


def _stale_at(org: Org, started: datetime) -> datetime:
    """A read that followed close on anyone's write may not show it, and is soon made again."""
    writes = ChangeRow.objects.filter(change__org_id=org.id, finished_at__gt=started - LONGEST_LAG)
    last = writes.aggregate(last=Max("sent_at"))["last"]
    if last and last + LONGEST_LAG > started:
        return cast(datetime, last) + LONGEST_LAG
    return timezone.now() + FRESH_FOR


def _progress_recorder(snapshot: Snapshot, report: Report | None) -> Report:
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
            raise _Dropped

    return record


def _compute_affordable_at(started: datetime, cost: Counter[str], pacer: Pacer) -> datetime:
    """Return when a read of this cost may next start by itself, under every limit that it uses."""
    moments = [started]
    for key, calls in cost.items():
        window = pacer.get_window(CORE if key == REST else key)
        if left := window.allowance:
            hourly_budget = max(1, left.limit * SHARE_OF_RATE_LIMIT)
            moments.append(started + timedelta(hours=calls / hourly_budget))
    return max(moments)


def _would_spend_reserve(snapshot: Snapshot) -> bool:
    """Unlike REST's conditional calls, GraphQL costs points even when nothing has changed."""
    window = connections.pacer_of(snapshot.sign_in.account).get_window(GRAPHQL)
    left, resets_at = window.allowance, window.resets_at
    if not (snapshot.whole and left and resets_at and resets_at > timezone.now()):
        return False
    return left.remaining <= left.limit * RESERVED_SHARE
