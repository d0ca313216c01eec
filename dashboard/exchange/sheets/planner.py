"""Turns a table of team permissions, members or collaborators into edits.

Whatever the table does not list is left alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Set
from functools import cached_property
from typing import Generic, TypeVar

from msgspec.structs import replace

from dashboard.exchange.exports.tables import TABLES, UNKNOWN, WILDCARD
from dashboard.exchange.names import NameIndex, NameLookup, build_role_error
from dashboard.exchange.problems import (
    AmbiguousName,
    BadFile,
    BadValue,
    Notes,
    Problems,
    describe_omitted,
)
from dashboard.exchange.sheets.headings import ACCESS_REPORT
from dashboard.exchange.sheets.layouts import (
    Sheet,
    SheetEntry,
    check_direction,
    drop_comment_columns,
)
from dashboard.exchange.text import normalize_name
from dashboard.org import edits
from dashboard.org.access.access_sources import (
    best_role,
    get_team_access,
    grants_known,
    list_inherited_sources,
    list_team_org_roles,
)
from dashboard.org.access.collaborator_access import find_repo_invitation
from dashboard.org.browsing.filters import Filters
from dashboard.org.edits import Edit, SetCollaboratorRole
from dashboard.org.model import INVITED, Certainty, Org, Person, Repo, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, Role, built_in_role, covers
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import join_names

R = TypeVar("R")

# By a team's id and a repository's or person's id, the role asked for.
WantedRoles = dict[tuple[int, int], R]

# The first two columns of an exported row, such as a team's slug and a repository's name.
Key = tuple[str, str]

# For each kind of table, what its rows are called and the word that joins a row's two names.
_ROW_WORDING = {
    "grants": ("team permission", "on"),
    "members": ("membership", "with"),
    "collaborators": ("collaborator", "on"),
}


def plan_table(org: Org, sheet: Sheet, names: NameLookup) -> Plan:
    """Return the edits that a table of team permissions or members asks for, or raise BadFile."""
    if not sheet.entries:
        kinds = [sheet.kind] if sheet.kind else ["grants", "members"]
        exports = (CurrentExport(org, kind) for kind in kinds)
        omissions = [note for export in exports for note in export.describe_omitted_rows(set())]
        nothing = "Every cell of the matrix is empty." if sheet.matrix else "The file has no rows."
        return Plan([], [nothing, *sheet.notes, *omissions])
    if sheet.matrix:
        sheet = drop_comment_columns(sheet, names)
        check_direction(sheet, names)
    planner = _PermissionsPlanner if sheet.kind == "grants" else _MembersPlanner
    return planner(org, sheet, names).plan()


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
    keys = names.people.list_keys(text)
    return next((login for login in team.roster.invited if login.casefold() in keys), None)


class _TablePlanner(ABC, Generic[R]):
    """Plans a table whose rows each give a team a role `R` for one repository or person."""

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
    def _build_edits(self, wanted_roles: WantedRoles[R]) -> Iterator[Edit]:
        """Yield an edit for each role in the table that differs from the current one."""

    def plan(self) -> Plan:
        """Return the edits that the table asks for, with notes, or raise BadFile."""
        found = list(self._build_edits(self._read_wanted_roles()))
        entries = self._sheet.entries
        # If every row is a change, the file is clearly partial, so do not list what it omits.
        only_changes = len(found) == len(entries) and not any(entry.own for entry in entries)
        omissions = [] if only_changes else self._export.describe_omitted_rows(self._given)
        if omissions:  # Otherwise it is a whole export, in which every team is a slug.
            for text, team in self._taken_as_slugs.items():
                self._notes.add(
                    "slug",
                    f"{text} matches more than one team. Its rows match {team.name}, so it was "
                    "read as that team's slug. If you mean names, name the column team name.",
                )
        notes = [*self._sheet.notes, *self._notes.list_messages(), *omissions]
        return Plan(sort_edits(self._org, found), notes, self._notes.any_unreadable)

    def _read_wanted_roles(self) -> WantedRoles[R]:
        """Return the role that the table asks for in each row, or raise BadFile."""
        problems, reported = Problems(), set()
        firsts: dict[tuple[int, int], tuple[SheetEntry, R]] = {}
        for entry in self._sheet.entries:
            try:
                team = self._find_team(entry)
                wanted = self._parse_row(team, entry)
            except BadValue as error:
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
        """Return the team that a row of the table names, or raise BadValue."""
        try:
            return self._names.find_team(entry.team, entry.spelling)
        except AmbiguousName:
            # An export's team column has slugs, and its unedited rows must still import.
            team = self._org.team_by_slug(entry.team)
            key = team and (team.slug, self._resolve_target(entry.target))
            if not (team and key and self._export.has_row(key, entry.role)):
                raise
            self._taken_as_slugs[entry.team] = team
            return team

    def _record_row(
        self, key: Key, entry: SheetEntry, targets: NameIndex[Repo] | NameIndex[Person]
    ) -> None:
        """Record that the file has this row, and warn if a numeric name in it is ambiguous."""
        self._given.add(key)
        for text, index in ((entry.team, self._names.teams), (entry.target, targets)):
            others = index.find_same_number(text)
            if others and not self._export.has_row(key, entry.role):
                self._notes.add(
                    "number",
                    f"{entry.place}: {text} was taken as written, but a spreadsheet saves "
                    f"{join_names(others)} that way too. Check which one you mean.",
                )


class _PermissionsPlanner(_TablePlanner[Role | None]):
    """Plans a table of teams' roles on repositories."""

    def _resolve_target(self, text: str) -> str:
        return text if text == WILDCARD else self._names.repos.find(text).name

    def _parse_row(self, team: Team, entry: SheetEntry) -> tuple[int, Role | None] | None:
        repo = None if entry.target == WILDCARD else self._names.repos.find(entry.target)
        key = team.slug, repo.name if repo else WILDCARD
        if (entry.role or "").lower() == UNKNOWN and self._export.has_row(key, UNKNOWN):
            self._given.add(key)
            return None
        role = self._names.find_role(entry.role or "")
        if repo is None and role != best_role(list_team_org_roles(self._org, team)):
            raise BadValue("access to every repository (*) is an organization role, set on GitHub.")
        self._record_row(key, entry, self._names.repos)
        if repo and not grants_known(self._org, team):
            self._notes.add_unreadable(team, "repositories")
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
            if takes_effect and not has_own and any(source.assured == role for source in inherited):
                continue  # A custom role from a further ancestor.
            edit = replace(edits.set_repo_role(team, repo_id, role), even_if_masked=takes_effect)
            if takes_effect or role is None:
                planned = apply_updates(planned, edit.list_updates(planned))
            yield edit


