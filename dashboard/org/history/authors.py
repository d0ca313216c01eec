"""Finds the author and exact time of each recorded change in GitHub's audit log.

Checkpoints say what changed. The author is the actor of the event that left things as the
checkpoint found them. If the log does not show which event that was, or the event has no actor, the
change gets no author.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from msgspec.structs import replace

from dashboard.org.history.audit_events import ACTIONS, SUBJECT_TYPES, AuditEvent, Operation
from dashboard.org.history.audit_matching import (
    CLOCK_TOLERANCE,
    INDIRECT_REMOVALS,
    AuditLog,
    NameResolver,
    list_related_events,
)
from dashboard.org.history.diffs import AT_MOST, AUTHOR_SEPARATOR, MIN_TIME, Diff, DiffKind
from dashboard.org.history.entries import TimelineEntry

# For other kinds, such as the base permission, "none" is a value like any other.
_ADDED_AND_REMOVED = {kind for kind, operation in ACTIONS.values() if operation is Operation.ADD}
_SETTING = (Operation.ADD, Operation.CHANGE)
_REMOVING = (Operation.REMOVE, *INDIRECT_REMOVALS)
_MAX_TIME = datetime.max.replace(tzinfo=UTC)

# The event that caused a change, preceded by the event that added the membership or role if that is
# a different one. Empty if the cause is unknown.
Cause = tuple[AuditEvent, ...]
Events = Sequence[AuditEvent]


@dataclass
class _Attribution:
    """A recorded change, the audit log events that may have caused it, and those that did."""

    diff: Diff
    events: list[AuditEvent]
    cause: Cause = ()


def needs_audit_lookup(entry: TimelineEntry) -> bool:
    """Return whether GitHub's audit log could add or correct the author of a recorded change."""
    return any(diff.kind in SUBJECT_TYPES and _needs_author(diff) for diff in entry.lines)


def assign_authors(
    checkpoints: Sequence[tuple[datetime, list[TimelineEntry]]], events: Iterable[AuditEvent]
) -> list[list[TimelineEntry]]:
    """Return each checkpoint's changes, with authors and exact times from GitHub's audit log.

    `checkpoints` has the time that each sync began and the changes that it found, oldest first.
    Authors from an earlier call are computed again, because events can arrive late.
    """
    relevant = [event for event in set(events) if event.action in ACTIONS]
    log = AuditLog(relevant)
    cases: dict[Diff, _Attribution] = {}
    by_subject = defaultdict(list)
    for position, (_, entries) in enumerate(checkpoints):
        diffs = _list_diffs(entries)
        start, end = min(diff.earliest for diff in diffs), max(diff.time for diff in diffs)
        # Data that earlier checkpoints could not load may have changed before them, too.
        earlier = [x for began_at, some in checkpoints[:position] if began_at > start for x in some]
        names = NameResolver([*_list_diffs(earlier), *diffs], log, start, end)
        for entry in entries:
            for stored in (diff for diff in entry.lines if diff.kind in SUBJECT_TYPES):
                diff = _strip_audit_data(stored)
                cases[stored] = case = _Attribution(diff, list_related_events(diff, entry, names))
                by_subject[diff.key].append(case)
    for some in by_subject.values():
        _find_causes(sorted(some, key=lambda case: (case.diff.time, not _needs_author(case.diff))))

    oldest = min((event.at for event in relevant), default=_MAX_TIME)

    def add_authors(entry: TimelineEntry) -> TimelineEntry:
        """Return one change on the timeline with the authors that the audit log gave."""
        # Keep an author whose event is older than the audit log now goes back.
        diffs = tuple(
            _apply_cause(cases[x]) if x in cases and not (x.by and x.time < oldest) else x
            for x in entry.lines
        )
        made_here = all(diff.row_id for diff in diffs)
        return replace(entry, lines=diffs, change_id=entry.change_id if made_here else "")

    return [list(map(add_authors, entries)) for _, entries in checkpoints]


def _is_invitation(diff: Diff) -> bool:
    """Return whether a recorded change is the acceptance of an invitation sent from teamsui."""
    return bool(diff.row_id) and diff.earliest != diff.time


def _needs_author(diff: Diff) -> bool:
    """Return whether GitHub's audit log may still set the author of a recorded change."""
    return not diff.by or _is_invitation(diff)


def _strip_audit_data(diff: Diff) -> Diff:
    """Return a recorded change as it was before the audit log set its author and times."""
    if diff.found_between is None:
        return diff
    earliest, time = diff.found_between
    return replace(diff, by="", earliest=earliest, time=time, found_between=None)


