"""Turns a table of team permissions or members into edits. Unlisted ones are left alone."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

from msgspec.structs import replace

from dashboard.exchange.exports.tables import UNKNOWN, WILDCARD
from dashboard.exchange.names.lookup import NameIndex, NameLookup, describe_invalid_role
from dashboard.exchange.problems import AmbiguousName, Notes, Problems, UnknownName
from dashboard.exchange.sheets import matrices
from dashboard.exchange.sheets.export_comparison import CurrentExport, Key
from dashboard.exchange.sheets.rows import Sheet, SheetEntry
from dashboard.org import edits
from dashboard.org.access.access_sources import (
    best_role,
    get_team_access,
    grants_known,
    list_inherited_sources,
    list_team_org_roles,
)
from dashboard.org.edits import Edit
from dashboard.org.model import INVITED, Certainty, Org, Person, Repo, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, Role, covers
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.wording import join_names

R = TypeVar("R")

# By a team's id and a repository's or person's id, the role asked for.
WantedRoles = dict[tuple[int, int], R]


def plan_table(org: Org, sheet: Sheet, names: NameLookup) -> Plan:
    if not sheet.entries:
        kinds = [sheet.kind] if sheet.kind else ["grants", "members"]
        omissions = [note for kind in kinds for note in CurrentExport(org, kind).omissions(set())]
        nothing = "Every cell of the matrix is empty." if sheet.matrix else "The file has no rows."
        return Plan([], [nothing, *sheet.notes, *omissions])
    if sheet.matrix:
        sheet = matrices.drop_comment_columns(sheet, names)
        matrices.check_direction(sheet, names)
    return (_PermissionsPlanner if sheet.kind == "grants" else _MembersPlanner)(
        org, sheet, names
    ).plan()


def build_membership_edit(team: Team, person: Person, role: str | None) -> Edit | None:
    """Return the edit that gives a person this team role, or None if no change is needed."""
    held = edits.get_team_role(team.roster, person)
    # GitHub always reports an owner as a maintainer, so an owner's team role is not compared.
    settled = role == held or (role and held and (person.owner or held == INVITED))
    return None if settled else edits.set_membership(team, person, role)


def find_invited_login(team: Team, text: str, names: NameLookup) -> str | None:
    """Return the username if the text names someone invited to the team, or else None."""
    if not (team.roster and team.roster.invited):
        return None
    keys = names.people.keys(text)
    return next((login for login in team.roster.invited if login.casefold() in keys), None)


class _TablePlanner(ABC, Generic[R]):
    def __init__(self, org: Org, sheet: Sheet, names: NameLookup) -> None:
        self._org, self._sheet, self._names = org, sheet, names
        self._export = CurrentExport(org, sheet.kind)
        self._notes = Notes()
        self._given: set[Key] = set()
        self._taken_as_slugs: dict[str, Team] = {}

    @abstractmethod
    def _resolve_target(self, text: str) -> str:
        """Return the repository name or username as an export writes it."""

    @abstractmethod
    def _parse_row(self, team: Team, entry: SheetEntry) -> tuple[int, R] | None:
        """Return a row's repository or person id and its role, or None to skip the row."""

    @abstractmethod
    def _build_edits(self, wanted_roles: WantedRoles[R]) -> Iterator[Edit]: ...

    def plan(self) -> Plan:
        found = list(self._build_edits(self._read_wanted_roles()))
        entries = self._sheet.entries
        # If every row is a change, the file is clearly partial, so do not list what it omits.
        only_changes = len(found) == len(entries) and not any(entry.own for entry in entries)
        omissions = [] if only_changes else self._export.omissions(self._given)
        if omissions:  # Otherwise it is a whole export, in which every team is a slug.
            for text, team in self._taken_as_slugs.items():
                self._notes.add(
                    "slug",
                    f"{text} matches more than one team. Its rows match {team.name}, so it was "
                    "read as that team's slug. If you mean names, name the column team name.",
                )
        notes = [*self._sheet.notes, *self._notes.all(), *omissions]
        return Plan(sort_edits(self._org, found), notes, self._notes.any_unreadable)

    def _read_wanted_roles(self) -> WantedRoles[R]:
        """Return the role that the table asks for in each row, or raise BadFile."""
        problems, reported = Problems(), set()
        firsts: dict[tuple[int, int], tuple[SheetEntry, R]] = {}
        for entry in self._sheet.entries:
            try:
                team = self._find_team(entry)
                wanted = self._parse_row(team, entry)
            except UnknownName as error:
                # A bad name in a matrix affects a whole row or column, so report it once.
                if not (self._sheet.matrix and str(error) in reported):
                    problems.add(entry.place, error)
                reported.add(str(error))
                continue
            if wanted:
                first, role = firsts.setdefault((team.id, wanted[0]), (entry, wanted[1]))
                if role != wanted[1]:
                    problems.add(
                        entry.place,
                        f"{entry.team} and {entry.target} have {entry.role or 'no role'} here, but "
                        f"{first.role or 'no role'} in row{first.place.removeprefix('Row')}. "
                        "Keep one of the two.",
                    )
        problems.raise_if_any()
        return {key: role for key, (_, role) in firsts.items()}

    def _find_team(self, entry: SheetEntry) -> Team:
        try:
            return self._names.team(entry.team, entry.spelling)
        except AmbiguousName:
            # An export's team column has slugs, and its unedited rows must still import.
            team = self._org.team_by_slug(entry.team)
            if not (
                team
                and self._export.has((team.slug, self._resolve_target(entry.target)), entry.role)
            ):
                raise
            self._taken_as_slugs[entry.team] = team
            return team

    def _record_row(
        self, key: Key, entry: SheetEntry, targets: NameIndex[Repo] | NameIndex[Person]
    ) -> None:
        """Record that the file has this row, and warn if a numeric name in it is ambiguous."""
        self._given.add(key)
        for text, index in ((entry.team, self._names.teams), (entry.target, targets)):
            if (others := index.find_same_number(text)) and not self._export.has(key, entry.role):
                self._notes.add(
                    "number",
                    f"{entry.place}: {text} was taken as written, but a spreadsheet saves "
                    f"{join_names(others)} that way too. Check which one you mean.",
                )


