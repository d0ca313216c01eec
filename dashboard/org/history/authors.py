"""Finds the author and exact time of each timeline line in GitHub's audit log.

Checkpoints say what changed. A line's author is the actor of the event that left its subject in the
state that the checkpoint found. If the log does not show which event that was, or the event has no
actor, the line gets no author.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec.structs import replace

from dashboard.org.history.audit_events import ACTIONS, SUBJECT_TYPES, Event, Operation
from dashboard.org.history.audit_names import CLOCK_TOLERANCE, NameResolver, index_name_events
from dashboard.org.history.audit_steps import INDIRECT_REMOVALS, AuditStep, EventIndex
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import AT_MOST, AUTHOR_SEPARATOR, Line, LineKind

# For other kinds, such as the base permission, "none" is a value like any other.
_ADDED_AND_REMOVED = {kind for kind, operation in ACTIONS.values() if operation is Operation.ADD}
_SETTING = (Operation.ADD, Operation.CHANGE)
_REMOVING = (Operation.REMOVE, *INDIRECT_REMOVALS)
_MIN_TIME, _MAX_TIME = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)

# The step that caused a line, preceded by the step that added its subject if that is a different
# one. Empty if the cause is unknown.
Cause = tuple[AuditStep, ...]


class Checkpoint(NamedTuple):
    """One checkpoint's timeline entries, and when its sync began."""

    began_at: datetime
    entries: Sequence[TimelineEntry]


@dataclass
class _Attribution:
    """A line stripped of earlier audit log data, with the steps that may have caused it."""

    line: Line
    steps: list[AuditStep]
    cause: Cause = ()

    @property
    def needs_author(self) -> bool:
        return _needs_author(self.line)


def needs_audit_lookup(entry: TimelineEntry) -> bool:
    """Return whether the audit log could add or correct an author in this entry."""
    return any(line.kind in SUBJECT_TYPES and _needs_author(line) for line in entry.lines)


def assign_authors(
    checkpoints: Sequence[Checkpoint], events: Iterable[Event]
) -> list[list[TimelineEntry]]:
    """Return each checkpoint's entries with authors filled in from audit log events.

    Checkpoints must be oldest first. Authors from an earlier call are computed again, because
    events can arrive late.
    """
    relevant = [event for event in set(events) if event.action in ACTIONS]
    index, name_events = EventIndex(relevant), index_name_events(relevant)
    cases: dict[Line, _Attribution] = {}
    by_subject = defaultdict(list)
    for position, checkpoint in enumerate(checkpoints):
        lines = _list_lines([checkpoint])
        start, end = min(line.earliest for line in lines), max(line.time for line in lines)
        # Data that earlier checkpoints could not load may have changed before them, too.
        earlier = _list_lines([x for x in checkpoints[:position] if x.began_at > start])
        names = NameResolver([*earlier, *lines], name_events, start, end)
        for entry in checkpoint.entries:
            for stored in (line for line in entry.lines if line.kind in SUBJECT_TYPES):
                line = _without_audit_data(stored)
                cases[stored] = case = _Attribution(line, index.list_steps(line, entry, names))
                by_subject[line.key].append(case)
    for some in by_subject.values():
        _find_causes(sorted(some, key=lambda case: (case.line.time, not case.needs_author)))

    oldest = min((event.at for event in relevant), default=_MAX_TIME)

    def update(entry: TimelineEntry) -> TimelineEntry:
        # Keep an author whose event is older than the audit log now goes back.
        lines = tuple(
            _apply_cause(cases[x]) if x in cases and not (x.by and x.time < oldest) else x
            for x in entry.lines
        )
        made_here = all(line.row_id for line in lines)
        return replace(entry, lines=lines, change_id=entry.change_id if made_here else "")

    return [list(map(update, checkpoint.entries)) for checkpoint in checkpoints]


def _is_invitation(line: Line) -> bool:
    """Whether the line is credited to an invitation that was sent from teamsui."""
    return bool(line.row_id) and line.earliest != line.time


def _needs_author(line: Line) -> bool:
    """Return whether the audit log may still set the line's author."""
    return not line.by or _is_invitation(line)


