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
from dashboard.org.history.diffs import AT_MOST, Diff, DiffKind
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
    OUTSIDE_COLLABORATOR = "outsider"
    ADMIN = "admin"

    @property
    def label(self) -> str:
        return {
            Risk.OWNER: "New owner",
            Risk.BASE: "Higher base permission",
            Risk.PUBLIC: "Repository made public",
            Risk.OUTSIDE_COLLABORATOR: "Outside collaborator on a private repository",
            Risk.ADMIN: "New admin",
        }[self]


class Effect(Struct, frozen=True, array_like=True, gc=False):
    """How a change on the timeline affected access: a sentence, risks, and who was affected.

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


def compute_effect(diffs: Sequence[Diff], before: Org, after: Org) -> Effect:
    """Compute who gained or lost repository access through one change, and whether it is risky.

    `diffs` are the differences that the change made between the states `before` and `after`.
    """
    gains = _list_access_changes(diffs, after, before, gaining=True)
    losses = _list_access_changes(diffs, before, after, gaining=False)
    broad = [(x.kind, said) for x in diffs if (said := _describe_broad_change(x, before, after))]
    broad_kinds = {kind for kind, _ in broad}
    itemized = [Impact([], gains, losses, []).write_headline(past=True)] if gains or losses else []
    risks = {risk for diff in diffs for risk in _find_risks(diff, after)}
    # Admin for a team counts even if the team is empty, or its members are already admins.
    new_admin = any(x.kind is DiffKind.GRANT and x.after == ADMIN.name for x in diffs)
    new_admin |= any(gain.after == ADMIN for gain in gains)
    if new_admin and diffs[0].kind is not DiffKind.REPO:  # A repository's creator is its admin.
        risks.add(Risk.ADMIN)
    unsure = bool(after.custom_roles) and any(map(_may_hide_custom_role, diffs))
    return Effect(
        " ".join([said for _, said in broad[:3]] + itemized)
        or (HIDDEN_EFFECT if unsure else NO_EFFECT),
        tuple(risk for risk in Risk if risk in risks),
        tuple(sorted({person.id for change in (*gains, *losses) for person in change.people})),
        tuple(sorted({change.repo.id for change in (*gains, *losses)})),
        everyone=bool(broad_kinds & {DiffKind.BASE, DiffKind.ROLE}),
        every_repo=bool(broad_kinds & {DiffKind.BASE, DiffKind.ROLE, DiffKind.STANDING}),
    )


def _list_access_changes(
    diffs: Sequence[Diff], org: Org, other: Org, *, gaining: bool
) -> list[RoleChange]:
    """List the repository roles that a change gives people in `org` and that they lack in `other`.

    These are gains if `org` is the state after the change, and losses if it is the one before.
    """
    given_roles: dict[tuple[Person, ...], dict[int, set[Role]]] = defaultdict(dict)
    for diff in diffs:
        for person_ids, roles in _list_access_given(diff, org):
            for alike in _group_by_sources(org, other, person_ids):
                for key, some in roles.items():
                    given_roles[alike].setdefault(key, set()).update(some)
    # By repository id and person: those roles, and the highest that the person has in `other`.
    uncovered: dict[tuple[int, Person], tuple[frozenset[Role], Role | None]] = {}
    for alike, by_repo in given_roles.items():
        person = other.people.get(alike[0].id)
        for key, given in by_repo.items():
            repo = other.repos.get(key)
            sources = list_person_sources(other, person, repo) if person and repo else []
            extra = frozenset(x for x in given if not any(covers(p.assured, x) for p in sources))
            has = best_role(sources)
            for one in alike if extra else ():
                earlier = uncovered.get((key, one))
                uncovered[key, one] = extra | earlier[0] if earlier else extra, has
    groups = defaultdict(list)
    for (key, one), (extra, has) in uncovered.items():
        for role in _drop_covered(extra):
            groups[key, *((has, role) if gaining else (role, has))].append(one)
    return [RoleChange(org.repos[key], old, new, who) for (key, old, new), who in groups.items()]


@lru_cache(maxsize=256)
def _drop_covered(roles: frozenset[Role]) -> list[Role]:
    """Return the roles that no other role in the set includes, sorted by name."""
    kept = (x for x in roles if not any(covers(other, x) for other in roles - {x}))
    return sorted(kept, key=str)


def _group_by_sources(org: Org, other: Org, person_ids: Iterable[int]) -> list[tuple[Person, ...]]:
    """Group people who have the same teams and organization role in `other`.

    Each group has the same access, so it is computed once. The people are returned as in `org`.
    """
    with_org_role = set().union(*(role.person_ids for role in other.org_roles))
    groups = defaultdict(list)
    for key in sorted(org.people.keys() & person_ids):
        alone = key in with_org_role or other.repos_shared_with(key)
        standing = other.people[key].standing if key in other.people else None
        teams = tuple(team.id for team in other.teams_of(key))
        groups[key if alone else 0, standing, teams].append(org.people[key])
    return [tuple(people) for people in groups.values()]


def _list_access_given(diff: Diff, org: Org) -> Iterator[AccessGiven]:
    """Yield who gets which roles in `org` from the membership, role or parent team that changed.

    Each result is some people's ids, and their roles by repository id.
    """
    team, repo = org.teams.get(diff.team_id), org.repos.get(diff.repo_id)
    match diff.kind:
        case DiffKind.MEMBER if team and (diff.adds or diff.removes):
            if diff.person_id in team.members:
                yield [diff.person_id], _get_team_roles(org, team)
        case DiffKind.GRANT if team and repo:
            if (grant := (team.grants or {}).get(repo.id)) and grant.exact:
                yield org.all_members(team), {repo.id: [grant.role]}
        case DiffKind.COLLABORATOR if repo:
            if (grant := (repo.collaborators or {}).get(diff.person_id)) and grant.exact:
                yield [diff.person_id], {repo.id: [grant.role]}
        case DiffKind.PARENT if team and (parent := org.parent(team)):
            yield org.all_members(team), _get_team_roles(org, parent)
        case DiffKind.ORG_ROLE:
            for role in org.org_roles:
                holds = diff.team_id in role.team_ids or diff.person_id in role.person_ids
                if holds and role.name in (diff.before, diff.after):
                    people = org.all_members(team) if team else [diff.person_id]
                    yield people, dict.fromkeys(org.repos, (role.role,))


def _get_team_roles(org: Org, team: Team) -> dict[int, list[Role]]:
    """Return the roles that a team is certain to have, by repository id."""
    return {
        key: [role for source in iter_team_sources(org, team, key) if (role := source.assured)]
        for key in team_repo_ids(org, team) & org.repos.keys()
    }


def _describe_broad_change(diff: Diff, before: Org, after: Org) -> str:
    """Return a sentence for a change that affects everyone or every repository, or else ""."""
    if diff.kind is DiffKind.BASE:
        members = counted(len(after.members_by_login), "member")
        what = f"gained {diff.after}" if _raises_base_permission(diff) else f"lost {diff.before}"
        return f"{members} {what} on every repository, not counting other access."
    if diff.kind is DiffKind.VISIBILITY and "public" in (diff.before, diff.after):
        return f"{'Anyone can' if diff.after == 'public' else 'The public can no longer'} read it."
    if diff.kind is DiffKind.VISIBILITY:
        if diff.after == "internal":
            return "The enterprise's members can read it."
        return "It is no longer visible to everyone in the enterprise."
    if diff.kind is DiffKind.REPO and diff.after in _READERS:
        return f"{_READERS[diff.after]} can read it."
    if diff.kind is DiffKind.ROLE and diff.before_id != diff.after_id:
        verb = "gained" if diff.after_id > diff.before_id else "lost"
        return f"Everyone with this role {verb} access on the repositories where they have it."
    if diff.kind is not DiffKind.STANDING:
        return ""
    if "owner" in (diff.before, diff.after):
        verb = "gained" if diff.after == "owner" else "lost"
        return f"{diff.login} {verb} admin on every repository as an owner."
    base = (after if diff.adds else before).base_permission
    verb = "gained" if diff.adds else "lost"
    return f"{diff.login} {verb} {base} on every repository." if base != NO_ROLE else ""


def _raises_base_permission(diff: Diff) -> bool:
    """Return whether a change of the organization's base permission makes it higher."""
    return not covers(built_in_role(diff.before), built_in_role(diff.after))


