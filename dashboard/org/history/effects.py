"""What some lines did to people's access.

The order of changes between two readings is not known. So a path counts as a gain where it gives
more than the person had before them all, and as a loss where it gave more than they have after.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import lru_cache

from msgspec import Struct

from dashboard.org.access.paths import best_role, person_paths, team_paths, team_repo_ids
from dashboard.org.history.lines import AT_MOST, Kind, Line
from dashboard.org.model import Org, Person, Team
from dashboard.org.planning.impact import Impact, Shift
from dashboard.org.roles import ADMIN, NO_ROLE, Role, built_in_role, covers
from dashboard.org.wording import counted

NO_EFFECT = "Nobody's access to a repository changed."
HIDDEN_EFFECT = (
    "GitHub hides the role under other access. If it is a custom role, it changed what is allowed."
)
_READERS = {"public": "Anyone", "internal": "The enterprise's members"}

# Some people's ids, and the roles that one path gives them by repository id.
Stake = tuple[Iterable[int], Mapping[int, Iterable[Role]]]


class Risk(StrEnum):
    """Stored for good. The gravest comes first."""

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
            Risk.OUTSIDER: "Outsider on a private repository",
            Risk.ADMIN: "New admin",
        }[self]


class Effect(Struct, frozen=True, array_like=True, gc=False):
    """Fields are stored by position, so new ones go last."""

    sentence: str
    risks: tuple[Risk, ...] = ()
    # Whose access changed, and to what.
    person_ids: tuple[int, ...] = ()
    repo_ids: tuple[int, ...] = ()
    everyone: bool = False
    every_repo: bool = False

    @property
    def gravity(self) -> int:
        return len(Risk) - list(Risk).index(self.risks[0]) if self.risks else 0


def effect_of(lines: Sequence[Line], before: Org, after: Org) -> Effect:
    gains = _shifts(lines, after, before, gaining=True)
    losses = _shifts(lines, before, after, gaining=False)
    sweeping = [said for line in lines if (said := _sweeping(line, before, after))]
    itemised = [Impact([], gains, losses, []).told(past=True)] if gains or losses else []
    risks = {risk for line in lines for risk in _risks(line, after)}
    # Whoever makes a repository is its admin, which is no news.
    if lines[0].kind is not Kind.REPO and (
        any(shift.after == ADMIN for shift in gains) or any(map(_makes_an_admin, lines))
    ):
        risks.add(Risk.ADMIN)
    unsure = bool(after.custom_roles) and any(map(_may_hide_custom_role, lines))
    return Effect(
        " ".join([*sweeping[:3], *itemised]) or (HIDDEN_EFFECT if unsure else NO_EFFECT),
        tuple(risk for risk in Risk if risk in risks),
        tuple(sorted({person.id for shift in (*gains, *losses) for person in shift.people})),
        tuple(sorted({shift.repo.id for shift in (*gains, *losses)})),
        everyone=any(
            x.kind in (Kind.BASE, Kind.ROLE) and _sweeping(x, before, after) for x in lines
        ),
        every_repo=any(
            x.kind in (Kind.BASE, Kind.ROLE, Kind.STANDING) and _sweeping(x, before, after)
            for x in lines
        ),
    )


def _shifts(lines: Sequence[Line], held: Org, other: Org, *, gaining: bool) -> list[Shift]:
    """Return the roles that the lines give in `held`, where nothing in `other` covers them."""
    at_stake: dict[tuple[Person, ...], dict[int, set[Role]]] = defaultdict(lambda: defaultdict(set))
    for line in lines:
        for person_ids, roles in _stakes(line, held):
            for alike in _alike(held, other, person_ids):
                for key, some in roles.items():
                    at_stake[alike][key].update(some)
    # By repository id and person: those roles, and the highest that the person has in `other`.
    uncovered: dict[tuple[int, Person], tuple[frozenset[Role], Role | None]] = {}
    for alike, by_repo in at_stake.items():
        person = other.people.get(alike[0].id)
        for key, given in by_repo.items():
            repo = other.repos.get(key)
            paths = person_paths(other, person, repo) if person and repo else []
            extra = frozenset(x for x in given if not any(covers(p.assured, x) for p in paths))
            has = best_role(paths)
            for one in alike if extra else ():
                earlier = uncovered.get((key, one))
                uncovered[key, one] = extra | earlier[0] if earlier else extra, has
    groups = defaultdict(list)
    for (key, one), (extra, has) in uncovered.items():
        for role in _drop_covered(extra):
            groups[key, *((has, role) if gaining else (role, has))].append(one)
    return [Shift(held.repos[key], old, new, people) for (key, old, new), people in groups.items()]


@lru_cache(maxsize=256)
def _drop_covered(roles: frozenset[Role]) -> list[Role]:
    """Return those of the roles that no other of them covers, by name."""
    kept = (x for x in roles if not any(covers(other, x) for other in roles - {x}))
    return sorted(kept, key=str)


def _alike(held: Org, other: Org, person_ids: Iterable[int]) -> list[tuple[Person, ...]]:
    """People with the same paths in `other`, so that each group is worked out once."""
    singled_out = set().union(*(role.person_ids for role in other.org_roles))
    groups = defaultdict(list)
    for key in sorted(held.people.keys() & person_ids):
        alone = key in singled_out or other.repos_shared_with(key)
        standing = other.people[key].standing if key in other.people else None
        teams = tuple(team.id for team in other.teams_of(key))
        groups[key if alone else 0, standing, teams].append(held.people[key])
    return [tuple(people) for people in groups.values()]


def _stakes(line: Line, org: Org) -> Iterator[Stake]:
    team, repo = org.teams.get(line.team_id), org.repos.get(line.repo_id)
    match line.kind:
        case Kind.MEMBER if team and line.person_id in team.members and (line.adds or line.removes):
            yield [line.person_id], _roles_of(org, team)
        case Kind.GRANT if team and repo:
            if (own := (team.grants or {}).get(repo.id)) and own.exact:
                yield org.all_members(team), {repo.id: [own.role]}
        case Kind.INDIVIDUAL if repo:
            if (grant := (repo.collaborators or {}).get(line.person_id)) and grant.exact:
                yield [line.person_id], {repo.id: [grant.role]}
        case Kind.PARENT if team and (parent := org.parent(team)):
            yield org.all_members(team), _roles_of(org, parent)
        case Kind.ORG_ROLE:
            for held in org.org_roles:
                holds = line.team_id in held.team_ids or line.person_id in held.person_ids
                if holds and held.name in (line.before, line.after):
                    people = org.all_members(team) if team else [line.person_id]
                    yield people, dict.fromkeys(org.repos, (held.role,))


def _roles_of(org: Org, team: Team) -> dict[int, list[Role]]:
    return {
        key: [role for path in team_paths(org, team, key) if (role := path.assured)]
        for key in team_repo_ids(org, team) & org.repos.keys()
    }


def _sweeping(line: Line, before: Org, after: Org) -> str:
    """What reaches every repository, or everyone, is said and not itemised."""
    if line.kind is Kind.BASE:
        members = counted(len(after.members_by_login), "member")
        verb, role = ("gained", line.after) if _base_rises(line) else ("lost", line.before)
        return f"{members} {verb} {role} on every repository, where nothing else gives it."
    if line.kind is Kind.VISIBILITY and "public" in (line.before, line.after):
        return f"{'Anyone can' if line.after == 'public' else 'The public can no longer'} read it."
    if line.kind is Kind.VISIBILITY:
        verb = "can" if line.after == "internal" else "can no longer all"
        return f"The enterprise's members {verb} read it."
    if line.kind is Kind.REPO and line.after in _READERS:
        return f"{_READERS[line.after]} can read it."
    if line.kind is Kind.ROLE and line.before_id != line.after_id:
        verb = "gained" if line.after_id > line.before_id else "lost"
        return f"Whoever holds it {verb} access, on each repository where they do."
    if line.kind is not Kind.STANDING:
        return ""
    if "owner" in (line.before, line.after):
        verb = "gained" if line.after == "owner" else "lost"
        return f"{line.login} {verb} an owner's admin on every repository."
    base = (after if line.adds else before).base_permission
    verb = "gained" if line.adds else "lost"
    return f"{line.login} {verb} {base} on every repository." if base != NO_ROLE else ""


def _base_rises(line: Line) -> bool:
    return not covers(built_in_role(line.before), built_in_role(line.after))


def _may_hide_custom_role(line: Line) -> bool:
    """Whether the line has a hidden role under access that, unlike admin, may not cover it."""
    roles = (line.before, line.after) if line.kind in (Kind.GRANT, Kind.INDIVIDUAL) else ()
    return any(role.startswith(AT_MOST) and role != f"{AT_MOST}{ADMIN}" for role in roles)


def _makes_an_admin(line: Line) -> bool:
    """Even while the team is empty, or its people are admins in another way."""
    return line.kind is Kind.GRANT and line.after == ADMIN.name


def _risks(line: Line, after: Org) -> Iterator[Risk]:
    person, repo = after.people.get(line.person_id), after.repos.get(line.repo_id)
    if line.kind is Kind.STANDING and line.after == "owner":
        yield Risk.OWNER
    elif line.kind is Kind.BASE and _base_rises(line):
        yield Risk.BASE
    elif line.kind is Kind.VISIBILITY and line.after == "public":
        yield Risk.PUBLIC
    elif person and person.outside:
        stays = after.repos_shared_with(person.id) if line.kind is Kind.STANDING else []
        gained = [repo] if repo and line.kind is Kind.INDIVIDUAL and line.adds else []
        if not all(reached.public for reached in (*stays, *gained)):
            yield Risk.OUTSIDER
