"""Saves a complete sync as a checkpoint in history, and looks up who made its changes."""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import NamedTuple

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, NotFound, Refused
from dashboard.models import History, Reading
from dashboard.org.history import replaying, states
from dashboard.org.history.audit_matching import CLOCK_TOLERANCE
from dashboard.org.history.authors import assign_authors, needs_audit_lookup
from dashboard.org.history.diffs import DiffKind
from dashboard.org.history.effects import Risk
from dashboard.org.history.entries import TimelineEntry, detect_github_entries
from dashboard.org.history.reconciling import reconcile_states
from dashboard.org.history.states import DETAILS, EMPTY_STATE, Patch, State, compute_patch
from dashboard.org.model import Org, Stage
from dashboard.org.wording import join_names
from dashboard.services import notifications
from dashboard.services.history import store
from dashboard.services.sync import MAX_GITHUB_LAG, SyncPart

logger = logging.getLogger(__name__)

CHECKPOINT_PARTS = SyncPart.ROSTERS | SyncPart.GRANTS | SyncPart.PEOPLE | SyncPart.COLLABORATORS
SCOPES = ("repo", "admin:org")
AUDIT_LOG_SCOPE = "read:audit_log"
# GitHub keeps the audit log for at least this long, and can take this long to list an event.
AUDIT_LOG_RETENTION = timedelta(days=180)
AUDIT_LOG_DELAY = timedelta(minutes=10)
MAX_CHECKPOINTS_PER_LOOKUP = 400


class CompleteSync(NamedTuple):
    """A complete sync of an organization, with its times and the token's scopes."""

    org: Org
    began_at: datetime
    ended_at: datetime
    scopes: Collection[str]


class CheckpointResult(NamedTuple):
    """The result of recording a checkpoint."""

    entries: list[TimelineEntry]
    # Whether the sync lacks an edit that teamsui just made, which is treated as lag on GitHub.
    lags_behind: bool


def has_history_scopes(scopes: Collection[str] | None) -> bool:
    """Return whether a token with these scopes is certain to see the whole organization.

    Other tokens can be limited to some repositories, and GitHub does not say so.
    """
    return set(SCOPES) <= set(scopes or ())


def record_user_sync(github: GitHub, sync: CompleteSync) -> None:
    """Save a user's ordinary sync in the organization's history, if it is an owner's and complete.

    Errors are logged and not raised, so that they never fail the sync.
    """
    org = sync.org
    if not (org.viewer.owner and has_history_scopes(sync.scopes) and org.stage is Stage.COMPLETE):
        return
    try:
        history = store.get_history(org.id)
        if history and (recorded := record_checkpoint(history, sync)):
            fetch_authors(github, history, sync.scopes, found_changes=bool(recorded.entries))
    except Exception:
        logger.exception("A checkpoint of %s could not be added to its history", org.login)


def record_checkpoint(history: History, sync: CompleteSync) -> CheckpointResult | None:
    """Save a synced organization in its history, and send notifications about risky changes.

    Returns None if history is off, or if the sync overlaps the last saved one and so may be older
    than it.
    """
    while current := store.list_writable_histories().filter(id=history.id, on=True).first():
        last = store.list_checkpoints(current).last()
        if (last and sync.began_at < last.last_at) or sync.org.base_permission is None:
            return None
        if recorded := _try_to_record(current, last, sync):
            _notify_of_risks(sync.org, recorded.entries)
            return recorded
    return None


def _try_to_record(
    history: History, last: Reading | None, sync: CompleteSync
) -> CheckpointResult | None:
    """Compare a sync with the organization's last saved state, and store it with the changes.

    The comparison runs outside any lock. Returns None if another sync was stored meanwhile.
    """
    head = store.load_latest_state(history)
    earlier = states.build_state(head) if head and last else EMPTY_STATE
    since = last.last_began_at if last else sync.began_at
    sent = store.list_sent_edits(history, since - MAX_GITHUB_LAG)
    log = [logged for logged in sent if logged.confirmed or logged.edit.is_reflected_in(sync.org)]
    recent_cutoff = sync.began_at - MAX_GITHUB_LAG
    recent = [x for x in log if x.finished_at is None or x.finished_at > recent_cutoff]
    org = replaying.apply_recent_edits(sync.org, recent)
    if last:
        unlisted = [x for x in log if x.row_id not in history.listed_rows]
        replay = replaying.replay_log(earlier, unlisted, (since, last.last_at), org)
        compared = reconcile_states(replay.state, org, since)
        on_github = detect_github_entries(compared, since, sync.ended_at, replay.written)
        entries = _credit_inviters(history, replay.entries + on_github, since)
    else:
        compared, entries = reconcile_states(earlier, org, since), []
    state = compared.after
    reverse_patch = compute_patch(state, earlier) if last else None
    state_changed = reverse_patch != Patch()
    stored = {"head": store.pack(compute_patch(EMPTY_STATE, state))} if state_changed else {}
    same_day = last is not None and last.at.date() == sync.ended_at.date()
    is_new = state_changed or entries or not same_day
    checkpoint = _build_checkpoint(history, sync, state, entries) if is_new else None
    patch = store.pack(reverse_patch) if reverse_patch and state_changed else None
    with transaction.atomic():
        current = store.list_writable_histories().filter(id=history.id, on=True)
        if not current.filter(revision=history.revision).update(
            revision=F("revision") + 1,
            entries_version=F("entries_version") + (1 if entries else 0),
            listed_rows=[logged.row_id for logged in recent],
            org_login=org.login,
            **stored,
        ):
            return None
        previous = Reading.objects.filter(id=last.id if last else 0)
        if checkpoint is None:
            previous.update(last_began_at=sync.began_at, last_at=sync.ended_at)
        else:
            previous.update(patch=patch)
            checkpoint.save()
    return CheckpointResult(entries, replaying.lags_behind_edits(sync.org, recent))