class _MembersPlanner(_TablePlanner[str | None]):
    """Plans a table of team members and maintainers."""

    def _resolve_target(self, text: str) -> str:
        return self._names.people.find(text).login

    def _parse_row(self, team: Team, entry: SheetEntry) -> tuple[int, str | None] | None:
        role = entry.role and entry.role.lower()
        if role not in (*TEAM_ROLES, NO_ROLE, None):
            raise build_role_error(entry.role or "", TEAM_ROLES)
        if team.roster is None:
            self._notes.add_unreadable(team, "members")
            return None
        if role != NO_ROLE and (login := find_invited_login(team, entry.target, self._names)):
            self._notes.add_pending_invitation(team, login)
            return None
        person = self._names.people.find(entry.target)
        self._record_row((team.slug, person.login), entry, self._names.people)
        return person.id, None if role == NO_ROLE else role or team.members.get(person.id, "member")

    def _build_edits(self, wanted_roles: WantedRoles[str | None]) -> Iterator[Edit]:
        for (team_id, person_id), role in wanted_roles.items():
            team, person = self._org.teams[team_id], self._org.people[person_id]
            if edit := build_membership_edit(team, person, role):
                yield edit


def plan_collaborators(org: Org, sheet: Sheet, names: NameLookup) -> Plan:
    """Return the edits that a table of repository collaborators asks for, or raise BadFile."""
    if any(entry.login == entry.target == WILDCARD for entry in sheet.entries):
        raise BadFile(ACCESS_REPORT)
    problems, notes = Problems(), Notes()
    firsts: dict[tuple[str, str], tuple[SheetEntry, SetCollaboratorRole | None]] = {}
    for entry in sheet.entries:
        with problems.collect(entry.place):
            key, edit = _plan_collaborator_row(org, entry, names, notes)
            first, first_edit = firsts.setdefault(key, (entry, edit))
            if first_edit != edit:
                raise BadValue(
                    f"{entry.login} and {entry.target} have {entry.role} here, but {first.role} in "
                    f"{first.place.lower()}. Keep one of the two."
                )
    problems.raise_if_any()
    found = [edit for _, edit in firsts.values() if edit and _is_change(org, edit)]
    messages = [*sheet.notes, *notes.list_messages()]
    # If every row is a change, the file is clearly partial, so do not list what it omits.
    if not 0 < len(found) == len(sheet.entries):
        messages += CurrentExport(org, sheet.kind).describe_omitted_rows(firsts.keys())
    return Plan(sort_edits(org, found), messages, notes.any_unreadable)


