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
from dashboard.org.history import gaps, invitations, replaying
from dashboard.org.history.authors import lacks_an_author
from dashboard.org.history.effects import Risk
from dashboard.org.history.entries import Entry, found_by_reading
from dashboard.org.history.lines import Kind
from dashboard.org.history.reconciling import reconciled
from dashboard.org.history.states import DETAILS, NOTHING, Patch, State, built, patch_between
from dashboard.org.model import Org, Stage
from dashboard.org.wording import listed
from dashboard.services import notices
from dashboard.services.history import audit, log, store
from dashboard.services.reading import LONGEST_LAG, Part

logger = logging.getLogger(__name__)

PARTS = Part.ROSTERS | Part.GRANTS | Part.PEOPLE | Part.COLLABORATORS
SCOPES = ("repo", "admin:org")


class WholeRead(NamedTuple):
    """A complete sync of an organization, with its times and the token's scopes."""

    org: Org
    began_at: datetime
    ended_at: datetime
    scopes: Collection[str]


class Recorded(NamedTuple):
    """The result of recording a checkpoint."""

    entries: list[Entry]
    # Whether the sync lacks an edit that teamsui just made, which is treated as lag on GitHub.
    trails: bool


def sees_everything(scopes: Collection[str] | None) -> bool:
    """Return whether a token with these scopes is certain to see the whole organization.

    Other tokens can be limited to some repositories, and GitHub does not say so.
    """
    return set(SCOPES) <= set(scopes or ())


def feed(github: GitHub, read: WholeRead) -> None:
    """Record a user's ordinary sync as a checkpoint, if it is an owner's and is complete.

    Errors are logged and not raised, so that they never fail the sync.
    """
    org = read.org
    if not (org.viewer.owner and sees_everything(read.scopes) and org.stage is Stage.COMPLETE):
        return
    try:
        if (history := store.of(org.id)) and (recorded := record(history, read)):
            audit.name_authors(github, history, read.scopes, news=bool(recorded.entries))
    except Exception:
        logger.exception("A checkpoint of %s could not be added to its history", org.login)


def record(history: History, read: WholeRead) -> Recorded | None:
    """Store a sync as a checkpoint, and send notifications about risky changes.

    Returns None if history is off, or if the sync overlaps the last checkpoint and so may be older
    than it.
    """
    while current := store.writable_rows().filter(id=history.id, on=True).first():
        last = store.readings(current).last()
        if (last and read.began_at < last.last_at) or read.org.base_permission is None:
            return None
        if recorded := _try_to_record(current, last, read):
            _notify_of_risks(read.org, recorded.entries)
            return recorded
    return None


def _try_to_record(history: History, last: Reading | None, read: WholeRead) -> Recorded | None:
    """Compare a sync with the last checkpoint, and store the result.

    The comparison runs outside any lock. Returns None if another checkpoint was stored meanwhile.
    """
    head = store.head_of(history)
    earlier = built(head) if head and last else NOTHING
    since = last.last_began_at if last else read.began_at
    writes = [
        write
        for write in log.writes_since(history, since - LONGEST_LAG)
        if write.confirmed or replaying.shows(read.org, write.logged)
    ]
    recent_cutoff = read.began_at - LONGEST_LAG
    recent = [w.logged for w in writes if w.finished_at is None or w.finished_at > recent_cutoff]
    org = replaying.caught_up(read.org, recent)
    if last:
        unlisted = [w.logged for w in writes if w.logged.row_id not in history.listed_rows]
        replay = replaying.replayed(earlier, unlisted, (since, last.last_at), org)
        compared = reconciled(replay.state, org, since)
        entries = replay.entries + found_by_reading(compared, since, read.ended_at, replay.written)
        entries = _credit_inviters(history, entries, since - invitations.LASTS)
    else:
        compared, entries = reconciled(earlier, org, since), []
    state = compared.after
    reverse_patch = patch_between(state, earlier) if last else None
    state_changed = reverse_patch != Patch()
    stored = {"head": store.packed(patch_between(NOTHING, state))} if state_changed else {}
    same_day = last is not None and last.at.date() == read.ended_at.date()
    fresh = (
        None
        if same_day and not (state_changed or entries)
        else _build_checkpoint(history, read, state, entries)
    )
    with transaction.atomic():
        unchanged = store.writable_rows().filter(id=history.id, revision=history.revision, on=True)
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
                patch=store.packed(reverse_patch) if reverse_patch and state_changed else None
            )
            fresh.save()
    return Recorded(entries, replaying.trails(read.org, recent))


def _credit_inviters(history: History, entries: list[Entry], since: datetime) -> list[Entry]:
    """Credit accepted invitations in the entries to whoever sent them from teamsui."""
    logins = invitations.newcomers(entries)
    if not (writes := log.writes_since(history, since, logins) if logins else []):
        return entries
    stored = Reading.objects.filter(history=history, at__gte=since).exclude(entries=None)
    earlier = (
        store.unpacked(data or b"", list[Entry])
        for data in stored.values_list("entries", flat=True)
    )
    listed_rows = {line.row_id for entry in chain(entries, *earlier) for line in entry.lines}
    return invitations.credited(
        entries, [write.logged for write in writes if write.logged.row_id not in listed_rows]
    )


def _build_checkpoint(
    history: History, read: WholeRead, state: State, entries: list[Entry]
) -> Reading:
    return Reading(
        history=history,
        at=read.ended_at,
        last_began_at=read.began_at,
        last_at=read.ended_at,
        reader=read.org.viewer.login,
        scopes=", ".join(sorted(read.scopes)),
        missing=" ".join(gaps.missing(state)),
        detailed=DETAILS not in state.unknown,
        entries=store.packed(entries) if entries else None,
        awaits_authors=any(map(lacks_an_author, entries)),
        **gaps.headcount(state)._asdict(),
    )


def _notify_of_risks(org: Org, entries: Sequence[Entry]) -> None:
    """Send a notification for each kind of risky change in the entries.

    People other than owners may read the channel, so it says only what every member can see.
    """
    counts = Counter(risk for entry in entries for risk in entry.effect.risks)
    lines = (line for entry in entries for line in entry.lines)
    owners = [line.login for line in lines if line.kind is Kind.STANDING and line.after == "owner"]
    for risk in (risk for risk in Risk if risk in counts):
        which = f" ({counts[risk]} changes)" if counts[risk] > 1 else ""
        which = f": {listed(owners)}" if risk is Risk.OWNER else which
        notices.post(f"{risk.label} in {org.login}{which}", org.login, "history/")