def _without_audit_data(line: Line) -> Line:
    """Return the line as it was before the audit log set its author and times."""
    if line.found_between is None:
        return line
    earliest, time = line.found_between
    return replace(line, by="", earliest=earliest, time=time, found_between=None)


def _list_lines(checkpoints: Sequence[Checkpoint]) -> list[Line]:
    """Return the checkpoints' lines without audit log data, oldest first."""
    lines = (x for checkpoint in checkpoints for entry in checkpoint.entries for x in entry.lines)
    return sorted(map(_without_audit_data, lines), key=lambda line: (line.time, bool(line.by)))


def _apply_cause(case: _Attribution) -> Line:
    """Return the line with the author and times of its cause, if one was found."""
    line, cause = case.line, case.cause
    if not (case.needs_author and cause and all(step.actor for step in cause)):
        return line
    if _is_invitation(line) and cause[0].actor.lower() in (line.by.lower(), line.login.lower()):
        return line
    return replace(
        line,
        by=AUTHOR_SEPARATOR.join(_list_actors(cause)),
        row_id=0,
        earliest=cause[0].at,
        time=cause[-1].at,
        found_between=(line.earliest, line.time),
    )


def _find_causes(cases: Sequence[_Attribution]) -> None:
    """Set the cause of each line about one subject, using each audit log step at most once."""
    floors, floor = [], _MIN_TIME
    for case in cases:
        floors.append(floor)
        if not case.needs_author:
            case.cause = _find_known_step(case.line, [x for x in case.steps if x.at > floor])
            floor = case.cause[0].at if case.cause else case.line.time
    ceiling = _MAX_TIME
    for position, case in reversed(list(enumerate(cases))):
        if case.needs_author:
            steps = [step for step in case.steps if floors[position] < step.at < ceiling]
            previous = cases[position - 1] if position else None
            following = cases[position + 1] if position + 1 < len(cases) else None
            case.cause = _find_cause(case.line, steps, previous, following)
        if case.cause:
            ceiling = case.cause[0].at
        elif not case.needs_author:
            ceiling = min(ceiling, case.line.time)


def _find_known_step(line: Line, steps: Sequence[AuditStep]) -> Cause:
    """Find the audit log step of a line with a known author, so that no other line claims it."""
    authors = {author.lower() for author in line.authors}
    alike = [x for x in steps if x.operation in (_REMOVING if _removes(line) else _SETTING)]
    theirs = [step for step in alike if step.actor.lower() in authors]
    # The author may have had another username at the time.
    candidates = theirs or [x for x in alike if x.at >= line.time and _matches_new_value(x, line)]
    nearest = sorted(candidates, key=lambda step: (step.at < line.time, abs(step.at - line.time)))
    return tuple(nearest[:1])


def _find_cause(
    line: Line,
    steps: Sequence[AuditStep],
    previous: _Attribution | None,
    following: _Attribution | None,
) -> Cause:
    """Find which of the unclaimed audit log steps caused a line that a checkpoint detected."""
    start = max(line.earliest, previous.line.time) if previous else line.earliest
    early = [step for step in steps if step.at < start]
    within = [step for step in steps if start <= step.at <= line.time]
    late = [step for step in steps if step.at > line.time]
    if cause := _explain(line, within):
        rivals = _list_rival_causes(line, within, late, following)
        return cause if _have_same_actors([cause, *rivals]) else ()
    return _explain_early(line, [*early, *within], previous) or _explain_late(line, within, late)


def _list_rival_causes(
    line: Line,
    within: Sequence[AuditStep],
    late: Sequence[AuditStep],
    following: _Attribution | None,
) -> Iterator[Cause]:
    """Yield the causes a line would have if its checkpoint had seen one step more or fewer."""
    if following is None:
        yield _explain(line, [*within, *late[:1]])
    elif following.needs_author and not following.cause:
        last = within[-1]
        if last.at >= following.line.earliest - CLOCK_TOLERANCE and _explain(
            following.line, [last]
        ):
            yield _explain(line, within[:-1])