def _list_diffs(entries: Sequence[TimelineEntry]) -> list[Diff]:
    """Return the differences that these changes made, oldest first, without audit log data."""
    diffs = (_strip_audit_data(diff) for entry in entries for diff in entry.lines)
    return sorted(diffs, key=lambda diff: (diff.time, bool(diff.by)))


def _apply_cause(case: _Attribution) -> Diff:
    """Return a recorded change with the author and times of the audit log events that caused it.

    It is returned as it is if they are unknown, or if teamsui already knows its author.
    """
    diff, cause = case.diff, case.cause
    if not (_needs_author(case.diff) and cause and all(event.actor for event in cause)):
        return diff
    if _is_invitation(diff) and cause[0].actor.lower() in (diff.by.lower(), diff.login.lower()):
        return diff
    return replace(
        diff,
        by=AUTHOR_SEPARATOR.join(_list_actors(cause)),
        row_id=0,
        earliest=cause[0].at,
        time=cause[-1].at,
        found_between=(diff.earliest, diff.time),
    )


def _find_causes(cases: Sequence[_Attribution]) -> None:
    """Set `cause` on each of several changes to one role, membership or setting, given in order.

    A cause is made of audit log events, and no event is used for two changes.
    """
    floors, floor = [], MIN_TIME
    for case in cases:
        floors.append(floor)
        if not _needs_author(case.diff):
            case.cause = _find_known_event(case.diff, [x for x in case.events if x.at > floor])
            floor = case.cause[0].at if case.cause else case.diff.time
    ceiling = _MAX_TIME
    for position, case in reversed(list(enumerate(cases))):
        if _needs_author(case.diff):
            events = [event for event in case.events if floors[position] < event.at < ceiling]
            previous = cases[position - 1] if position else None
            following = cases[position + 1] if position + 1 < len(cases) else None
            case.cause = _find_cause(case.diff, events, previous, following)
        if case.cause:
            ceiling = case.cause[0].at
        elif not _needs_author(case.diff):
            ceiling = min(ceiling, case.diff.time)


def _find_known_event(diff: Diff, events: Events) -> Cause:
    """Find the audit log event of a change made in teamsui, so that no other change claims it."""
    authors = {author.lower() for author in diff.authors}
    alike = [x for x in events if x.operation in (_REMOVING if _is_removal(diff) else _SETTING)]
    theirs = [event for event in alike if event.actor.lower() in authors]
    # The author may have had another username at the time.
    candidates = theirs or [x for x in alike if x.at >= diff.time and _matches_new_value(x, diff)]
    nearest = sorted(
        candidates, key=lambda event: (event.at < diff.time, abs(event.at - diff.time))
    )
    return tuple(nearest[:1])


def _find_cause(
    diff: Diff, events: Events, previous: _Attribution | None, following: _Attribution | None
) -> Cause:
    """Return the audit log events that caused a change made on GitHub, or () if that is in doubt.

    `previous` and `following` are the neighboring changes to the same thing.
    """
    start = max(diff.earliest, previous.diff.time) if previous else diff.earliest
    early = [event for event in events if event.at < start]
    within = [event for event in events if start <= event.at <= diff.time]
    late = [event for event in events if event.at > diff.time]
    if cause := _trace_cause(diff, within):
        rivals = _list_rival_causes(diff, within, late, following)
        return cause if _have_same_actors([cause, *rivals]) else ()
    return _trace_early_cause(diff, [*early, *within], previous) or _trace_late_cause(
        diff, within, late
    )


def _list_rival_causes(
    diff: Diff, within: Events, late: Events, following: _Attribution | None
) -> Iterator[Cause]:
    """Yield the audit log events that would explain a change if the clocks were slightly off.

    That is, if the sync that found it had seen one event more or fewer. `within` has the events up
    to that sync, `late` those just after it, and `following` is the next change to the same thing.
    """
    if following is None:
        yield _trace_cause(diff, [*within, *late[:1]])
    elif _needs_author(following.diff) and not following.cause:
        last = within[-1]
        late_enough = last.at >= following.diff.earliest - CLOCK_TOLERANCE
        if late_enough and _trace_cause(following.diff, [last]):
            yield _trace_cause(diff, within[:-1])


def _trace_early_cause(diff: Diff, events: Events, previous: _Attribution | None) -> Cause:
    """Find the audit log events that caused a change just before the previous sync, or else ().

    They were too recent for that sync to show. `previous` is the prior change to the same thing.
    """
    cause = _trace_cause(diff, events)
    # Without a value, a change may as well be the one that led to the earlier state.
    if not cause or not (_is_addition(diff) or _is_removal(diff) or cause[-1].values):
        return ()
    if previous and _needs_author(previous.diff):
        left = [event for event in previous.events if event.at < cause[0].at]
        return cause if _trace_cause(previous.diff, left) else ()
    return cause