def _may_hide_custom_role(diff: Diff) -> bool:
    """Return whether a changed repository role is hidden by other access and may be a custom role.

    Admin includes every custom role, so a role hidden by admin does not count.
    """
    roles = (
        (diff.before, diff.after) if diff.kind in (DiffKind.GRANT, DiffKind.COLLABORATOR) else ()
    )
    return any(role.startswith(AT_MOST) and role != f"{AT_MOST}{ADMIN}" for role in roles)


def _find_risks(diff: Diff, after: Org) -> Iterator[Risk]:
    """Yield the alerts that one change raises, such as a new owner. New admins are not checked."""
    person, repo = after.people.get(diff.person_id), after.repos.get(diff.repo_id)
    if diff.kind is DiffKind.STANDING and diff.after == "owner":
        yield Risk.OWNER
    elif diff.kind is DiffKind.BASE and _raises_base_permission(diff):
        yield Risk.BASE
    elif diff.kind is DiffKind.VISIBILITY and diff.after == "public":
        yield Risk.PUBLIC
    elif person and person.outside:
        stays = after.repos_shared_with(person.id) if diff.kind is DiffKind.STANDING else []
        gained = [repo] if repo and diff.kind is DiffKind.COLLABORATOR and diff.adds else []
        if not all(reached.public for reached in (*stays, *gained)):
            yield Risk.OUTSIDE_COLLABORATOR
