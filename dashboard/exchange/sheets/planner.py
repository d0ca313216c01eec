"""Turns a table of grants or members into edits. Only the rows it lists are changed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

from msgspec.structs import replace

from dashboard.exchange.exports.tables import EVERY, UNKNOWN
from dashboard.exchange.names.lookup import Index, Names, bad_role
from dashboard.exchange.notes import Notes
from dashboard.exchange.problems import AmbiguousName, Problems, UnknownName
from dashboard.exchange.sheets import matrices
from dashboard.exchange.sheets.rows import Entry, Sheet
from dashboard.exchange.sheets.unchanged import FreshExport, Key
from dashboard.org import edits
from dashboard.org.access.paths import (
    best_role,
    cell,
    grants_known,
    inherited_paths,
    team_org_roles,
)
from dashboard.org.edits import Edit
from dashboard.org.learning.facts import learn
from dashboard.org.model import INVITED, Certainty, Org, Person, Repo, Team
from dashboard.org.planning.plans import Plan, in_safe_order
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, Role, covers
from dashboard.org.wording import listed

R = TypeVar("R")

# By a team's id and a repository's or person's id, the role asked for.
Wishes = dict[tuple[int, int], R]


def plan_table(org: Org, sheet: Sheet, names: Names) -> Plan:
    if not sheet.entries:
        kinds = [sheet.kind] if sheet.kind else ["grants", "members"]
        omissions = [note for kind in kinds for note in FreshExport(org, kind).omissions(set())]
        nothing = "Every cell of the matrix is empty." if sheet.matrix else "The file has no rows."
        return Plan([], [nothing, *sheet.notes, *omissions])
    if sheet.matrix:
        sheet = matrices.without_remarks(sheet, names)
        matrices.check_direction(sheet, names)
    return (_Grants if sheet.kind == "grants" else _Members)(org, sheet, names).plan()


def membership_edit(team: Team, person: Person, role: str | None) -> Edit | None:
    held = edits.membership(team.roster, person)
    # GitHub calls an owner a maintainer whatever they were made, so that is no difference.
    settled = role == held or (role and held and (person.owner or held == INVITED))
    return None if settled else edits.set_membership(team, person, role)


def invitee(team: Team, text: str, names: Names) -> str | None:
    """The login, if the text is that of someone with an invitation to the team."""
    if not (team.roster and team.roster.invited):
        return None
    keys = names.people.keys(text)
    return next((login for login in team.roster.invited if login.casefold() in keys), None)


class _Planner(ABC, Generic[R]):
    def __init__(self, org: Org, sheet: Sheet, names: Names) -> None:
        self._org, self._sheet, self._names = org, sheet, names
        self._export = FreshExport(org, sheet.kind)
        self._notes = Notes()
        self._given: set[Key] = set()
        self._taken_as_slugs: dict[str, Team] = {}

    @abstractmethod
    def _target(self, text: str) -> str:
        """The repository or the person, as an export writes it."""

    @abstractmethod
    def _wish(self, team: Team, entry: Entry) -> tuple[int, R] | None:
        """The target's id and its role, or None if the row is not one to act on."""

    @abstractmethod
    def _edits(self, wishes: Wishes[R]) -> Iterator[Edit]: ...

    def plan(self) -> Plan:
        found = list(self._edits(self._wishes()))
        entries = self._sheet.entries
        # Nobody takes a bare list of changes for an account of the whole organisation.
        only_changes = len(found) == len(entries) and not any(entry.own for entry in entries)
        omissions = [] if only_changes else self._export.omissions(self._given)
        if omissions:  # Otherwise it is a whole export, in which every team is a slug.
            for text, team in self._taken_as_slugs.items():
                self._notes.add(
                    "slug",
                    f"{text} fits more than one team. Its rows are true of {team.name}, so it "
                    "was read as that team's slug. Head the column team name if names are meant.",
                )
        notes = [*self._sheet.notes, *self._notes.all(), *omissions]
        return Plan(in_safe_order(self._org, found), notes, self._notes.any_unreadable)

    def _wishes(self) -> Wishes[R]:
        problems, said = Problems(), set()
        firsts: dict[tuple[int, int], tuple[Entry, R]] = {}
        for entry in self._sheet.entries:
            try:
                team = self._team(entry)
                wish = self._wish(team, entry)
            except UnknownName as error:
                # One bad name in a matrix spoils a whole row or column.
                if not (self._sheet.matrix and str(error) in said):
                    problems.add(entry.place, error)
                said.add(str(error))
                continue
            if wish:
                first, role = firsts.setdefault((team.id, wish[0]), (entry, wish[1]))
                if role != wish[1]:
                    problems.add(
                        entry.place,
                        f"{entry.team} and {entry.target} have {entry.role or 'no role'} here, but "
                        f"{first.role or 'no role'} in row{first.place.removeprefix('Row')}. "
                        "Keep one of the two.",
                    )
        problems.raise_any()
        return {key: role for key, (_, role) in firsts.items()}

    def _team(self, entry: Entry) -> Team:
        try:
            return self._names.team(entry.team, entry.spelling)
        except AmbiguousName:
            # An export heads its slugs plainly team, and its untouched rows must still be read.
            team = self._org.team_by_slug(entry.team)
            if not (team and self._export.has((team.slug, self._target(entry.target)), entry.role)):
                raise
            self._taken_as_slugs[entry.team] = team
            return team

    def _count_row(self, key: Key, entry: Entry, targets: Index[Repo] | Index[Person]) -> None:
        self._given.add(key)
        for text, index in ((entry.team, self._names.teams), (entry.target, targets)):
            if (others := index.same_number_as(text)) and not self._export.has(key, entry.role):
                self._notes.add(
                    "number",
                    f"{entry.place}: {text} was taken as written, but a spreadsheet saves "
                    f"{listed(others)} that way too. Check which is meant.",
                )


