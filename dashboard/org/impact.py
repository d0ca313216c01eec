"""The difference in access between an organisation before and after some edits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec import Struct

from dashboard.org.access import Path, best_role, cell, person_paths, team_repo_ids
from dashboard.org.edits import CreateTeam, DeleteTeam, Edit, SetMembership, SetRepoRole, UpdateTeam
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import Role, strength
from dashboard.org.wording import counted, listed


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
        clauses = []
        if self.gains:
            clauses.append(_clause(self.gains, "gain", {shift.after for shift in self.gains}))
        if self.losses:
            clauses.append(_clause(self.losses, "lose", {shift.before for shift in self.losses}))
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
    team_shifts: dict[tuple[int, Role | None, Role | None], list[Team]] = defaultdict(list)
    # By person and repository: the best role that an edit takes away from one of their teams.
    at_stake: dict[int, dict[int, Role | None]] = defaultdict(dict)

    def put_at_stake(person_ids: Iterable[int], roles: dict[int, Role | None]) -> None:
        for person_id in person_ids:
            known = at_stake[person_id]
            for repo_id, role in roles.items():
                known[repo_id] = max(known.get(repo_id), role, key=strength)

    for team_id, repo_ids in _cells_touched(before, after, edits).items():
        team = after.teams.get(team_id) or before.teams[team_id]
        taken: dict[int, Role | None] = {}
        for repo_id in repo_ids:
            old, new = _team_role(before, team_id, repo_id), _team_role(after, team_id, repo_id)
            if old != new:
                team_shifts[repo_id, old, new].append(team)
                taken[repo_id] = old if strength(new) < strength(old) else None
        put_at_stake(team.members, taken)

    for edit in edits:
        if isinstance(edit, SetMembership) and edit.person.id in before.people:
            org = after if edit.after else before
            put_at_stake(
                [edit.person.id],
                {
                    repo_id: None if edit.after else _team_role(org, edit.team_id, repo_id)
                    for repo_id in _reach(org, edit.team_id)
                },
            )

    teams = [
        Shift(before.repos[repo_id], old, new, teams=members)
        for (repo_id, old, new), members in team_shifts.items()
    ]
    people = _people_shifts(before, after, at_stake)
    return Impact(
        teams=_in_order(teams),
        gains=[shift for shift in people if shift.gain and shift.before != shift.after],
        losses=[shift for shift in people if not shift.gain],
        kept=[shift for shift in people if shift.before == shift.after],
    )


def _cells_touched(before: Org, after: Org, edits: Sequence[Edit]) -> dict[int, set[int]]:
    touched: dict[int, set[int]] = defaultdict(set)
    for edit in edits:
        reshapes = isinstance(edit, CreateTeam | DeleteTeam) or (
            isinstance(edit, UpdateTeam) and edit.moves
        )
        for org in (before, after):
            if edit.team_id not in org.teams or not (reshapes or isinstance(edit, SetRepoRole)):
                continue
            for team in org.subtree(org.teams[edit.team_id]):
                if isinstance(edit, SetRepoRole):
                    touched[team.id].add(edit.repo_id)
                elif reshapes:
                    touched[team.id] |= team_repo_ids(org, team)
    return touched


def _people_shifts(
    before: Org, after: Org, at_stake: dict[int, dict[int, Role | None]]
) -> list[Shift]:
    groups: dict[tuple[int, Role | None, Role | None, str, bool], list[Person]] = defaultdict(list)
    for person_id, stakes in at_stake.items():
        person = before.people.get(person_id)
        if person is None:
            continue
        for repo_id, taken in stakes.items():
            repo = before.repos[repo_id]
            paths = person_paths(after, person, repo)
            old, new = best_role(person_paths(before, person, repo)), best_role(paths)
            if old == new and taken is None:
                continue
            gained = strength(new) > strength(old)
            through = paths[0].source if new and not gained else ""
            groups[repo_id, old, new, through, _may_exceed(paths, new)].append(person)
    return _in_order(
        Shift(
            before.repos[repo_id],
            old,
            new,
            people=sorted(people, key=lambda person: person.login.lower()),
            through=through,
            uncertain=uncertain,
        )
        for (repo_id, old, new, through, uncertain), people in groups.items()
    )


def _may_exceed(paths: Iterable[Path], role: Role | None) -> bool:
    return any(path.grant.role.strength > strength(role) for path in paths)


def _team_role(org: Org, team_id: int, repo_id: int) -> Role | None:
    return cell(org, org.teams[team_id], repo_id).role if team_id in org.teams else None


def _reach(org: Org, team_id: int) -> set[int]:
    return team_repo_ids(org, org.teams[team_id]) if team_id in org.teams else set()


def _in_order(shifts: Iterable[Shift]) -> list[Shift]:
    return sorted(
        shifts,
        key=lambda shift: (shift.repo.name.lower(), -strength(shift.before), shift.through),
    )


def _people(shifts: list[Shift], verb: str) -> str:
    count = len({person.id for shift in shifts for person in shift.people})
    return f"{counted(count, 'person')} {verb}{'s' if count == 1 else ''}"


def _clause(shifts: list[Shift], verb: str, roles: set[Role | None]) -> str:
    what = f"{next(iter(roles))} on" if len(roles) == 1 else "some access to"
    return f"{_people(shifts, verb)} {what} {_where(shifts)}"


def _where(shifts: list[Shift]) -> str:
    repos = sorted({shift.repo.name for shift in shifts})
    return listed(repos) if len(repos) <= 2 else counted(len(repos), "repository")
