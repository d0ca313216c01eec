"""Turns a peribolos file into edits. It never deletes a team or invites anyone."""

from collections.abc import Iterator

from msgspec.structs import replace

from dashboard.exchange.names.lookup import NameLookup
from dashboard.exchange.peribolos.document import Document, TeamEntry
from dashboard.exchange.peribolos.people import PeoplePlanner
from dashboard.exchange.peribolos.teams import TeamMatcher
from dashboard.exchange.problems import (
    Notes,
    Problems,
    UnknownName,
    check_new_team_count,
    describe_omitted,
)
from dashboard.exchange.text import explain_invalid_text, normalize_name, normalize_text
from dashboard.org import edits
from dashboard.org.access.access_sources import (
    get_team_access,
    grants_known,
    list_inherited_sources,
)
from dashboard.org.edits import CreateTeam, Edit
from dashboard.org.model import UNKNOWN_PRIVACY, Certainty, Org, Settings, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import Role, covers, role_name
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.wording import join_names


def plan_peribolos(org: Org, document: Document, names: NameLookup, encoding_guessed: bool) -> Plan:
    return _PeribolosPlanner(org, document, names, encoding_guessed).plan()


class _PeribolosPlanner:
    def __init__(
        self, org: Org, document: Document, names: NameLookup, encoding_guessed: bool
    ) -> None:
        self._org = self._planned = org
        self._document, self._names, self._encoding_guessed = document, names, encoding_guessed
        self._problems, self._notes = Problems(), Notes()
        self._edits: list[Edit] = []
        self._left_nested: list[str] = []
        self._people = PeoplePlanner(org, document, names, self._problems, self._notes)
        self._matcher = TeamMatcher(org, document.teams, names, self._notes)
        self._ids = self._matcher.ids(self._problems)
        self._named_ids = set(self._ids.values())

    def plan(self) -> Plan:
        self._problems.raise_if_any()
        check_new_team_count(sum(team_id < 0 for team_id in self._named_ids))
        for entry in self._document.teams:
            self._add_edits(self._plan_settings(entry))
        by_id = {team_id: entry for entry, team_id in self._ids.items()}
        # Parents first, so that each grant is compared with what the team will inherit.
        for team in self._planned.tree_order:
            if team.id in by_id:
                self._add_edits(self._plan_repo_roles(by_id[team.id], team))
                self._edits += self._people.edits(by_id[team.id], team)
        self._problems.raise_if_any()
        notes = [*self._people.build_final_notes(), *self._notes.all(), *self._build_final_notes()]
        return Plan(sort_edits(self._org, self._edits), notes, self._notes.any_unreadable)

    def _build_final_notes(self) -> Iterator[str]:
        org, entries = self._org, self._document.teams
        if self._left_nested:
            yield (
                "Not moved, as the file does not name their parent: "
                f"{join_names(self._left_nested)}."
            )
        if keys := sorted({key[:100] for entry in entries for key in entry.other_keys}):
            yield f"These team settings are not imported: {join_names(keys, most=5)}."
        base = self._document.base_permission
        if base and org.base_permission and normalize_name(base) != org.base_permission:
            yield (
                f"The base permission is not imported. It is {base[:100]} in the file and "
                f"{org.base_permission} on GitHub."
            )
        if not entries:
            yield "The file has no teams."
        missing = [t for t in org.tree_order if t.id not in self._named_ids and not t.enterprise]
        if missing:
            yield describe_omitted("team", [team.name for team in missing])

    def _add_edits(self, found: Iterator[Edit]) -> None:
        """Add edits to the plan, and apply their predicted effects to the planned organization."""
        for edit in found:
            self._edits.append(edit)
            self._planned = apply_updates(self._planned, edit.list_updates(self._planned))

    def _plan_settings(self, entry: TeamEntry) -> Iterator[Edit]:
        team = self._org.teams.get(self._ids[entry])
        # As on GitHub, a new team is secret unless it is nested or the file says otherwise.
        now = team.settings if team else Settings(entry.name, privacy="secret")
        parent_id = self._ids[entry.parent] if entry.parent else None
        if not entry.parent and now.parent_id and now.parent_id not in self._named_ids:
            parent_id = now.parent_id
            self._left_nested.append(entry.name)
        wanted = replace(
            now,
            name=entry.name if entry in self._matcher.renaming else now.name,
            description=_resolve_description(entry, now.description),
            privacy=self._resolve_privacy(entry, now.privacy),
            parent_id=parent_id,
        )
        if team is None:
            for name in (entry.name, *entry.previously):
                self._validate_text(entry, "name", name)
        elif wanted.name != now.name:
            self._validate_text(entry, "name", wanted.name)
        if wanted.description != now.description:
            self._validate_text(entry, "description", wanted.description)
        if team is None:
            yield CreateTeam(self._ids[entry], wanted)
        else:
            yield from edits.update_in_steps(team, wanted)

    def _validate_text(self, entry: TeamEntry, what: str, text: str) -> None:
        """Record an error if a name or description is garbled or otherwise invalid."""
        guessed = self._encoding_guessed
        if why := explain_invalid_text(text, encoding_guessed=guessed, is_name=what == "name"):
            self._problems.add(entry.place, f"the {what} of this team {why}")

    def _resolve_privacy(self, entry: TeamEntry, current: str) -> str:
        """Return the visibility that a team should have, recording an error if it is invalid."""
        given, nested = (entry.privacy or "").strip().lower(), entry.parent or entry.has_children
        if given not in ("", "closed", "secret"):
            self._problems.add(
                entry.place, f"the privacy of {entry.name} must be closed or secret."
            )
        elif given == "secret" and nested:
            self._problems.add(
                entry.place, f"{entry.name} is nested, so its privacy must be closed."
            )
        return given or ("closed" if nested and current != UNKNOWN_PRIVACY else current)

    def _plan_repo_roles(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        if entry.repos is None:
            return
        if not grants_known(self._planned, team):
            self._notes.unreadable(team, "repositories")
            return
        wanted: dict[int, Role | None] = {}
        for mention in entry.repos:
            try:
                repo = self._names.repos.find_exact(mention.name)
                role = self._names.role(mention.role)
            except UnknownName as error:
                self._problems.add(mention.place, error)
                continue
            if wanted.setdefault(repo.id, role) != role:
                self._problems.add(mention.place, f"{repo.name} is given two roles. Keep one.")
        repos = self._org.repos
        for repo_id in sorted({*(team.grants or ()), *wanted}, key=lambda key: repos[key].name):
            role = wanted.get(repo_id)
            held = get_team_access(self._planned, team, repo_id)
            inherited = [
                path.assured for path in list_inherited_sources(self._planned, team, repo_id)
            ]
            covering = [other for other in (held.floor, *inherited) if covers(other, role)]
            if held.own and held.own.exact:
                differs = held.own.role != role
            elif role is None:
                differs = held.own is not None and held.own.certainty is Certainty.HIDDEN
            else:  # Files often repeat under a child what it inherits.
                differs = not covering
            if differs:
                yield replace(edits.set_repo_role(team, repo_id, role), even_if_masked=True)
            elif repo_id in wanted and covering and covering[0] != role:
                self._notes.add(
                    "inherited",
                    f"The file gives {team.name} {role_name(role)} on {repos[repo_id].name}, "
                    f"but it inherits {covering[0]} there, and keeps that role.",
                )


def _resolve_description(entry: TeamEntry, current: str) -> str:
    """Return the file's description, or the current one if only whitespace differs.

    Editors and YAML line folding change whitespace, which should not cause an edit.
    """
    if entry.description is None or normalize_text(entry.description) == normalize_text(current):
        return current
    return entry.description
