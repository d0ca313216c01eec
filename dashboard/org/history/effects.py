"""Computes who gained or lost repository access through a timeline entry, and flags risks.

The order of changes between two checkpoints is unknown. So a source of access counts as a gain if
it gives more than the person had before all the changes, and as a loss if it gave more than they
have after all of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import lru_cache

from msgspec import Struct

from dashboard.org.access.access_sources import (
    best_role,
    iter_team_sources,
    list_person_sources,
    team_repo_ids,
)
from dashboard.org.history.lines import AT_MOST, Line, LineKind
from dashboard.org.model import Org, Person, Team
from dashboard.org.planning.impact import Impact, RoleChange
from dashboard.org.roles import ADMIN, NO_ROLE, Role, built_in_role, covers
from dashboard.org.wording import counted

NO_EFFECT = "Nobody's access to a repository changed."
HIDDEN_EFFECT = (
    "GitHub does not show this role, because other access overlaps it. If it is a custom role, "
    "access may have changed."
)
_READERS = {"public": "Anyone", "internal": "The enterprise's members"}

# The ids of some people, and the roles that one source gives them, by repository id.
AccessGiven = tuple[Iterable[int], Mapping[int, Iterable[Role]]]


class Risk(StrEnum):
    """A kind of change that owners are alerted to, most severe first.

    The values are stored, so never change them.
    """

    OWNER = "owner"
    BASE = "base"
    PUBLIC = "public"
    OUTSIDER = "outsider"
    ADMIN = "admin"

    @property
    def label(self) -> str:
        return {
            Risk.OWNER: "New owner",
            Risk.BASE: "Higher base permission",
            Risk.PUBLIC: "Repository made public",
            Risk.OUTSIDER: "Outside collaborator on a private repository",
            Risk.ADMIN: "New admin",
        }[self]


class Effect(Struct, frozen=True, array_like=True, gc=False):
    """How a timeline entry changed people's access: a sentence, risks, and who was affected.

    Fields are stored by position, so add new ones last.
    """

    sentence: str
    risks: tuple[Risk, ...] = ()
    # The people whose access changed, and the repositories affected.
    person_ids: tuple[int, ...] = ()
    repo_ids: tuple[int, ...] = ()
    everyone: bool = False
    every_repo: bool = False

    @property
    def severity(self) -> int:
        """A sort key that is higher for more severe risks, and 0 for none."""
        return len(Risk) - list(Risk).index(self.risks[0]) if self.risks else 0


def compute_effect(lines: Sequence[Line], before: Org, after: Org) -> Effect:
    """Compute who gained or lost access through these lines, and which risks they raise."""
    gains = _list_access_changes(lines, after, before, gaining=True)
    losses = _list_access_changes(lines, before, after, gaining=False)
    broad = [said for line in lines if (said := _describe_broad_change(line, before, after))]
    itemized = [Impact([], gains, losses, []).write_headline(past=True)] if gains or losses else []
    risks = {risk for line in lines for risk in _find_risks(line, after)}
    # The creator of a repository is always its admin, so that is not flagged.
    if lines[0].kind is not LineKind.REPO and (
        any(shift.after == ADMIN for shift in gains) or any(map(_gives_team_admin, lines))
    ):
        risks.add(Risk.ADMIN)
    unsure = bool(after.custom_roles) and any(map(_may_hide_custom_role, lines))
    return Effect(
        " ".join([*broad[:3], *itemized]) or (HIDDEN_EFFECT if unsure else NO_EFFECT),
        tuple(risk for risk in Risk if risk in risks),
        tuple(sorted({person.id for shift in (*gains, *losses) for person in shift.people})),
        tuple(sorted({shift.repo.id for shift in (*gains, *losses)})),
        everyone=any(
            x.kind in (LineKind.BASE, LineKind.ROLE) and _describe_broad_change(x, before, after)
            for x in lines
        ),
        every_repo=any(
            x.kind in (LineKind.BASE, LineKind.ROLE, LineKind.STANDING)
            and _describe_broad_change(x, before, after)
            for x in lines
        ),
    )


def _list_access_changes(
    lines: Sequence[Line], held: Org, other: Org, *, gaining: bool
) -> list[RoleChange]:
    """Return the access that the lines give in `held` and that people lack in `other`."""
    given_roles: dict[tuple[Person, ...], dict[int, set[Role]]] = defaultdict(
        lambda: defaultdict(set)
    )
    for line in lines:
        for person_ids, roles in _list_access_given(line, held):
            for alike in _group_by_sources(held, other, person_ids):
                for key, some in roles.items():
                    given_roles[alike][key].update(some)
    # By repository id and person: those roles, and the highest that the person has in `other`.
    uncovered: dict[tuple[int, Person], tuple[frozenset[Role], Role | None]] = {}
    for alike, by_repo in given_roles.items():
        person = other.people.get(alike[0].id)
        for key, given in by_repo.items():
            repo = other.repos.get(key)
            paths = list_person_sources(other, person, repo) if person and repo else []
            extra = frozenset(x for x in given if not any(covers(p.assured, x) for p in paths))
            has = best_role(paths)
            for one in alike if extra else ():
                earlier = uncovered.get((key, one))
                uncovered[key, one] = extra | earlier[0] if earlier else extra, has
    groups = defaultdict(list)
    for (key, one), (extra, has) in uncovered.items():
        for role in _drop_covered(extra):
            groups[key, *((has, role) if gaining else (role, has))].append(one)
    return [
        RoleChange(held.repos[key], old, new, people) for (key, old, new), people in groups.items()
    ]


@lru_cache(maxsize=256)
def _drop_covered(roles: frozenset[Role]) -> list[Role]:
    """Return the roles that no other role in the set includes, sorted by name."""
    kept = (x for x in roles if not any(covers(other, x) for other in roles - {x}))
    return sorted(kept, key=str)


def _group_by_sources(held: Org, other: Org, person_ids: Iterable[int]) -> list[tuple[Person, ...]]:
    """Group people who have the same sources of access in `other`, to compute each group once."""
    with_org_role = set().union(*(role.person_ids for role in other.org_roles))
    groups = defaultdict(list)
    for key in sorted(held.people.keys() & person_ids):
        alone = key in with_org_role or other.repos_shared_with(key)
        standing = other.people[key].standing if key in other.people else None
        teams = tuple(team.id for team in other.teams_of(key))
        groups[key if alone else 0, standing, teams].append(held.people[key])
    return [tuple(people) for people in groups.values()]


def _list_access_given(line: Line, org: Org) -> Iterator[AccessGiven]:
    """Yield the people a line gives access to in `org`, with their roles by repository."""
    team, repo = org.teams.get(line.team_id), org.repos.get(line.repo_id)
    match line.kind:
        case LineKind.MEMBER if (
            team and line.person_id in team.members and (line.adds or line.removes)
        ):
            yield [line.person_id], _get_team_roles(org, team)
        case LineKind.GRANT if team and repo:
            if (own := (team.grants or {}).get(repo.id)) and own.exact:
                yield org.all_members(team), {repo.id: [own.role]}
        case LineKind.INDIVIDUAL if repo:
            if (grant := (repo.collaborators or {}).get(line.person_id)) and grant.exact:
                yield [line.person_id], {repo.id: [grant.role]}
        case LineKind.PARENT if team and (parent := org.parent(team)):
            yield org.all_members(team), _get_team_roles(org, parent)
        case LineKind.ORG_ROLE:
            for held in org.org_roles:
                holds = line.team_id in held.team_ids or line.person_id in held.person_ids
                if holds and held.name in (line.before, line.after):
                    people = org.all_members(team) if team else [line.person_id]
                    yield people, dict.fromkeys(org.repos, (held.role,))


def _get_team_roles(org: Org, team: Team) -> dict[int, list[Role]]:
    """Return the roles that a team is certain to have, by repository id."""
    return {
        key: [role for path in iter_team_sources(org, team, key) if (role := path.assured)]
        for key in team_repo_ids(org, team) & org.repos.keys()
    }


def _describe_broad_change(line: Line, before: Org, after: Org) -> str:
    """Return a sentence for a change that affects everyone or every repository, or else ""."""
    if line.kind is LineKind.BASE:
        members = counted(len(after.members_by_login), "member")
        verb, role = (
            ("gained", line.after) if _raises_base_permission(line) else ("lost", line.before)
        )
        return f"{members} {verb} {role} on every repository, not counting other access."
    if line.kind is LineKind.VISIBILITY and "public" in (line.before, line.after):
        return f"{'Anyone can' if line.after == 'public' else 'The public can no longer'} read it."
    if line.kind is LineKind.VISIBILITY:
        if line.after == "internal":
            return "The enterprise's members can read it."
        return "It is no longer visible to everyone in the enterprise."
    if line.kind is LineKind.REPO and line.after in _READERS:
        return f"{_READERS[line.after]} can read it."
    if line.kind is LineKind.ROLE and line.before_id != line.after_id:
        verb = "gained" if line.after_id > line.before_id else "lost"
        return f"Everyone with this role {verb} access on the repositories where they have it."
    if line.kind is not LineKind.STANDING:
        return ""
    if "owner" in (line.before, line.after):
        verb = "gained" if line.after == "owner" else "lost"
        return f"{line.login} {verb} admin on every repository as an owner."
    base = (after if line.adds else before).base_permission
    verb = "gained" if line.adds else "lost"
    return f"{line.login} {verb} {base} on every repository." if base != NO_ROLE else ""


def _raises_base_permission(line: Line) -> bool:
    return not covers(built_in_role(line.before), built_in_role(line.after))


def _may_hide_custom_role(line: Line) -> bool:
    """Return whether the line's role is hidden by other access and could be a custom role.

    Admin includes every custom role, so a role hidden by admin does not count.
    """
    roles = (line.before, line.after) if line.kind in (LineKind.GRANT, LineKind.INDIVIDUAL) else ()
    return any(role.startswith(AT_MOST) and role != f"{AT_MOST}{ADMIN}" for role in roles)


def _gives_team_admin(line: Line) -> bool:
    """Return whether the line gives a team admin access.

    This counts even if the team is empty, or its members are already admins.
    """
    return line.kind is LineKind.GRANT and line.after == ADMIN.name


def _find_risks(line: Line, after: Org) -> Iterator[Risk]:
    """Yield the risks that one line raises, other than a new admin."""
    person, repo = after.people.get(line.person_id), after.repos.get(line.repo_id)
    if line.kind is LineKind.STANDING and line.after == "owner":
        yield Risk.OWNER
    elif line.kind is LineKind.BASE and _raises_base_permission(line):
        yield Risk.BASE
    elif line.kind is LineKind.VISIBILITY and line.after == "public":
        yield Risk.PUBLIC
    elif person and person.outside:
        stays = after.repos_shared_with(person.id) if line.kind is LineKind.STANDING else []
        gained = [repo] if repo and line.kind is LineKind.INDIVIDUAL and line.adds else []
        if not all(reached.public for reached in (*stays, *gained)):
            yield Risk.OUTSIDER
