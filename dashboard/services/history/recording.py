"""Records a complete sync as a history checkpoint."""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from django.db import transaction
from django.db.models import F

from dashboard.github.client import GitHub
from dashboard.models import History, Reading
from dashboard.org.history import gaps, replaying
from dashboard.org.history.authors import needs_audit_lookup
from dashboard.org.history.effects import Risk
from dashboard.org.history.entries import TimelineEntry, detect_github_entries
from dashboard.org.history.lines import LineKind
from dashboard.org.history.reconciling import reconcile_states
from dashboard.org.history.states import (
    DETAILS,
    EMPTY_STATE,
    Patch,
    State,
    build_state,
    compute_patch,
)
from dashboard.org.model import Org, Stage
from dashboard.org.wording import join_names
from dashboard.services import notifications
from dashboard.services.history import audit, log, store
from dashboard.services.sync import MAX_GITHUB_LAG, SyncPart

logger = logging.getLogger(__name__)

CHECKPOINT_PARTS = SyncPart.ROSTERS | SyncPart.GRANTS | SyncPart.PEOPLE | SyncPart.COLLABORATORS
SCOPES = ("repo", "admin:org")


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
    trails: bool


def has_history_scopes(scopes: Collection[str] | None) -> bool:
    """Return whether a token with these scopes is certain to see the whole organization.

    Other tokens can be limited to some repositories, and GitHub does not say so.
    """
    return set(SCOPES) <= set(scopes or ())


def record_user_sync(github: GitHub, read: CompleteSync) -> None:
    """Record a user's ordinary sync as a checkpoint, if it is an owner's and is complete.

    Errors are logged and not raised, so that they never fail the sync.
    """
    org = read.org
    if not (org.viewer.owner and has_history_scopes(read.scopes) and org.stage is Stage.COMPLETE):
        return
    try:
        if (history := store.get_history(org.id)) and (
            recorded := record_checkpoint(history, read)
        ):
            audit.fetch_authors(github, history, read.scopes, news=bool(recorded.entries))
    except Exception:
        logger.exception("A checkpoint of %s could not be added to its history", org.login)


def record_checkpoint(history: History, read: CompleteSync) -> CheckpointResult | None:
    """Store a sync as a checkpoint, and send notifications about risky changes.

    Returns None if history is off, or if the sync overlaps the last checkpoint and so may be older
    than it.
    """
    while current := store.list_writable_histories().filter(id=history.id, on=True).first():
        last = store.list_checkpoints(current).last()
        if (last and read.began_at < last.last_at) or read.org.base_permission is None:
            return None
        if recorded := _try_to_record(current, last, read):
            _notify_of_risks(read.org, recorded.entries)
            return recorded
    return None


def _try_to_record(
    history: History, last: Reading | None, read: CompleteSync
) -> CheckpointResult | None:
    """Compare a sync with the last checkpoint, and store the result.

    The comparison runs outside any lock. Returns None if another checkpoint was stored meanwhile.
    """
    head = store.load_head(history)
    earlier = build_state(head) if head and last else EMPTY_STATE
    since = last.last_began_at if last else read.began_at
    writes = [
        write
        for write in log.list_sent_edits(history, since - MAX_GITHUB_LAG)
        if write.confirmed or write.edit.is_reflected_in(read.org)
    ]
    recent_cutoff = read.began_at - MAX_GITHUB_LAG
    recent = [w for w in writes if w.finished_at is None or w.finished_at > recent_cutoff]
    org = replaying.apply_recent_edits(read.org, recent)
    if last:
        unlisted = [w for w in writes if w.row_id not in history.listed_rows]
        replay = replaying.replay_log(earlier, unlisted, (since, last.last_at), org)
        compared = reconcile_states(replay.state, org, since)
        entries = replay.entries + detect_github_entries(
            compared, since, read.ended_at, replay.written
        )
        entries = _credit_inviters(history, entries, since - replaying.INVITATION_LIFETIME)
    else:
        compared, entries = reconcile_states(earlier, org, since), []
    state = compared.after
    reverse_patch = compute_patch(state, earlier) if last else None
    state_changed = reverse_patch != Patch()
    stored = {"head": store.pack(compute_patch(EMPTY_STATE, state))} if state_changed else {}
    same_day = last is not None and last.at.date() == read.ended_at.date()
    fresh = (
        None
        if same_day and not (state_changed or entries)
        else _build_checkpoint(history, read, state, entries)
    )
    with transaction.atomic():
        unchanged = store.list_writable_histories().filter(
            id=history.id, revision=history.revision, on=True
        )
        if not unchanged.update(
            revision=F("revision") + 1,
            entries_version=F("entries_version") + (1 if entries else 0),
            listed_rows=[row.row_id for row in recent],
            org_login=org.login,
            **stored,
        ):
            return None
        previous = Reading.objects.filter(id=last.id if last else 0)
        if fresh is None:
            previous.update(last_began_at=read.began_at, last_at=read.ended_at)
        else:
            previous.update(
                patch=store.pack(reverse_patch) if reverse_patch and state_changed else None
            )
            fresh.save()
    return CheckpointResult(entries, replaying.lags_behind_edits(read.org, recent))


def _credit_inviters(
    history: History, entries: list[TimelineEntry], since: datetime
) -> list[TimelineEntry]:
    """Credit accepted invitations in the entries to whoever sent them from teamsui."""
    logins = replaying.list_new_logins(entries)
    if not (writes := log.list_sent_edits(history, since, logins) if logins else []):
        return entries
    stored = Reading.objects.filter(history=history, at__gte=since).exclude(entries=None)
    earlier = (
        store.unpack(data or b"", list[TimelineEntry])
        for data in stored.values_list("entries", flat=True)
    )
    listed_rows = {line.row_id for entry in chain(entries, *earlier) for line in entry.lines}
    return replaying.credit_senders(
        entries, [write for write in writes if write.row_id not in listed_rows]
    )


def _build_checkpoint(
    history: History, read: CompleteSync, state: State, entries: list[TimelineEntry]
) -> Reading:
    return Reading(
        history=history,
        at=read.ended_at,
        last_began_at=read.began_at,
        last_at=read.ended_at,
        reader=read.org.viewer.login,
        scopes=", ".join(sorted(read.scopes)),
        missing=" ".join(gaps.describe_missing_data(state)),
        detailed=DETAILS not in state.unknown,
        entries=store.pack(entries) if entries else None,
        awaits_authors=any(map(needs_audit_lookup, entries)),
        **gaps.count_people(state)._asdict(),
    )


def _notify_of_risks(org: Org, entries: Sequence[TimelineEntry]) -> None:
    """Send a notification for each kind of risky change in the entries.

    People other than owners may read the channel, so it says only what every member can see.
    """
    counts = Counter(risk for entry in entries for risk in entry.effect.risks)
    lines = (line for entry in entries for line in entry.lines)
    owners = [
        line.login for line in lines if line.kind is LineKind.STANDING and line.after == "owner"
    ]
    for risk in (risk for risk in Risk if risk in counts):
        which = f" ({counts[risk]} changes)" if counts[risk] > 1 else ""
        which = f": {join_names(owners)}" if risk is Risk.OWNER else which
        notifications.queue_notification(
            f"{risk.label} in {org.login}{which}", org.login, "history/"
        )