def _explain_early(line: Line, steps: Sequence[AuditStep], previous: _Attribution | None) -> Cause:
    """Find a cause from just before the previous checkpoint, too recent for that one to show."""
    cause = _explain(line, steps)
    # Without a value, a change may as well be the one that led to the earlier state.
    if not cause or not (_adds(line) or _removes(line) or cause[-1].values):
        return ()
    if previous and previous.needs_author:
        left = [step for step in previous.steps if step.at < cause[0].at]
        return cause if _explain(previous.line, left) else ()
    return cause


def _explain_late(line: Line, within: Sequence[AuditStep], late: Sequence[AuditStep]) -> Cause:
    """Find a cause that is dated just after the checkpoint, because GitHub's clock is ahead."""
    if not late:
        return ()
    # A first step in the other direction shows that the change had been made before it.
    if late[0].operation in ((Operation.ADD,) if _removes(line) else _REMOVING):
        return ()
    causes = [_explain(line, [*within, *late[: count + 1]]) for count in range(len(late))]
    return causes[-1] if _have_same_actors(causes) else ()


def _explain(line: Line, steps: Sequence[AuditStep]) -> Cause:
    """Return the steps that caused a line, or none if these steps lead to a different result."""
    cause = _explain_removal(steps) if _removes(line) else _explain_value(line, steps)
    # The log does not give the order of events in one millisecond.
    tied = {step.actor for step in steps if cause and step.at == cause[-1].at}
    return cause if len(tied) == 1 else ()


def _explain_value(line: Line, steps: Sequence[AuditStep]) -> Cause:
    """Return the steps that set the line's new value, or none if that is unclear."""
    steps = [step for step in steps if step.operation in (*_SETTING, *_REMOVING)]
    if (
        not steps
        or (last := steps[-1]).operation not in _SETTING
        or not _matches_new_value(last, line)
    ):
        return ()
    if last.operation is Operation.ADD or not _adds(line):
        return (last,)
    # Where one person added something and another then set its role, both are authors.
    first = next((x for x in reversed(steps) if x.operation is not Operation.CHANGE), None)
    return (first, last) if first and first.operation is Operation.ADD else ()


def _explain_removal(steps: Sequence[AuditStep]) -> Cause:
    """Return the step that removed a line's subject, or none if that is unclear."""
    since_set = _list_steps_after(steps, *_SETTING)
    # Nothing is left to remove once its team or its repository has been deleted.
    deletions = (step.at for step in since_set if step.operation is Operation.CONTAINER_DELETED)
    deleted_at = next(deletions, _MAX_TIME)
    since_set = [step for step in since_set if step.at <= deleted_at]
    # Restoring a member brings back the teams and grants that they had when they were removed.
    since_restored = _list_steps_after(since_set, Operation.USER_RESTORED)
    if removals := [step for step in since_set if step.operation is Operation.REMOVE]:
        return (removals[-1],) if removals[-1] in since_restored else ()
    removals = [step for step in since_restored if step.operation in INDIRECT_REMOVALS]
    if not removals:
        return ()
    # If the person came back, the log does not say whether the subject did too.
    last_stay = _list_steps_after(since_restored, Operation.USER_ADDED)
    if removals[0] not in last_stay:
        agreed = removals[-1] in last_stay and len(_list_actors(removals)) == 1
        return (removals[-1],) if agreed else ()
    return (removals[0],)


def _list_steps_after(steps: Sequence[AuditStep], *operations: Operation) -> Sequence[AuditStep]:
    """Return the steps after the last one that is any of these operations."""
    last = max((at for at, step in enumerate(steps) if step.operation in operations), default=-1)
    return steps[last + 1 :]


def _matches_new_value(step: AuditStep, line: Line) -> bool:
    """Return whether an audit log step may have set the line's new value."""
    unknown = line.after.startswith(AT_MOST) and line.kind in (LineKind.GRANT, LineKind.INDIVIDUAL)
    return unknown or not step.values or line.after.lower() in step.values


def _have_same_actors(causes: Iterable[Cause]) -> bool:
    return len({_list_actors(cause) for cause in causes if cause}) == 1


def _list_actors(steps: Iterable[AuditStep]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(step.actor for step in steps))


def _adds(line: Line) -> bool:
    return line.adds and line.kind in _ADDED_AND_REMOVED


def _removes(line: Line) -> bool:
    return line.removes and line.kind in _ADDED_AND_REMOVED
