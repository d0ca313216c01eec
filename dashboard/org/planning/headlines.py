"""The one sentence that sums up what a change does to access."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from dashboard.org.roles import Role, strength
from dashboard.org.wording import counted, format_utc, join_names, join_with_or

if TYPE_CHECKING:
    from dashboard.org.planning.impact import Impact, RoleChange

# Up to this many are named in the sentence.
FEW_PEOPLE = FEW_ROLES = 3
FEW_TIMES = 2

_PAST = ("gained", "lost")


def write_headline(impact: Impact, *, past: bool) -> str:
    now = [
        *_clauses(impact.gains, "gained" if past else "gain", lambda shift: shift.after),
        *_clauses(impact.losses, "lost" if past else "lose", lambda shift: shift.before),
    ]
    later = [
        *_describe_later_gains(impact.later_gains),
        *_describe_later_losses(impact.later_losses),
    ]
    invited = list(_describe_acceptance(impact))
    kept = list(_describe_kept(impact.kept))
    if not (now or invited or impact.later_gains):
        now = [f"Nobody's access to a repository changes{' now' if later else ''}"]
    clauses = [*now, *kept, *later]
    sentences = ["; ".join(clauses)] if clauses else []
    if invited:
        sentences.append(f"Once they accept the invitation, {'; '.join(invited)}")
    for visibility, readers in (("public", "Anyone"), ("internal", "Members")):
        readable = [
            shift
            for shift in impact.losses
            if _is_read_by_visibility(shift) and shift.repo.visibility == visibility
        ]
        if names := sorted({shift.repo.name for shift in readable}):
            verb = "are" if names[1:] else "is"
            sentences.append(
                f"{readers} can still read {join_names(names)}, which {verb} {visibility}"
            )
    return ". ".join(sentences) + "."


def get_affected_ids(shifts: Iterable[RoleChange]) -> set[int]:
    """Return the ids of the people or teams whose role changes."""
    lists = {id(shift.who): shift.who for shift in shifts}
    return {who.id for group in lists.values() for who in group}


def _is_read_by_visibility(shift: RoleChange) -> bool:
    return shift.through == f"its {shift.repo.visibility} visibility"


def _sources(shifts: list[RoleChange]) -> str:
    sources = sorted({shift.through for shift in shifts})
    if len({shift.repo.id for shift in shifts}) > 1:
        own = {shift.through for shift in shifts if _is_read_by_visibility(shift)}
        sources = [text.removeprefix("its ") if text in own else text for text in sources]
    return join_names(sources) if len(sources) <= 2 else "other sources"


def _describe_kept(kept: list[RoleChange]) -> Iterator[str]:
    if kept:
        yield f"{_people(kept, 'keep')} access to {_where(kept)} through {_sources(kept)}"


def _describe_acceptance(impact: Impact) -> Iterator[str]:
    yield from _clauses(impact.on_acceptance, "gain", lambda shift: shift.after)
    if impact.new_members and impact.base_role:
        who = join_names([person.login for person in impact.new_members])
        verb = "gain" if impact.new_members[1:] else "gains"
        yield f"{who} {verb} {impact.base_role} on every repository, which is the base permission"


def _describe_later_gains(shifts: list[RoleChange]) -> Iterator[str]:
    by_end = _group_by_time(shifts, lambda shift: shift.until)
    if len(by_end) > FEW_TIMES:
        yield f"{_people(shifts, 'keep')} access to {_where(shifts)} for longer"
        return
    for until, some in by_end.items():
        span = f"until {format_utc(until)}" if until else "with no expiration"
        yield from (f"{said} {span}" for said in _clauses(some, "keep", lambda shift: shift.after))


def _describe_later_losses(shifts: list[RoleChange]) -> Iterator[str]:
    by_start = _group_by_time(shifts, lambda shift: shift.at)
    if len(by_start) > FEW_TIMES:
        first = format_utc(min(filter(None, by_start)))
        yield f"{_people(shifts, 'lose')} some access to {_where(shifts)}, starting on {first}"
        return
    for at, some in by_start.items():
        assert at
        for said in _clauses(some, "lose", lambda shift: shift.before):
            yield f"{said} when temporary access expires on {format_utc(at)}"


def _group_by_time(
    shifts: list[RoleChange], time_of: Callable[[RoleChange], datetime | None]
) -> dict[datetime | None, list[RoleChange]]:
    groups = defaultdict(list)
    for shift in shifts:
        groups[time_of(shift)].append(shift)
    return groups


def _people(shifts: list[RoleChange], verb: str) -> str:
    count = len(get_affected_ids(shifts))
    who = counted(count, "person")
    if count <= FEW_PEOPLE:
        who = join_names(sorted({p.login for shift in shifts for p in shift.people}, key=str.lower))
    return f"{who} {verb}{'s' if count == 1 and verb not in _PAST else ''}"


def _clauses(
    shifts: list[RoleChange], verb: str, role_of: Callable[[RoleChange], Role | None]
) -> list[str]:
    """Say who gains or loses which role on which repositories, in at most a line or two."""
    by_role: dict[Role | None, list[RoleChange]] = defaultdict(list)
    for shift in sorted(shifts, key=lambda shift: -strength(role_of(shift))):
        by_role[role_of(shift)].append(shift)
    # A preview lists its shifts below the sentence. History has only the sentence.
    if len(by_role) > FEW_ROLES * (2 if verb in _PAST else 1):
        whole = [s for s in shifts if s.after is None and s.repo.visibility == "private"]
        if not whole:
            return [f"{_people(shifts, verb)} some access to {_where(shifts)}"]
        rest = [s for s in shifts if s.after or s.repo.visibility != "private"]
        return [
            f"{_people(whole, verb)} all access to {_where(whole)}",
            *_clauses(rest, verb, role_of),
        ]
    by_people: dict[frozenset[int], list[Role | None]] = defaultdict(list)
    for role, some in by_role.items():
        by_people[frozenset(get_affected_ids(some))].append(role)
    clauses = []
    for roles in by_people.values():
        *first, last = (f"{role} on {_where(by_role[role])}" for role in roles)
        joint = ", and " if " and " in " ".join([*first, last]) else " and "
        what = joint.join(filter(None, [", ".join(first), last]))
        clauses.append(f"{_people(by_role[roles[0]], verb)} {what}")
    return clauses


def _where(shifts: list[RoleChange]) -> str:
    repos = sorted({shift.repo.name for shift in shifts})
    if len(repos) > 3:
        return counted(len(repos), "repository")
    people = {
        frozenset(get_affected_ids(s for s in shifts if s.repo.name == name)) for name in repos
    }
    return join_names(repos) if len(people) == 1 else join_with_or(repos)
