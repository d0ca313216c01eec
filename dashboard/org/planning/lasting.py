"""What is left once temporary access has ended. Only that can make up for lasting access."""

from collections.abc import Iterator, Sequence

from dashboard.org.access.paths import person_role
from dashboard.org.edits import NO_TEAM, Edit
from dashboard.org.edits.team_records import Endings
from dashboard.org.learning.facts import CollaboratorSeen, Fact, GrantsSeen, MemberSeen, learn
from dashboard.org.model import Grant, Org
from dashboard.org.planning.impact import Impact
from dashboard.org.roles import Role, strength
from dashboard.org.wording import listed


def lasting(org: Org, endings: Endings) -> Org:
    return learn(org, _ended(org, endings))


def kept_only_for_a_time(
    before: Org, after: Org, edits: Sequence[Edit], impact: Impact, endings: Endings
) -> list[str]:
    """A note on those who would lose lasting access, though a temporary path hides that for now."""
    edited = {(edit.subject.team_id, edit.subject.target) for edit in edits}
    then = lasting(before, endings)
    later = lasting(after, {key: end for key, end in endings.items() if key not in edited})
    found = [
        (person.login, shift.repo.name)
        for shift in (*impact.kept, *impact.losses)
        for person in shift.people
        if strength(person_role(later, person, later.repos[shift.repo.id]))
        < min(strength(shift.after), strength(person_role(then, person, then.repos[shift.repo.id])))
    ]
    if not found:
        return []
    people, repos = (
        listed(sorted(set(names), key=str.lower)) for names in zip(*found, strict=True)
    )
    return [f"What is left to {people} on {repos} is temporary, and will end."]


def _ended(org: Org, endings: Endings) -> Iterator[Fact]:
    for (team_id, target), ending in endings.items():
        ids = {what: int(key) for what, key in (part.split(":") for part in target.split(","))}
        person = org.people.get(ids.get("person", 0))
        grant = Grant(ending.then) if isinstance(ending.then, Role) else None
        if person and team_id == NO_TEAM:
            yield CollaboratorSeen(ids["repo"], person, grant)
        elif person:
            yield MemberSeen(team_id, person, str(ending.then) if ending.then else None)
        elif "person" not in ids:
            yield GrantsSeen(team_id, {ids["repo"]: grant})
