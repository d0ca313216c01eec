"""Finds the audit log events that are about the same thing as a recorded change.

The log gives names and seldom ids, and a name can change, or pass to something else, between two
checkpoints. The checkpoints say who had it at each end. The log's create, rename and delete events
say when it changed hands.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from itertools import pairwise, product

from msgspec.structs import replace

from dashboard.org.history.audit_events import (
    REMOVE_OUTSIDE_COLLABORATOR,
    RESTORE_MEMBER,
    SUBJECT_TYPES,
    AuditEvent,
    Operation,
    SubjectType,
    get_id,
    get_name,
)
from dashboard.org.history.diffs import Diff, DiffKind
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.references.team_references import slugify_team_name

# Allows for checkpoints that lag behind a change, and for clock skew with GitHub.
CLOCK_TOLERANCE = timedelta(minutes=1)

RENAMES = {
    DiffKind.NAME: SubjectType.TEAM,
    DiffKind.REPO_NAME: SubjectType.REPO,
    DiffKind.LOGIN: SubjectType.USER,
}
_CREATIONS = {DiffKind.TEAM: SubjectType.TEAM, DiffKind.REPO: SubjectType.REPO}

Name = tuple[SubjectType, str]
# The kinds of diff that add and remove a team, a repository and a member.
_EXISTENCE_KINDS = {part: kind for kind, part in _CREATIONS.items()}
_EXISTENCE_KINDS[SubjectType.USER] = DiffKind.STANDING
INDIRECT_REMOVALS = (Operation.USER_REMOVED, Operation.CONTAINER_DELETED)


class AuditLog:
    """An organization's audit log events, indexed by what they are about."""

    def __init__(self, events: Iterable[AuditEvent]) -> None:
        # By kind of change, then the id or else the name of each team, repository and user in it.
        self.by_subject: dict[tuple[object, ...], list[AuditEvent]] = defaultdict(list)
        # The events that create, rename or delete something, by each name that they give.
        self.name_events: dict[Name, list[AuditEvent]] = defaultdict(list)
        for event in sorted(events, key=lambda event: event.at):
            parts = SUBJECT_TYPES[event.kind]
            subject = (event.get_id(part) or event.get_name(part) for part in parts)
            self.by_subject[event.kind, *subject].append(event)
            if event.kind in RENAMES or event.kind in _CREATIONS:
                for name in {event.get_name(parts[0]), event.old_name} - {""}:
                    self.name_events[parts[0], name].append(event)