def _trace_late_cause(diff: Diff, within: Events, late: Events) -> Cause:
    """Find a change's cause among audit log events dated just after the sync that found it.

    That happens when GitHub's clock is ahead. `within` has the events up to the sync, and `late`
    those after it. Returns () if the cause is in doubt.
    """
    if not late:
        return ()
    # A first event in the other direction shows that the change had been made before it.
    if late[0].operation in ((Operation.ADD,) if _is_removal(diff) else _REMOVING):
        return ()
    causes = [_trace_cause(diff, [*within, *late[: count + 1]]) for count in range(len(late))]
    return causes[-1] if _have_same_actors(causes) else ()


def _trace_cause(diff: Diff, events: Events) -> Cause:
    """Return which of these audit log events caused a change, or () if they lead elsewhere."""
    cause = _trace_removal(events) if _is_removal(diff) else _trace_new_value(diff, events)
    # The log does not give the order of events in one millisecond.
    tied = {event.actor for event in events if cause and event.at == cause[-1].at}
    return cause if len(tied) == 1 else ()


def _trace_new_value(diff: Diff, events: Events) -> Cause:
    """Return which of these audit log events set a change's new value, or () if that is unclear."""
    events = [event for event in events if event.operation in (*_SETTING, *_REMOVING)]
    last = events[-1] if events else None
    if not (last and last.operation in _SETTING and _matches_new_value(last, diff)):
        return ()
    if last.operation is Operation.ADD or not _is_addition(diff):
        return (last,)
    # Where one person added something and another then set its role, both are authors.
    first = next((x for x in reversed(events) if x.operation is not Operation.CHANGE), None)
    return (first, last) if first and first.operation is Operation.ADD else ()


def _trace_removal(events: Events) -> Cause:
    """Return which of these audit log events made a removal, or () if that is unclear.

    The events are all about the role, membership, team or repository that was removed.
    """
    since_set = _list_events_after(events, *_SETTING)
    # Nothing is left to remove once its team or its repository has been deleted.
    deletions = (event.at for event in since_set if event.operation is Operation.CONTAINER_DELETED)
    deleted_at = next(deletions, _MAX_TIME)
    since_set = [event for event in since_set if event.at <= deleted_at]
    # Restoring a member brings back the teams and grants that they had when they were removed.
    since_restored = _list_events_after(since_set, Operation.USER_RESTORED)
    if removals := [event for event in since_set if event.operation is Operation.REMOVE]:
        return (removals[-1],) if removals[-1] in since_restored else ()
    removals = [event for event in since_restored if event.operation in INDIRECT_REMOVALS]
    if not removals:
        return ()
    # If the person came back, the log does not say whether the subject did too.
    last_stay = _list_events_after(since_restored, Operation.USER_ADDED)
    if removals[0] not in last_stay:
        agreed = removals[-1] in last_stay and len(_list_actors(removals)) == 1
        return (removals[-1],) if agreed else ()
    return (removals[0],)


def _list_events_after(events: Events, *operations: Operation) -> Events:
    """Return the audit log events that come after the last one with any of these operations."""
    last = max((at for at, event in enumerate(events) if event.operation in operations), default=-1)
    return events[last + 1 :]


def _matches_new_value(event: AuditEvent, diff: Diff) -> bool:
    """Return whether an audit log event may have set the new value of a recorded change."""
    unknown = diff.after.startswith(AT_MOST) and diff.kind in (
        DiffKind.GRANT,
        DiffKind.COLLABORATOR,
    )
    return unknown or not event.values or diff.after.lower() in event.values


def _have_same_actors(causes: Iterable[Cause]) -> bool:
    """Return whether all non-empty candidate causes of a change name the same people.

    It is false if all are empty.
    """
    return len({_list_actors(cause) for cause in causes if cause}) == 1


def _list_actors(events: Iterable[AuditEvent]) -> tuple[str, ...]:
    """Return the usernames of the people who did these audit log events, without repeats."""
    return tuple(dict.fromkeys(event.actor for event in events))


def _is_addition(diff: Diff) -> bool:
    """Return whether a change adds something, as opposed to raising a setting from "none"."""
    return diff.adds and diff.kind in _ADDED_AND_REMOVED


def _is_removal(diff: Diff) -> bool:
    """Return whether a change removes something, as opposed to lowering a setting to "none"."""
    return diff.removes and diff.kind in _ADDED_AND_REMOVED