class _Grants(_Planner[Role | None]):
    def _target(self, text: str) -> str:
        return text if text == EVERY else self._names.repos.find(text).name

    def _wish(self, team: Team, entry: Entry) -> tuple[int, Role | None] | None:
        repo = None if entry.target == EVERY else self._names.repos.find(entry.target)
        key = team.slug, repo.name if repo else EVERY
        if (entry.role or "").lower() == UNKNOWN and self._export.has(key, UNKNOWN):
            self._given.add(key)
            return None
        role = self._names.role(entry.role or "")
        if repo is None and role != best_role(team_org_roles(self._org, team)):
            raise UnknownName(
                "access to every repository (*) is an organisation role, set on GitHub."
            )
        self._count_row(key, entry, self._names.repos)
        if repo and not grants_known(self._org, team):
            self._notes.unreadable(team, "repositories")
            return None
        if entry.own or entry.via:
            for note in self._export.ignored_edits(key, entry):
                self._notes.add("ignored", note)
        return (repo.id, role) if repo else None

    def _edits(self, wishes: Wishes[Role | None]) -> Iterator[Edit]:
        org = planned = self._org
        # Parents first, so that each row is judged against what its ancestors will hold.
        for team_id, repo_id in sorted(wishes, key=lambda key: org.tree_positions[key[0]]):
            team, role = org.teams[team_id], wishes[team_id, repo_id]
            if role == cell(org, team, repo_id).role:
                continue
            then = cell(planned, planned.teams[team_id], repo_id)
            has_own = then.own and then.own.certainty is not Certainty.POSSIBLE
            if role == then.floor and not has_own:
                continue
            takes_effect = role is not None and (role == then.floor or not covers(then.floor, role))
            inherited = inherited_paths(planned, planned.teams[team_id], repo_id)
            if takes_effect and not has_own and any(path.assured == role for path in inherited):
                continue  # A custom role from a further ancestor.
            edit = replace(edits.set_repo_role(team, repo_id, role), even_if_masked=takes_effect)
            if takes_effect or role is None:
                planned = learn(planned, edit.effect(planned))
            yield edit


class _Members(_Planner[str | None]):
    def _target(self, text: str) -> str:
        return self._names.people.find(text).login

    def _wish(self, team: Team, entry: Entry) -> tuple[int, str | None] | None:
        role = entry.role and entry.role.lower()
        if role not in (*TEAM_ROLES, NO_ROLE, None):
            raise UnknownName(bad_role(entry.role or "", ", ".join([*TEAM_ROLES, NO_ROLE])))
        if team.roster is None:
            self._notes.unreadable(team, "members")
            return None
        if role != NO_ROLE and (login := invitee(team, entry.target, self._names)):
            self._notes.invited(team, login)
            return None
        person = self._names.people.find(entry.target)
        self._count_row((team.slug, person.login), entry, self._names.people)
        return person.id, None if role == NO_ROLE else role or team.members.get(person.id, "member")

    def _edits(self, wishes: Wishes[str | None]) -> Iterator[Edit]:
        for (team_id, person_id), role in wishes.items():
            if edit := membership_edit(self._org.teams[team_id], self._org.people[person_id], role):
                yield edit