class NameResolver:
    """Resolves audit log names to ids for one period, given its recorded changes, oldest first."""

    def __init__(self, diffs: list[Diff], log: AuditLog, start: datetime, end: datetime) -> None:
        self.log, self._start, self._end = log, start, end
        # Each id's names, oldest first. An empty name means that it did not exist.
        self._names: dict[tuple[SubjectType, int], list[str]] = {}
        self._renames: dict[SubjectType, list[tuple[str, str]]] = defaultdict(list)
        for diff in diffs:
            self._add_name_change(diff)
        for diff in diffs:
            self._add_names(diff)
        # The teams, repositories and members that left the organization in the period.
        self.removed = {
            (part, get_id(diff, part))
            for diff in diffs
            if diff.kind in _EXISTENCE_KINDS.values() and diff.removes
            for part in SUBJECT_TYPES[diff.kind]
        }
        self._holders: dict[Name, set[int]] = defaultdict(set)
        for (part, key), names in self._names.items():
            for name in names:
                self._holders[part, name].add(key)
        self._naming = {part: self._compare_rename_names(part) for part in SubjectType}
        self._transient = {part: self._find_transient_names(part) for part in SubjectType}

    def list_names(self, part: SubjectType, key: int) -> set[str]:
        """Return the names that the team, repository or user with this id had in the period."""
        return set(self._names.get((part, key), ())) - {""}

    def list_possible_names(self, part: SubjectType, key: int) -> set[str]:
        """Return every name that the team, repository or user with this id may have had.

        If it was renamed, that includes names which only the audit log shows.
        """
        names = self.list_names(part, key)
        changed = len(self._names.get((part, key), ())) > 1
        if changed or any(self._list_renames(part, name) for name in names):
            return names | self._transient[part]
        return names

    def resolve(self, part: SubjectType, event: AuditEvent) -> int | None:
        """Return the id of the team, repository or user in an event, or None if it is in doubt."""
        if event.get_id(part):
            return event.get_id(part)
        name = event.get_name(part)
        holders = self._holders.get((part, name), set())
        changes = self.log.name_events.get((part, name), [])
        within = [x for x in changes if self._start <= x.at <= self._end]
        # For an event just outside the period, those from the period up to the event itself.
        beyond = [x for x in changes if event.at <= x.at < self._start]
        beyond += [x for x in changes if self._end < x.at <= event.at]
        if len(holders) == 1 and self._is_only_holder(part, name, event, [*within, *beyond]):
            return next(iter(holders))
        if beyond or not within:
            return None
        own = event.operation if event.kind in _CREATIONS else None
        found = set()
        if event.at <= within[0].at and own is not Operation.ADD:
            found |= {key for key in holders if self._names[part, key][0] == name}
        if event.at >= within[-1].at and own is not Operation.REMOVE:
            found |= {key for key in holders if self._names[part, key][-1] == name}
        return found.pop() if len(found) == 1 else None

    def find_rename_events(self, diff: Diff) -> list[AuditEvent]:
        """Return the audit log events that may have made a recorded rename, oldest first.

        GitHub does not say whether it logs a team's rename under the old name or the new one.
        """
        part = RENAMES[diff.kind]
        old, new = get_name(diff, part), _get_new_name(diff)
        under_old, under_new = self._list_renames(part, old)[:1], self._list_renames(part, new)
        if self._naming[part] > 0 or old == new:
            return under_new
        # Under old names, a short-lived name may belong to a later rename of the same thing.
        if self._naming[part] < 0:
            others = self._transient[part] - {before for before, _ in self._renames[part]}
            return [] if any(self._list_renames(part, x) for x in others) else under_old
        name = old if under_old else new
        in_doubt = (under_old and under_new) or len(self._holders[part, name]) > 1
        return [] if in_doubt else under_old or under_new

    def _add_name_change(self, diff: Diff) -> None:
        """If a change renames, creates or deletes something, add that to its list of names."""
        if part := RENAMES.get(diff.kind):
            old, new = get_name(diff, part), _get_new_name(diff)
            self._renames[part].append((old, new))
        elif part := _CREATIONS.get(diff.kind):
            old, new = ("", get_name(diff, part)) if diff.adds else (get_name(diff, part), "")
        else:
            return
        self._names.setdefault((part, get_id(diff, part)), [old]).append(new)

    def _add_names(self, diff: Diff) -> None:
        """Note the names that a recorded change uses for its team, repository and user."""
        for part in SubjectType:
            if key := get_id(diff, part):
                name = get_name(diff, part)
                names = self._names.setdefault((part, key), [name])
                if name not in names:  # GitHub chose a different slug than predicted.
                    names.append(name)

    def _list_renames(self, part: SubjectType, name: str) -> list[AuditEvent]:
        """Return the audit log's rename events in this period that are logged under a name."""
        return [
            event
            for event in self.log.name_events.get((part, name), ())
            if event.kind in RENAMES
            and event.get_name(part) == name
            and self._is_near_period(event)
        ]

    def _find_transient_names(self, part: SubjectType) -> set[str]:
        """Find the names that were used only briefly, between two saved states.

        They have more create, rename or delete events than the recorded changes explain.
        """
        known: Counter[tuple[str, Operation]] = Counter()
        for names in (names for (of, _), names in self._names.items() if of is part):
            for before, after in pairwise(names):
                if before and after:
                    known[before if self._naming[part] < 0 else after, Operation.CHANGE] += 1
                else:
                    known[before or after, Operation.REMOVE if before else Operation.ADD] += 1
        logged = Counter(
            (name, event.operation)
            for (of, name), events in self.log.name_events.items()
            for event in events
            if of is part and event.get_name(part) == name and self._is_near_period(event)
        )
        return {name for name, _ in logged - known}

    def _is_near_period(self, event: AuditEvent) -> bool:
        """Return whether an event is in the period, give or take the allowance for clock skew."""
        return self._start - CLOCK_TOLERANCE <= event.at <= self._end + CLOCK_TOLERANCE

    def _compare_rename_names(self, part: SubjectType) -> int:
        """Return a positive number if the audit log lists renames under the new name.

        It is negative if the log uses the old name, and 0 if that is unclear.
        """
        pairs = [[self._list_renames(part, name) for name in pair] for pair in self._renames[part]]
        if any(event.old_name for pair in pairs for events in pair for event in events):
            return 1
        return sum(bool(under_new) - bool(under_old) for under_old, under_new in pairs)

    def _is_only_holder(
        self, part: SubjectType, name: str, event: AuditEvent, changes: list[AuditEvent]
    ) -> bool:
        """Return whether only one team, repository or user had the name that `event` uses.

        That is so if its known history explains all of `changes`, which are the audit log's create,
        rename and delete events for the name.
        """
        (key,) = self._holders[part, name]
        names = self._names[part, key]
        expected: Counter[Operation] = Counter()
        for before, after in pairwise(names):
            if after == name:
                expected[Operation.CHANGE if before else Operation.ADD] += 1
            elif before == name and not after:
                expected[Operation.REMOVE] += 1
        renames = [x for x in changes if x.kind in RENAMES]
        too_early = names[0] != name and any(event.at < rename.at for rename in renames)
        return not too_early and Counter(x.operation for x in changes) <= expected


