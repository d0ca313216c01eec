"""Resolves a name in the audit log to the team, repository or person that had it at the time.

The log gives names and seldom ids, and a name can change, or pass to something else, between two
checkpoints. The checkpoints say who had it at each end. The log's create, rename and delete events
say when it changed hands.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from dashboard.org.history.audit_events import (
    ACTIONS,
    SUBJECT_TYPES,
    Event,
    Operation,
    SubjectType,
    get_id,
    get_name,
)
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.references.team_references import slugify_team_name

# Allows for checkpoints that lag behind a change, and for clock skew with GitHub.
CLOCK_TOLERANCE = timedelta(minutes=1)

RENAMES = {
    LineKind.NAME: SubjectType.TEAM,
    LineKind.REPO_NAME: SubjectType.REPO,
    LineKind.LOGIN: SubjectType.USER,
}
_CREATIONS = {LineKind.TEAM: SubjectType.TEAM, LineKind.REPO: SubjectType.REPO}

Name = tuple[SubjectType, str]


def index_name_events(events: Iterable[Event]) -> dict[Name, list[Event]]:
    """Group the events that create, rename or delete something by each name that they give."""
    found = defaultdict(list)
    for event in sorted(events, key=lambda event: event.at):
        kind = ACTIONS[event.action][0]
        if kind in RENAMES or kind in _CREATIONS:
            (part,) = SUBJECT_TYPES[kind]
            for name in {event.get_name(part), event.old_name} - {""}:
                found[part, name].append(event)
    return dict(found)


class NameResolver:
    """Resolves audit log names to ids for one period, given its timeline lines, oldest first."""

    def __init__(
        self,
        lines: Sequence[Line],
        name_events: dict[Name, list[Event]],
        start: datetime,
        end: datetime,
    ) -> None:
        self._name_events, self._start, self._end = name_events, start, end
        # Each id's names, oldest first. An empty name means that it did not exist.
        self._names: dict[tuple[SubjectType, int], list[str]] = {}
        self._renames: dict[SubjectType, list[tuple[str, str]]] = defaultdict(list)
        for line in lines:
            self._add_name_change(line)
        for line in lines:
            self._add_names(line)
        self._removed = {
            (part, get_id(line, part))
            for line in lines
            if line.kind in (*_CREATIONS, LineKind.STANDING) and line.removes
            for part in SUBJECT_TYPES[line.kind]
        }
        self._holders: dict[Name, set[int]] = defaultdict(set)
        for (part, key), names in self._names.items():
            for name in names:
                self._holders[part, name].add(key)
        self._naming = {part: self._compare_rename_names(part) for part in SubjectType}
        self._transient = {part: self._find_transient_names(part) for part in SubjectType}

    def was_removed(self, part: SubjectType, key: int) -> bool:
        """Whether a team, a repository or a member left the organization in the period."""
        return (part, key) in self._removed

    def list_names(self, part: SubjectType, key: int) -> set[str]:
        """Return the names that something is known to have had in the period."""
        return set(self._names.get((part, key), ())) - {""}

    def list_possible_names(self, part: SubjectType, key: int) -> set[str]:
        """Return a subject's known names, plus short-lived ones if it may have been renamed."""
        names = self.list_names(part, key)
        changed = len(self._names.get((part, key), ())) > 1
        if changed or any(self._list_renames(part, name) for name in names):
            return names | self._transient[part]
        return names

    def resolve(self, part: SubjectType, event: Event) -> int | None:
        """Return the id of the team, repository or user in an event, or None if it is in doubt."""
        if event.get_id(part):
            return event.get_id(part)
        name = event.get_name(part)
        holders = self._holders.get((part, name), set())
        changes = self._name_events.get((part, name), [])
        within = [x for x in changes if self._start <= x.at <= self._end]
        # For an event just outside the period, those from the period up to the event itself.
        beyond = [
            x for x in changes if event.at <= x.at < self._start or self._end < x.at <= event.at
        ]
        if len(holders) == 1 and self._is_only_holder(part, name, event, [*within, *beyond]):
            return next(iter(holders))
        if beyond or not within:
            return None
        kind, operation = ACTIONS[event.action]
        own = operation if kind in _CREATIONS else None
        found = set()
        if event.at <= within[0].at and own is not Operation.ADD:
            found |= {key for key in holders if self._names[part, key][0] == name}
        if event.at >= within[-1].at and own is not Operation.REMOVE:
            found |= {key for key in holders if self._names[part, key][-1] == name}
        return found.pop() if len(found) == 1 else None

    def find_rename_events(self, line: Line) -> list[Event]:
        """Return the events that may have made a rename, oldest first.

        GitHub does not say whether it logs a team's rename under the old name or the new one.
        """
        part = RENAMES[line.kind]
        old, new = get_name(line, part), _get_new_name(line)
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

    def _add_name_change(self, line: Line) -> None:
        if part := RENAMES.get(line.kind):
            old, new = get_name(line, part), _get_new_name(line)
            self._renames[part].append((old, new))
        elif part := _CREATIONS.get(line.kind):
            old, new = ("", get_name(line, part)) if line.adds else (get_name(line, part), "")
        else:
            return
        self._names.setdefault((part, get_id(line, part)), [old]).append(new)

    def _add_names(self, line: Line) -> None:
        for part in SubjectType:
            if key := get_id(line, part):
                name = get_name(line, part)
                names = self._names.setdefault((part, key), [name])
                if name not in names:  # GitHub chose a different slug than predicted.
                    names.append(name)

    def _list_renames(self, part: SubjectType, name: str) -> list[Event]:
        return [
            event
            for event in self._name_events.get((part, name), ())
            if ACTIONS[event.action][0] in RENAMES
            and event.get_name(part) == name
            and self._is_near_period(event)
        ]

    def _find_transient_names(self, part: SubjectType) -> set[str]:
        """Find short-lived names: those with more audit log events than the timeline explains."""
        known: Counter[tuple[str, Operation]] = Counter()
        for names in (names for (of, _), names in self._names.items() if of is part):
            for before, after in pairwise(names):
                if before and after:
                    known[before if self._naming[part] < 0 else after, Operation.CHANGE] += 1
                else:
                    known[before or after, Operation.REMOVE if before else Operation.ADD] += 1
        logged = Counter(
            (name, ACTIONS[event.action][1])
            for (of, name), events in self._name_events.items()
            for event in events
            if of is part and event.get_name(part) == name and self._is_near_period(event)
        )
        return {name for name, _ in logged - known}

    def _is_near_period(self, event: Event) -> bool:
        return self._start - CLOCK_TOLERANCE <= event.at <= self._end + CLOCK_TOLERANCE

    def _compare_rename_names(self, part: SubjectType) -> int:
        """Return a positive number if the log has renames under new names, negative if old."""
        pairs = [[self._list_renames(part, name) for name in pair] for pair in self._renames[part]]
        if any(event.old_name for pair in pairs for events in pair for event in events):
            return 1
        return sum(bool(under_new) - bool(under_old) for under_old, under_new in pairs)

    def _is_only_holder(
        self, part: SubjectType, name: str, event: Event, changes: list[Event]
    ) -> bool:
        """Return whether a name's one known holder explains every event about that name."""
        (key,) = self._holders[part, name]
        names = self._names[part, key]
        expected: Counter[Operation] = Counter()
        for before, after in pairwise(names):
            if after == name:
                expected[Operation.CHANGE if before else Operation.ADD] += 1
            elif before == name and not after:
                expected[Operation.REMOVE] += 1
        renames = [x for x in changes if ACTIONS[x.action][0] in RENAMES]
        too_early = names[0] != name and any(event.at < rename.at for rename in renames)
        return not too_early and Counter(ACTIONS[x.action][1] for x in changes) <= expected


def _get_new_name(line: Line) -> str:
    return slugify_team_name(line.after) if line.kind is LineKind.NAME else line.after.lower()