def _credit_inviters(
    history: History, entries: list[TimelineEntry], since: datetime
) -> list[TimelineEntry]:
    """Name whoever sent an invitation from teamsui as the author of its acceptance.

    `entries` are the changes that have been found after the time `since`.
    """
    logins, oldest = replaying.list_new_logins(entries), since - replaying.INVITATION_LIFETIME
    if not (logins and (log := store.list_sent_edits(history, oldest, logins))):
        return entries
    stored = Reading.objects.filter(history=history, at__gte=oldest).exclude(entries=None)
    earlier = map(store.unpack_entries, stored.values_list("entries", flat=True))
    listed_rows = {diff.row_id for entry in chain(entries, *earlier) for diff in entry.lines}
    return replaying.credit_senders(entries, [x for x in log if x.row_id not in listed_rows])


def _build_checkpoint(
    history: History, sync: CompleteSync, state: State, entries: list[TimelineEntry]
) -> Reading:
    """Build the unsaved database row for one sync in history, with the changes that it found."""
    return Reading(
        history=history,
        at=sync.ended_at,
        last_began_at=sync.began_at,
        last_at=sync.ended_at,
        reader=sync.org.viewer.login,
        scopes=", ".join(sorted(sync.scopes)),
        missing=" ".join(states.describe_missing_data(state)),
        detailed=DETAILS not in state.unknown,
        entries=store.pack(entries) if entries else None,
        awaits_authors=any(map(needs_audit_lookup, entries)),
        owners=len(state.owners),
        admins=states.count_repo_admins(state),
        outsiders=sum(person.outside for person in state.people.values()),
    )


def _notify_of_risks(org: Org, entries: Sequence[TimelineEntry]) -> None:
    """Send one notification for each kind of risk in these changes, such as a new owner.

    People other than owners may read the channel, so it says only what every member can see.
    """
    counts = Counter(risk for entry in entries for risk in entry.effect.risks)
    diffs = (diff for entry in entries for diff in entry.lines)
    owners = [x.login for x in diffs if x.kind is DiffKind.STANDING and x.after == "owner"]
    for risk in (risk for risk in Risk if risk in counts):
        which = f" ({counts[risk]} changes)" if counts[risk] > 1 else ""
        which = f": {join_names(owners)}" if risk is Risk.OWNER else which
        title = f"{risk.label} in {org.login}{which}"
        notifications.queue_notification(title, org.login, "history/")


def fetch_authors(
    github: GitHub, history: History, scopes: Collection[str], *, found_changes: bool
) -> None:
    """Look up who made each recorded change in GitHub's audit log, and store their names.

    Any token is tried, since some servers need no scope for it. Once GitHub has refused a set of
    scopes, it is retried only if the latest checkpoint `found_changes`.
    """
    now, scope_list = timezone.now(), ", ".join(sorted(scopes))
    current = store.list_writable_histories().filter(id=history.id).first()
    if current is None or (scope_list in current.audit_refusals and not found_changes):
        return
    with_entries = Reading.objects.filter(history=history).exclude(entries=None).defer("patch")
    waiting = with_entries.filter(awaits_authors=True, at__gt=now - AUDIT_LOG_RETENTION)
    checkpoints = list(waiting.order_by("-id")[:MAX_CHECKPOINTS_PER_LOOKUP])
    entries = {
        checkpoint.id: store.unpack_entries(checkpoint.entries) for checkpoint in checkpoints
    }
    if not entries:
        return
    diffs = (diff for some in entries.values() for entry in some for diff in entry.lines)
    since = min(x.found_between[0] if x.found_between else x.earliest for x in diffs)
    since -= CLOCK_TOLERANCE
    refusals = [refused for refused in current.audit_refusals if refused != scope_list]
    try:
        events = github.audit.events(current.org_login, since)
    except Refused as error:
        with transaction.atomic():
            # A 404 despite the scope means the plan has no audit log, so no token will work.
            no_log = AUDIT_LOG_SCOPE in scopes and isinstance(error, NotFound)
            if store.update_history(history, audit_refusals=[*refusals, scope_list]) and no_log:
                waiting.update(awaits_authors=False)
        return
    except GitHubError as error:
        logger.warning("The audit log of %s could not be read. %s", history.org_login, error)
        return
    others = list(with_entries.filter(last_at__gte=since).exclude(id__in=entries))
    entries |= {checkpoint.id: store.unpack_entries(checkpoint.entries) for checkpoint in others}
    in_order = sorted([*checkpoints, *others], key=lambda checkpoint: checkpoint.id)
    found = assign_authors([(x.last_began_at, entries[x.id]) for x in in_order], events)
    named = dict(zip(sorted(entries), found, strict=True))
    for checkpoint in checkpoints:
        checkpoint.entries = store.pack(named[checkpoint.id])
        # For a recent checkpoint, a late event can still add or correct an author.
        checkpoint.awaits_authors = checkpoint.at > now - AUDIT_LOG_DELAY
    changed = any(named[checkpoint.id] != entries[checkpoint.id] for checkpoint in checkpoints)
    with transaction.atomic():  # Lock the history row first, in the same order as recording.
        version = F("entries_version") + int(changed)
        if store.update_history(history, entries_version=version, audit_refusals=refusals):
            Reading.objects.bulk_update(checkpoints, ["entries", "awaits_authors"])