def _plan_collaborator_row(
    org: Org, entry: SheetEntry, names: NameLookup, notes: Notes
) -> tuple[tuple[str, str], SetCollaboratorRole | None]:
    """Return a row's (username, repository) key, and its edit or None if the row is skipped."""
    repo, person = names.repos.find(entry.target), _find_person(org, entry.login, names)
    key, held = (person.login, repo.name), (repo.collaborators or {}).get(person.id)
    if repo.collaborators is None:
        note = f"GitHub would not list the collaborators on {repo.name}, so its rows were skipped."
        notes.add("unreadable", note)
        return key, None
    wanted = normalize_name(entry.role or "")
    if wanted == UNKNOWN:
        if held is None and not find_repo_invitation(org, repo.id, person):
            note = f"{entry.place}: {key[0]} has no direct access to {key[1]}. Give a role."
            notes.add("unknown", note)
        return key, None
    unchanged = held and held.exact and wanted == normalize_name(held.role.name)
    role = held.role if held and unchanged else names.find_role(entry.role or "")
    return key, edits.set_collaborator_role(org, repo, person, role)


def _find_person(org: Org, login: str, names: NameLookup) -> Person:
    """Return the member, collaborator or invited person with this username, or raise BadValue.

    A mistyped username could be a stranger's, so an import never invites an unknown person.
    """
    try:
        return names.anyone.find(login)
    except BadValue as error:
        invitable = login and not explain_non_person(login, org_login=org.login)
        hint = " To invite someone new, use the repository's page." if invitable else ""
        raise BadValue(f"{error}{hint}") from None


def _is_change(org: Org, edit: SetCollaboratorRole) -> bool:
    """Return whether an edit changes a collaborator's role, or renews an expired invitation."""
    invitation = find_repo_invitation(org, edit.repo_id, edit.person)
    return edit.before != edit.wanted or bool(edit.after and invitation and invitation.expired)


class CurrentExport:
    """The rows that an export would have right now, to warn about what an imported file omits."""

    def __init__(self, org: Org, kind: str) -> None:
        self._org, self._kind = org, kind

    def has_row(self, key: Key, role: str | None) -> bool:
        """Return whether the export has this row, with this role if one is given."""
        row = self._rows.get(key)
        return row is not None and (role is None or _is_same_role(role, row["role"]))

    def describe_omitted_rows(self, given: Set[Key]) -> list[str]:
        """Return a note that lists the export's rows that are missing from the file."""
        noun, joint = _ROW_WORDING[self._kind]
        missing = [f"{key[0]} {joint} {key[1]}" for key in self._rows if key not in given]
        advice = "To remove one, list it with the role none."
        return [f"{describe_omitted(noun, missing)} {advice}"] if missing else []

    def describe_ignored_edits(self, key: Key, entry: SheetEntry) -> Iterator[str]:
        """Yield a warning if a row's `own` or `via` was edited, since neither is imported.

        Each may match either the current state or the result of the row's new role.
        """
        now = self._rows.get(key, {"role": NO_ROLE, "own": NO_ROLE, "via": ""})
        role = entry.role or ""
        changes = not _is_same_role(role, now["role"])
        fitting = [now["own"], UNKNOWN, "", *([role] if changes else [])]
        if not any(_is_same_role(entry.own, own) for own in fitting):
            yield (
                f"{entry.place}: own is {entry.own[:100]} in the file and {now['own']} on GitHub. "
                f"The own column is not imported. To change {key[0]} on {key[1]}, edit role."
            )
        left_blank = not entry.via and (changes or not entry.own)
        if entry.via is None or left_blank:
            return
        if normalize_name(entry.via) != normalize_name(now["via"]):
            yield (
                f"{entry.place}: via is {entry.via[:100] or 'empty'} in the file and "
                f"{now['via'] or 'empty'} on GitHub. The via column is not imported. "
                "Edit role in the row of the team that should have the access."
            )

    @cached_property
    def _rows(self) -> dict[Key, dict[str, str]]:
        """Each exported row's values by column name, keyed by its first two columns."""
        table = TABLES[self._kind](self._org, Filters())
        return {(row[0], row[1]): dict(zip(table.columns, row, strict=True)) for row in table.rows}


def _is_same_role(one: str, other: str) -> bool:
    """Return whether two names mean the same role, such as "push" and "Write"."""
    first, second = (built_in_role(name) or normalize_name(name) for name in (one, other))
    return first == second
