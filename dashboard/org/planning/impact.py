"""The difference in access between an organisation before and after some edits."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.paths import (
    Path,
    best_role,
    cell,
    person_paths,
    team_paths,
    team_repo_ids,
)
from dashboard.org.edits import NO_TEAM, Edit, Subject, UpdateTeam, as_now
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import Role, strength
from dashboard.org.wording import counted, either, listed

# Below this many, grouping repositories costs more than it saves.
FEW_REPOS = 4
# Up to this many are named in the sentence.
FEW_PEOPLE = FEW_ROLES = 3

_PAST = ("gained", "lost")

# By repository id, for each one that changes for a team's people: the role taken away, if any.
Stakes = dict[int, Role | None]


class Shift(Struct, frozen=True):
    """Some people's or teams' role on one repository, before and after."""

    repo: Repo
    before: Role | None
    after: Role | None
    people: list[Person] = []
    teams: list[Team] = []
    # What supplies `after`, where access is reduced or kept.
    through: str = ""
    # A grant whose level GitHub hides could leave more than `after`.
    uncertain: bool = False

    @property
    def who(self) -> Sequence[Person | Team]:
        return self.people or self.teams

    @property
    def gain(self) -> bool:
        return strength(self.after) >= strength(self.before)


class Impact(Struct, frozen=True):
    teams: list[Shift]
    gains: list[Shift]
    losses: list[Shift]
    kept: list[Shift]

    @property
    def sentence(self) -> str:
        return self.told(past=False)

    def told(self, *, past: bool) -> str:
        clauses = [
            *_clauses(self.gains, "gained" if past else "gain", lambda shift: shift.after),
            *_clauses(self.losses, "lost" if past else "lose", lambda shift: shift.before),
        ]
        if self.kept:
            sources = sorted({shift.through for shift in self.kept})
            through = listed(sources) if len(sources) <= 2 else "other paths"
            clauses.append(
                f"{_people(self.kept, 'keep')} access to {_where(self.kept)} through {through}"
            )
        if not (self.gains or self.losses):
            clauses.insert(0, "Nobody's access to a repository changes")
        return "; ".join(clauses) + "."


def compare(before: Org, after: Org, edits: Sequence[Edit]) -> Impact:
    """Repositories that are alike, and people who are, are worked out once for all of them."""
    touched = _cells_touched(before, after, edits)
    personal = [
        subject
        for edit in edits
        if edit.alters_access
        and (person := (subject := edit.subject).person)
        and (person.id in before.people or person.id in after.people)
    ]
    reaches = {
        place: _repos_through(before, after, *place)
        for place in {(subject.team_id, subject.repo_id) for subject in personal}
    }
    alike = _alike_repos(before, after, set().union(*touched.values(), *reaches.values()))

    team_shifts: dict[tuple[int, Role | None, Role | None], list[Team]] = defaultdict(list)
    at_stake: dict[int, list[Stakes]] = defaultdict(list)
    for team_id, repo_ids in touched.items():
        team = after.teams.get(team_id) or before.teams[team_id]
        stakes: Stakes = {}
        for repo_id in repo_ids & alike.keys():
            old, new = _team_role(before, team_id, repo_id), _team_role(after, team_id, repo_id)
            if old != new:
                team_shifts[repo_id, old, new].append(team)
                stakes[repo_id] = old if strength(new) < strength(old) else None
            elif team.members and (lost := _lost_path_role(before, after, team_id, repo_id)):
                stakes[repo_id] = lost
        for person_id in team.members if stakes else ():
            at_stake[person_id].append(stakes)
    for subject in personal:
        assert subject.person
        repo_ids = reaches[subject.team_id, subject.repo_id] & alike.keys()
        at_stake[subject.person.id].append(
            {key: _given_up(before, after, subject, key) for key in repo_ids}
        )

    def for_each_alike(shifts: Iterable[Shift]) -> list[Shift]:
        spread = (replace(shift, repo=repo) for shift in shifts for repo in alike[shift.repo.id])
        return sorted(spread, key=lambda s: (s.repo.name.lower(), -strength(s.before), s.through))

    people = for_each_alike(_people_shifts(before, after, at_stake))
    return Impact(
        teams=for_each_alike(
            Shift(before.repos[repo_id], old, new, teams=teams)
            for (repo_id, old, new), teams in team_shifts.items()
        ),
        gains=[shift for shift in people if shift.gain and shift.before != shift.after],
        losses=[shift for shift in people if not shift.gain],
        kept=[shift for shift in people if shift.before == shift.after],
    )


def repos_affected(before: Org, edit: Edit, after: Org) -> set[int] | None:
    """Those that an edit opens or closes a path to. None stands for every repository."""
    subject = edit.subject
    if not edit.alters_access:
        return set()
    if subject.repo_id:
        return {subject.repo_id}
    if subject.team_id == NO_TEAM:
        return None
    org = before if subject.team_id in before.teams else after
    team = org.teams.get(subject.team_id)
    if team is None:
        return set()
    if isinstance(edit, UpdateTeam):
        old, new = (_line(org, settings.parent_id) for settings in (edit.before, edit.after))
        holders = [org.teams[key] for key in old ^ new]
    else:
        holders = [*org.lineage(team), *([] if subject.person else org.subtree(team))]
    if any(holder.id in role.team_ids for role in org.org_roles for holder in holders):
        return None
    return set().union(*(holder.grants or () for holder in holders))


def _line(org: Org, team_id: int | None) -> set[int]:
    team = org.teams.get(team_id or 0)
    return {above.id for above in org.lineage(team)} if team else set()


def ids_in(shifts: Iterable[Shift]) -> set[int]:
    """Of the people or teams in these shifts. Those on alike repositories share one list."""
    lists = {id(shift.who): shift.who for shift in shifts}
    return {who.id for group in lists.values() for who in group}


def _alike_repos(before: Org, after: Org, repo_ids: set[int]) -> dict[int, list[Repo]]:
    """Repositories with the same grants, before and after, by the id of the first of them."""
    if len(repo_ids) <= FEW_REPOS:
        return {key: [before.repos[key]] for key in repo_ids}
    groups = defaultdict(list)
    for repo in (before.repos[key] for key in repo_ids):
        grants = (
            tuple((team.id, (team.grants or {})[repo.id]) for team in org.teams_granted(repo.id))
            for org in (before, after)
        )
        shared = (tuple((o.repos[repo.id].collaborators or {}).items()) for o in (before, after))
        groups[*grants, *shared].append(repo)
    return {repos[0].id: repos for repos in groups.values()}


def _cells_touched(before: Org, after: Org, edits: Sequence[Edit]) -> dict[int, set[int]]:
    touched: dict[int, set[int]] = defaultdict(set)
    for subject in (edit.subject for edit in edits if edit.alters_access):
        for org in (before, after):
            if subject.person or subject.team_id not in org.teams:
                continue
            for team in org.subtree(org.teams[subject.team_id]):
                touched[team.id] |= (
                    {subject.repo_id} if subject.repo_id else team_repo_ids(org, team)
                )
    return touched


def _people_shifts(before: Org, after: Org, at_stake: dict[int, list[Stakes]]) -> Iterator[Shift]:
    groups: dict[tuple[int, Role | None, Role | None, str, bool], list[Person]] = defaultdict(list)
    for people in _alike_people(before, after, at_stake):
        person = people[0]
        for repo_id in set().union(*at_stake[person.id]):
            repo = before.repos[repo_id]
            paths = person_paths(after, as_now(after, person), after.repos[repo_id])
            old, new = best_role(person_paths(before, person, repo)), best_role(paths)
            # Only someone who had a role can keep it.
            if old == new and not (old and any(s.get(repo_id) for s in at_stake[person.id])):
                continue
            gained = strength(new) > strength(old)
            through = paths[0].source if new and not gained else ""
            groups[repo_id, old, new, through, _may_exceed(paths, new)] += people
    for (repo_id, old, new, through, uncertain), people in groups.items():
        people.sort(key=lambda person: person.login.lower())
        yield Shift(before.repos[repo_id], old, new, people, through=through, uncertain=uncertain)


def _alike_people(before: Org, after: Org, person_ids: Iterable[int]) -> Iterable[list[Person]]:
    with_org_roles = set().union(*(role.person_ids for role in before.org_roles))
    groups = defaultdict(list)
    for person in filter(None, (before.people.get(k) or after.people.get(k) for k in person_ids)):
        shared = any(org.repos_shared_with(person.id) for org in (before, after))
        singled_out = shared or person.id in with_org_roles or person.id not in after.people
        teams = (tuple(team.id for team in org.teams_of(person.id)) for org in (before, after))
        groups[person.id if singled_out else 0, person.standing, *teams].append(person)
    return groups.values()


def _may_exceed(paths: Iterable[Path], role: Role | None) -> bool:
    return any(path.grant.role.strength > strength(role) for path in paths)


def _team_role(org: Org, team_id: int, repo_id: int) -> Role | None:
    return cell(org, org.teams[team_id], repo_id).role if team_id in org.teams else None


def _lost_path_role(before: Org, after: Org, team_id: int, repo_id: int) -> Role | None:
    """The best role among the paths that a team loses, though another makes up for it."""
    if team_id not in before.teams or team_id not in after.teams:
        return None
    old, new = (
        {
            (path.teams[-1].id, path.org_role): path
            for path in team_paths(org, org.teams[team_id], repo_id)
        }
        for org in (before, after)
    )
    return best_role(
        path
        for key, path in old.items()
        if key not in new or strength(new[key].assured) < strength(path.assured)
    )


def _repos_through(before: Org, after: Org, team_id: int, repo_id: int | None) -> set[int]:
    """What an edit to one person's access can bear on. With neither, that is everything."""
    if repo_id:
        return {repo_id}
    if team_id == NO_TEAM:
        return set(before.repos)
    teams = [(org, org.teams[team_id]) for org in (before, after) if team_id in org.teams]
    return set().union(*(team_repo_ids(org, team) for org, team in teams))