def _get_new_name(diff: Diff) -> str:
    """Return the name that a recorded rename gave, spelled as in the audit log."""
    return slugify_team_name(diff.after) if diff.kind is DiffKind.NAME else diff.after.lower()


def list_related_events(diff: Diff, entry: TimelineEntry, names: NameResolver) -> list[AuditEvent]:
    """Return the audit log events that may have caused a recorded change, oldest first.

    An event's actor is left empty if it may be about something else with the same name.
    """
    if diff.kind in RENAMES:
        events = [replace(x, values=(diff.after.lower(),)) for x in names.find_rename_events(diff)]
    else:
        ids = {part: get_id(diff, part) for part in SUBJECT_TYPES[diff.kind]}
        direct = _find_events(diff.kind, ids, names)
        events = [event for event in direct if event.action != REMOVE_OUTSIDE_COLLABORATOR]
        events += _list_indirect_events(diff, entry, names)
    start, end = diff.earliest - CLOCK_TOLERANCE, diff.time + CLOCK_TOLERANCE
    events = [event for event in events if start <= event.at <= end]
    return sorted(events, key=lambda event: (event.at, event.operation, event.actor, event.values))


def _find_events(
    kind: DiffKind, ids: Mapping[SubjectType, int], names: NameResolver
) -> Iterator[AuditEvent]:
    """Yield the audit log events of one kind that may be about this team, repository or user.

    An event's actor is left empty unless the match is certain.
    """
    created_or_deleted = kind in _EXISTENCE_KINDS.values()
    list_names = names.list_names if created_or_deleted else names.list_possible_names
    for subject in product(*([key, *list_names(part, key)] for part, key in ids.items())):
        for event in names.log.by_subject.get((kind, *subject), ()):
            found = [(names.resolve(part, event), key) for part, key in ids.items()]
            if all(resolved in (None, key) for resolved, key in found):
                yield event if all(resolved for resolved, _ in found) else replace(event, actor="")


def _list_indirect_events(
    diff: Diff, entry: TimelineEntry, names: NameResolver
) -> list[AuditEvent]:
    """Return the audit log events that affect a role or membership indirectly.

    Deleting its team is one. If its team, repository or person was removed with no known event, any
    removal may have come first, so the result is empty.
    """
    parts = SUBJECT_TYPES[diff.kind]
    events = []
    for part in parts:
        keys = [get_id(diff, part)] if len(parts) > 1 else []
        keys += _iter_deleted_parents(diff, entry, names) if part is SubjectType.TEAM else []
        found = [
            replace(event, indirect_operation=operation, values=())
            for key in keys
            for event in _find_events(_EXISTENCE_KINDS[part], {part: key}, names)
            if (operation := _get_indirect_operation(event, part))
        ]
        removed = any(event.operation in INDIRECT_REMOVALS for event in found)
        if not removed and (part, get_id(diff, part)) in names.removed:
            return []
        events += found
    return events


def _iter_deleted_parents(diff: Diff, entry: TimelineEntry, names: NameResolver) -> Iterator[int]:
    """Yield the ids of the ancestors that were deleted along with a team, nearest first.

    Stops at a team that the audit log shows was moved.
    """
    parents = {record.id: record.settings.parent_id for record in entry.lost}
    team_id = diff.team_id
    while (parent_id := parents.get(team_id)) and parent_id in parents:
        moves = _find_events(DiffKind.PARENT, {SubjectType.TEAM: team_id}, names)
        if any(event.at >= diff.earliest for event in moves):
            return
        yield (team_id := parent_id)


def _get_indirect_operation(event: AuditEvent, part: SubjectType) -> Operation | None:
    """Return what an event on a team, repository or user does to access that depends on it."""
    if event.operation is Operation.REMOVE:
        return Operation.USER_REMOVED if part is SubjectType.USER else Operation.CONTAINER_DELETED
    if event.operation is Operation.ADD and part is SubjectType.USER:
        return Operation.USER_RESTORED if event.action == RESTORE_MEMBER else Operation.USER_ADDED
    return None
