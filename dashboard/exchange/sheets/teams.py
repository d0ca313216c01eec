"""Turns a table of teams into edits that create, update and move teams. It never deletes."""

from msgspec.structs import replace

from dashboard.exchange.names import NameLookup, NumericNames, find_url_owner
from dashboard.exchange.problems import BadValue, Problems, check_new_team_count, describe_omitted
from dashboard.exchange.sheets.layouts import Sheet, SheetEntry, read_cell_text
from dashboard.exchange.text import check_team_text, normalize_name, normalize_text
from dashboard.org.edits import CreateTeam, Edit, update_in_steps
from dashboard.org.model import UNKNOWN_PRIVACY, Org, Settings, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.wording import join_names

_PRIVACY = {"closed": "closed", "visible": "closed", "secret": "secret"}


class TeamsPlanner:
    """Plans the edits that create, update and move teams to match an imported table of teams."""

    def __init__(self, org: Org, names: NameLookup, encoding_guessed: bool) -> None:
        self._org, self._names, self._encoding_guessed = org, names, encoding_guessed
        self._problems = Problems()
        self._by_name = {normalize_name(team.name): team for team in org.teams.values()}
        # By team id, which is negative for a team to be created.
        self._entries: dict[int, SheetEntry] = {}
        # Ids by what the file calls its teams, for naming a new or renamed one as a parent.
        self._ids_by_name: dict[str, int] = {}
        # Teams that the file renames, which frees their names.
        self._renamed: set[int] = set()

    def plan(self, sheet: Sheet) -> Plan:
        """Return the edits that a table of teams asks for, or raise BadFile with its errors."""
        self._renamed = {
            team.id
            for entry in sheet.entries
            if entry.name
            and (team := self._org.team_by_slug(entry.team))
            and normalize_name(team.name) != normalize_name(entry.name)
        }
        for entry in sheet.entries:
            with self._problems.collect(entry.place):
                self._match_row(entry)
        check_new_team_count(sum(key < 0 for key in self._entries))
        wanted = {}
        for key, entry in self._entries.items():
            with self._problems.collect(entry.place):
                wanted[key] = self._build_settings(key, entry)
        depths = {key: self._compute_depth(key, wanted) for key in wanted}
        self._problems.raise_if_any()
        # Move parents before their children, so that no step creates a cycle.
        found: list[Edit] = []
        for key in sorted(wanted, key=depths.__getitem__):
            if key < 0:
                found.append(CreateTeam(key, wanted[key]))
            else:
                found += update_in_steps(self._org.teams[key], wanted[key])
        missing = [team.name for team in self._org.tree_order if team.id not in wanted]
        only_changes = 0 < len({edit.subject.team_id for edit in found}) == len(wanted)
        omissions = [describe_omitted("team", missing)] if missing and not only_changes else []
        if unknown := [e.team for key, e in self._entries.items() if key < 0 and e.team]:
            omissions.append(
                f"No team has the slug {join_names(unknown)}, so a new team will be created."
            )
        return Plan(sort_edits(self._org, found), [*sheet.notes, *omissions])

    def _match_row(self, entry: SheetEntry) -> None:
        """Match a row to an existing team, or give it a negative id as a new team."""
        if not (entry.team or entry.name):
            raise BadValue("the team has no name. Fill it in, or remove the row.")
        # An address is never a new team's slug, and one that leads elsewhere is refused.
        if entry.team and (self._names.teams.knows(entry.team) or find_url_owner(entry.team)):
            team: Team | None = self._names.find_team(entry.team, "slug")
        else:  # By its name, so that a file which has created or renamed it can be imported again.
            team = self._by_name.get(normalize_name(entry.name or ""))
            team = None if team and team.id in self._renamed else team
            if team is None and entry.team and not entry.name:
                error = self._names.teams.build_unknown_error(entry.team)
                raise BadValue(f"{error} To create it, give a name.")
        fresh = self._ids_by_name.get(normalize_name(entry.name or entry.team), 0)
        key = team.id if team else fresh if fresh < 0 else -1 - len(self._entries)
        if key in self._entries:
            first = self._entries[key].place.lower()
            raise BadValue(f"{entry.team or entry.name} is the team in {first} too. Keep one.")
        self._entries[key] = entry
        for text in filter(None, (entry.team, entry.name)):
            self._ids_by_name[normalize_name(text)] = key

    def _build_settings(self, key: int, entry: SheetEntry) -> Settings:
        """Return the name, description, visibility and parent that a row gives team `key`."""
        team = self._org.teams.get(key)
        now = team.settings if team else Settings("")
        given = normalize_name(entry.privacy or now.privacy)
        privacy = now.privacy if team and given == UNKNOWN_PRIVACY else _PRIVACY.get(given)
        if privacy is None:
            raise BadValue(f"the privacy must be closed or secret, not {str(entry.privacy)[:100]}.")
        name = entry.name or now.name
        return replace(
            now,
            name=self._resolve_text("name", name, now.name),
            description=self._resolve_text("description", entry.description, now.description),
            privacy=privacy,
            parent_id=now.parent_id if entry.parent is None else self._find_parent_id(entry.parent),
        )

    def _resolve_text(self, what: str, given: str | None, now: str) -> str:
        """Return the new name or description, or the current one if they are equivalent.

        Differences in whitespace, and digits that a spreadsheet dropped, are ignored.
        """
        if given is None or normalize_text(given) in (normalize_text(now), read_cell_text(now)):
            return now
        if NumericNames([normalize_name(now)]).find_rounded_matches(given):
            return now
        check_team_text(what, given, encoding_guessed=self._encoding_guessed)
        return str(given)

    def _find_parent_id(self, text: str) -> int | None:
        """Return the id of the team in a `parent` cell, which may be one that the file creates."""
        if not text:
            return None
        if not self._names.teams.knows(text) and normalize_name(text) in self._ids_by_name:
            return self._ids_by_name[normalize_name(text)]
        return self._names.find_team(text, "slug").id

    def _compute_depth(self, key: int, wanted: dict[int, Settings]) -> int:
        """Return how deeply a team will be nested, recording an error if it forms a cycle."""
        lineage, at = {key}, key
        while settings := wanted.get(at) or (
            at in self._org.teams and self._org.teams[at].settings
        ):
            if settings.parent_id == key:
                self._problems.add(self._entries[key].place, "this team would be nested in itself.")
            if settings.parent_id is None or settings.parent_id in lineage:
                break
            lineage.add(at := settings.parent_id)
        return len(lineage)