class _PermissionsPlanner(_TablePlanner[Role | None]):
    def _resolve_target(self, text: str) -> str:
        return text if text == WILDCARD else self._names.repos.find(text).name

    def _parse_row(self, team: Team, entry: SheetEntry) -> tuple[int, Role | None] | None:
        repo = None if entry.target == WILDCARD else self._names.repos.find(entry.target)
        key = team.slug, repo.name if repo else WILDCARD
        if (entry.role or "").lower() == UNKNOWN and self._export.has(key, UNKNOWN):
            self._given.add(key)
            return None
        role = self._names.role(entry.role or "")
        if repo is None and role != best_role(list_team_org_roles(self._org, team)):
            raise UnknownName(
                "access to every repository (*) is an organization role, set on GitHub."
            )
        self._record_row(key, entry, self._names.repos)
        if repo and not grants_known(self._org, team):
            self._notes.unreadable(team, "repositories")
            return None
        if entry.own or entry.via:
            for note in self._export.describe_ignored_edits(key, entry):
                self._notes.add("ignored", note)
        return (repo.id, role) if repo else None

    def _build_edits(self, wanted_roles: WantedRoles[Role | None]) -> Iterator[Edit]:
        org = planned = self._org
        # Parents first, so that each row is compared with what the team will inherit.
        for team_id, repo_id in sorted(wanted_roles, key=lambda key: org.tree_positions[key[0]]):
            team, role = org.teams[team_id], wanted_roles[team_id, repo_id]
            if role == get_team_access(org, team, repo_id).role:
                continue
            then = get_team_access(planned, planned.teams[team_id], repo_id)
            has_own = then.own and then.own.certainty is not Certainty.POSSIBLE
            if role == then.floor and not has_own:
                continue
            takes_effect = role is not None and (role == then.floor or not covers(then.floor, role))
            inherited = list_inherited_sources(planned, planned.teams[team_id], repo_id)
            if takes_effect and not has_own and any(path.assured == role for path in inherited):
                continue  # A custom role from a further ancestor.
            edit = replace(edits.set_repo_role(team, repo_id, role), even_if_masked=takes_effect)
            if takes_effect or role is None:
                planned = apply_updates(planned, edit.list_updates(planned))
            yield edit


class _MembersPlanner(_TablePlanner[str | None]):
    def _resolve_target(self, text: str) -> str:
        return self._names.people.find(text).login

    def _parse_row(self, team: Team, entry: SheetEntry) -> tuple[int, str | None] | None:
        role = entry.role and entry.role.lower()
        if role not in (*TEAM_ROLES, NO_ROLE, None):
            raise UnknownName(
                describe_invalid_role(entry.role or "", ", ".join([*TEAM_ROLES, NO_ROLE]))
            )
        if team.roster is None:
            self._notes.unreadable(team, "members")
            return None
        if role != NO_ROLE and (login := find_invited_login(team, entry.target, self._names)):
            self._notes.invited(team, login)
            return None
        person = self._names.people.find(entry.target)
        self._record_row((team.slug, person.login), entry, self._names.people)
        return person.id, None if role == NO_ROLE else role or team.members.get(person.id, "member")

    def _build_edits(self, wanted_roles: WantedRoles[str | None]) -> Iterator[Edit]:
        for (team_id, person_id), role in wanted_roles.items():
            if edit := build_membership_edit(
                self._org.teams[team_id], self._org.people[person_id], role
            ):
                yield edit
