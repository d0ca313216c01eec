"""Finds the audit log events that affect the subject of one timeline line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import product
from typing import NamedTuple

from dashboard.org.history.audit_events import (
    ACTIONS,
    REMOVE_OUTSIDE_COLLABORATOR,
    RESTORE_MEMBER,
    SUBJECT_TYPES,
    Event,
    Operation,
    SubjectType,
    get_id,
)
from dashboard.org.history.audit_names import CLOCK_TOLERANCE, RENAMES, NameResolver
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import Line, LineKind

# The kinds of line that add and remove a team, a repository and a member.
_EXISTENCE_KINDS = {
    SubjectType.TEAM: LineKind.TEAM,
    SubjectType.REPO: LineKind.REPO,
    SubjectType.USER: LineKind.STANDING,
}
INDIRECT_REMOVALS = (Operation.USER_REMOVED, Operation.CONTAINER_DELETED)


class AuditStep(NamedTuple):
    """An audit log event, reduced to what it did to one subject."""

    at: datetime
    operation: Operation
    # Empty if the event has no actor, or may be about another subject.
    actor: str
    values: tuple[str, ...] = ()


class EventIndex:
    """Audit log events, indexed by the kind of change and its subject."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events: dict[tuple[object, ...], list[Event]] = defaultdict(list)
        for event in events:
            kind = ACTIONS[event.action][0]
            subject = (event.get_id(part) or event.get_name(part) for part in SUBJECT_TYPES[kind])
            self._events[kind, *subject].append(event)

    def list_steps(self, line: Line, entry: TimelineEntry, names: NameResolver) -> list[AuditStep]:
        """Return the audit log steps for a line's subject around its time, oldest first."""
        if line.kind in RENAMES:
            renames = names.find_rename_events(line)
            steps = [
                AuditStep(x.at, Operation.CHANGE, x.actor, (line.after.lower(),)) for x in renames
            ]
        else:
            ids = {part: get_id(line, part) for part in SUBJECT_TYPES[line.kind]}
            steps = [
                AuditStep(event.at, ACTIONS[event.action][1], actor, event.values)
                for event, actor in self._find_events(line.kind, ids, names)
                if event.action != REMOVE_OUTSIDE_COLLABORATOR
            ]
            steps += self._list_indirect_steps(line, entry, names)
        return sorted(
            x
            for x in steps
            if line.earliest - CLOCK_TOLERANCE <= x.at <= line.time + CLOCK_TOLERANCE
        )

    def _find_events(
        self, kind: LineKind, ids: Mapping[SubjectType, int], names: NameResolver
    ) -> Iterator[tuple[Event, str]]:
        """Yield each event that may be about a subject, with its actor if the match is certain."""
        created_or_deleted = kind in _EXISTENCE_KINDS.values()
        list_names = names.list_names if created_or_deleted else names.list_possible_names
        choices = ([key, *list_names(part, key)] for part, key in ids.items())
        for subject in product(*choices):
            for event in self._events.get((kind, *subject), ()):
                found = [(names.resolve(part, event), key) for part, key in ids.items()]
                if all(resolved in (None, key) for resolved, key in found):
                    yield event, event.actor if all(resolved for resolved, _ in found) else ""

    def _list_indirect_steps(
        self, line: Line, entry: TimelineEntry, names: NameResolver
    ) -> list[AuditStep]:
        """Return the steps that remove a subject indirectly, such as deleting its team.

        If its team, repository or person was removed with no known event, any removal may have come
        first, so the result is empty.
        """
        parts = SUBJECT_TYPES[line.kind]
        steps: list[AuditStep] = []
        for part in parts:
            keys = [get_id(line, part)] if len(parts) > 1 else []
            keys += (
                self._list_deleted_parents(line, entry, names) if part is SubjectType.TEAM else []
            )
            found = [
                AuditStep(event.at, operation, actor)
                for key in keys
                for event, actor in self._find_events(_EXISTENCE_KINDS[part], {part: key}, names)
                if (operation := _get_indirect_operation(event, part))
            ]
            removed = any(step.operation in INDIRECT_REMOVALS for step in found)
            if not removed and names.was_removed(part, get_id(line, part)):
                return []
            steps += found
        return steps

    def _list_deleted_parents(
        self, line: Line, entry: TimelineEntry, names: NameResolver
    ) -> Iterator[int]:
        """Yield the ids of deleted ancestors of a line's team, stopping at a team that moved."""
        parents = {record.id: record.settings.parent_id for record in entry.lost}
        team_id = line.team_id
        while (parent_id := parents.get(team_id)) and parent_id in parents:
            moves = self._find_events(LineKind.PARENT, {SubjectType.TEAM: team_id}, names)
            if any(event.at >= line.earliest for event, _ in moves):
                return
            yield (team_id := parent_id)


def _get_indirect_operation(event: Event, part: SubjectType) -> Operation | None:
    """Return what an event on a team, repository or user does to access that depends on it."""
    operation = ACTIONS[event.action][1]
    if part is not SubjectType.USER:
        return Operation.CONTAINER_DELETED if operation is Operation.REMOVE else None
    if event.action == RESTORE_MEMBER:
        return Operation.USER_RESTORED
    return {Operation.ADD: Operation.USER_ADDED, Operation.REMOVE: Operation.USER_REMOVED}.get(
        operation
    )
