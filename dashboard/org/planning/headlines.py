"""The one sentence that sums up what a change does to access."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, TypeVar

from dashboard.org.roles import strength
from dashboard.org.wording import counted, format_utc, join_names, join_with_or

if TYPE_CHECKING:
    from dashboard.org.planning.impact import Impact, RoleChange

T = TypeVar("T")
K = TypeVar("K")

# Up to this many are named in the sentence.
FEW_PEOPLE = FEW_ROLES = 3
FEW_TIMES = 2

_PAST = ("gained", "lost")


def write_headline(impact: Impact, *, past: bool) -> str:
    """Summarize who gains, loses and keeps access, as in "ann gains write on api"."""
    now = [
        *_describe_roles(impact.gains, "gained" if past else "gain"),
        *_describe_roles(impact.losses, "lost" if past else "lose"),
    ]
    later = [*_describe_later_gains(impact.later_gains)]
    later += _describe_later_losses(impact.later_losses)
    invited = list(_describe_acceptance(impact))
    if not (now or invited or impact.later_gains):
        now = [f"Nobody's access to a repository changes{' now' if later else ''}"]
    if kept := impact.kept:
        who, where = _name_people(kept, "keep"), _name_repos(kept)
        now.append(f"{who} access to {where} through {_name_sources(kept)}")
    clauses = [*now, *later]
    sentences = ["; ".join(clauses)] if clauses else []
    if invited:
        sentences.append(f"Once they accept the invitation, {'; '.join(invited)}")
    readable = [loss.repo for loss in impact.losses if _is_read_by_visibility(loss)]
    for visibility, readers in (("public", "Anyone"), ("internal", "Members")):
        if names := sorted({repo.name for repo in readable if repo.visibility == visibility}):
            verb = "are" if names[1:] else "is"
            sentences.append(
                f"{readers} can still read {join_names(names)}, which {verb} {visibility}"
            )
    return ". ".join(sentences) + "."


def get_affected_ids(changes: Iterable[RoleChange]) -> set[int]:
    """Return the ids of the people or teams whose role changes."""
    lists = {id(change.who): change.who for change in changes}
    return {who.id for group in lists.values() for who in group}


def _is_read_by_visibility(change: RoleChange) -> bool:
    """Whether the only access left is reading a repository because it is public or internal."""
    return change.through == f"its {change.repo.visibility} visibility"


def _name_sources(changes: list[RoleChange]) -> str:
    """Name the sources that still give people access, or say "other sources" if there are many."""
    sources = sorted({change.through for change in changes})
    if len({change.repo.id for change in changes}) > 1:
        own = {change.through for change in changes if _is_read_by_visibility(change)}
        sources = [text.removeprefix("its ") if text in own else text for text in sources]
    return join_names(sources) if len(sources) <= 2 else "other sources"


def _describe_acceptance(impact: Impact) -> Iterator[str]:
    """Yield clauses that say what invited people gain once they accept."""
    yield from _describe_roles(impact.on_acceptance, "gain")
    if impact.new_members and impact.base_role:
        who = join_names([person.login for person in impact.new_members])
        verb = "gain" if impact.new_members[1:] else "gains"
        yield f"{who} {verb} {impact.base_role} on every repository, which is the base permission"


def _describe_later_gains(changes: list[RoleChange]) -> Iterator[str]:
    """Yield clauses that say who keeps access that would have expired, and until when."""
    by_end = _group_by(changes, lambda change: change.until)
    if len(by_end) > FEW_TIMES:
        yield f"{_name_people(changes, 'keep')} access to {_name_repos(changes)} for longer"
        return
    for until, some in by_end.items():
        span = f"until {format_utc(until)}" if until else "with no expiration"
        yield from (f"{said} {span}" for said in _describe_roles(some, "keep"))


def _describe_later_losses(changes: list[RoleChange]) -> Iterator[str]:
    """Yield clauses that say who loses a role when temporary access expires, and when."""
    by_start = _group_by(changes, lambda change: change.at)
    if len(by_start) > FEW_TIMES:
        first = format_utc(min(filter(None, by_start)))
        who = _name_people(changes, "lose")
        yield f"{who} some access to {_name_repos(changes)}, starting on {first}"
        return
    for at, some in by_start.items():
        assert at
        for said in _describe_roles(some, "lose"):
            yield f"{said} when temporary access expires on {format_utc(at)}"


def _group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _name_people(changes: list[RoleChange], verb: str) -> str:
    """Name or count the people affected, followed by the verb: "ann gains", "5 people gain"."""
    count = len(get_affected_ids(changes))
    who = counted(count, "person")
    if count <= FEW_PEOPLE:
        who = join_names(
            sorted({p.login for change in changes for p in change.people}, key=str.lower)
        )
    return f"{who} {verb}{'s' if count == 1 and verb not in _PAST else ''}"


def _describe_roles(changes: list[RoleChange], verb: str) -> list[str]:
    """Return clauses such as "ann gains write on api". Many roles become "some access"."""
    role_of = attrgetter("before" if verb in ("lose", "lost") else "after")
    by_role = _group_by(sorted(changes, key=lambda change: -strength(role_of(change))), role_of)
    # A preview lists its changes below the sentence. History has only the sentence.
    if len(by_role) > FEW_ROLES * (2 if verb in _PAST else 1):
        whole = [s for s in changes if s.after is None and s.repo.visibility == "private"]
        if not whole:
            return [f"{_name_people(changes, verb)} some access to {_name_repos(changes)}"]
        rest = [s for s in changes if s.after or s.repo.visibility != "private"]
        everything = f"{_name_people(whole, verb)} all access to {_name_repos(whole)}"
        return [everything, *_describe_roles(rest, verb)]
    by_people = _group_by(by_role, lambda role: frozenset(get_affected_ids(by_role[role])))
    clauses = []
    for roles in by_people.values():
        *first, last = (f"{role} on {_name_repos(by_role[role])}" for role in roles)
        joint = ", and " if " and " in " ".join([*first, last]) else " and "
        what = joint.join(filter(None, [", ".join(first), last]))
        clauses.append(f"{_name_people(by_role[roles[0]], verb)} {what}")
    return clauses


def _name_repos(changes: list[RoleChange]) -> str:
    """Name or count the repositories affected. Join with "or" if their people differ."""
    repos = sorted({change.repo.name for change in changes})
    if len(repos) > 3:
        return counted(len(repos), "repository")
    people = {
        frozenset(get_affected_ids(s for s in changes if s.repo.name == name)) for name in repos
    }
    return join_names(repos) if len(people) == 1 else join_with_or(repos)