def _given_up(before: Org, after: Org, subject: Subject, repo_id: int) -> Role | None:
    """The role that a person had through the team or the individual grant, if that has gone."""

    def held(org: Org) -> Role | None:
        person_id, team = subject.person.id if subject.person else 0, org.teams.get(subject.team_id)
        if subject.team_id != NO_TEAM:
            return _team_role(org, team.id, repo_id) if team and person_id in team.members else None
        grant = (org.repos[repo_id].collaborators or {}).get(person_id)
        return grant.role if grant else None

    return None if held(after) else held(before)


def _people(shifts: list[Shift], verb: str) -> str:
    count = len(ids_in(shifts))
    who = counted(count, "person")
    if count <= FEW_PEOPLE:
        who = listed(sorted({p.login for shift in shifts for p in shift.people}, key=str.lower))
    return f"{who} {verb}{'s' if count == 1 and verb not in _PAST else ''}"


def _clauses(shifts: list[Shift], verb: str, role_of: Callable[[Shift], Role | None]) -> list[str]:
    """Who, which role and which repositories, as far as that can be said in a line or two."""
    by_role: dict[Role | None, list[Shift]] = defaultdict(list)
    for shift in sorted(shifts, key=lambda shift: -strength(role_of(shift))):
        by_role[role_of(shift)].append(shift)
    # A preview lists its shifts below the sentence. History has only the sentence.
    if len(by_role) > FEW_ROLES * (2 if verb in _PAST else 1):
        extent = "all" if all(shift.after is None for shift in shifts) else "some"
        return [f"{_people(shifts, verb)} {extent} access to {_where(shifts)}"]
    by_people: dict[frozenset[int], list[Role | None]] = defaultdict(list)
    for role, some in by_role.items():
        by_people[frozenset(ids_in(some))].append(role)
    clauses = []
    for roles in by_people.values():
        *first, last = (f"{role} on {_where(by_role[role])}" for role in roles)
        joint = ", and " if " and " in " ".join([*first, last]) else " and "
        what = joint.join(filter(None, [", ".join(first), last]))
        clauses.append(f"{_people(by_role[roles[0]], verb)} {what}")
    return clauses


def _where(shifts: list[Shift]) -> str:
    repos = sorted({shift.repo.name for shift in shifts})
    if len(repos) > 3:
        return counted(len(repos), "repository")
    people = {frozenset(ids_in(s for s in shifts if s.repo.name == name)) for name in repos}
    return listed(repos) if len(people) == 1 else either(repos)
