"""Turns a peribolos file into edits, which never delete a team or invite anyone."""

from collections.abc import Iterator

from msgspec.structs import replace

from dashboard.exchange.names import Names, UnknownName
from dashboard.exchange.peribolos import TeamEntry
from dashboard.exchange.problems import Problems
from dashboard.exchange.table_plans import is_invited, membership_edit
from dashboard.exchange.text import tidy
from dashboard.org import edits
from dashboard.org.access import cell
from dashboard.org.edits import CreateTeam, Edit, UpdateTeam
from dashboard.org.facts import learn
from dashboard.org.model import Certainty, Org, Settings, Team
from dashboard.org.plans import Plan, in_safe_order
from dashboard.org.roles import Role, strength
from dashboard.org.wording import listed


def plan_peribolos(org: Org, entries: list[TeamEntry]) -> Plan:
    return _Planner(org, entries).plan()


class _Planner:
    def __init__(self, org: Org, entries: list[TeamEntry]) -> None:
        self._org = self._planned = org
        self._entries = entries
        self._names = Names(org)
        self._problems = Problems()
        self._edits: list[Edit] = []
        self._left_nested: list[str] = []
        self._ids = self._match_teams()
        self._named_ids = set(self._ids.values())

    def plan(self) -> Plan:
        self._problems.raise_any()
        for entry in self._entries:
            self._add(self._settings_edits(entry))
        by_id = {team_id: entry for entry, team_id in self._ids.items()}
        # Parents first, so that each grant is judged against what its ancestors will hold.
        for team in self._planned.tree_order:
            if team.id in by_id:
                self._add(self._grant_edits(by_id[team.id], team))
                self._edits += self._member_edits(by_id[team.id], team)
        self._problems.raise_any()
        note = f"Not moved, as the file does not name their parent: {listed(self._left_nested)}."
        return Plan(in_safe_order(self._org, self._edits), [note] if self._left_nested else [])

    def _add(self, found: Iterator[Edit]) -> None:
        for edit in found:
            self._edits.append(edit)
            self._planned = learn(self._planned, edits.predict(self._planned, edit))

    def _match_teams(self) -> dict[TeamEntry, int]:
        """Each entry's team id. A team to be created gets a negative one."""
        by_name = {team.name.strip().casefold(): team for team in self._org.teams.values()}
        ids: dict[TeamEntry, int] = {}
        claimed: dict[int | str, TeamEntry] = {}
        for entry in self._entries:
            known = (by_name.get(name.casefold()) for name in (entry.name, *entry.previously))
            team = next(filter(None, known), None) or self._org.team_by_slug(entry.name)
            first = claimed.setdefault(team.id if team else entry.name.casefold(), entry)
            if not entry.name:
                self._problems.add(entry.place, "a team has no name. Give it one.")
            elif first is not entry:
                self._problems.add(
                    entry.place, f"{entry.name} is the team on {first.place.lower()} too. Keep one."
                )
            ids[entry] = team.id if team else -1 - len(ids)
        return ids

    def _settings_edits(self, entry: TeamEntry) -> Iterator[Edit]:
        team = self._org.teams.get(self._ids[entry])
        # As on GitHub, a new team is secret unless it is nested or the file says otherwise.
        now = team.settings if team else Settings(entry.name, privacy="secret")
        parent_id = self._ids[entry.parent] if entry.parent else None
        if not entry.parent and now.parent_id and now.parent_id not in self._named_ids:
            parent_id = now.parent_id
            self._left_nested.append(entry.name)
        same_name = team and entry.name.casefold() in (team.name.strip().casefold(), team.slug)
        wanted = replace(
            now,
            name=now.name if same_name else entry.name,
            description=_described(entry, now.description),
            privacy=self._privacy(entry, now.privacy),
            parent_id=parent_id,
        )
        if team is None:
            yield CreateTeam(self._ids[entry], wanted)
            return
        # In two steps, because going visible must come before any move, and going secret after.
        unmoved = replace(wanted, parent_id=now.parent_id, privacy=min(now.privacy, wanted.privacy))
        for before, after in ((now, unmoved), (unmoved, wanted)):
            if before != after:
                yield UpdateTeam(team.id, before, after)

    def _privacy(self, entry: TeamEntry, current: str) -> str:
        given, nested = (entry.privacy or "").strip().lower(), entry.parent or entry.has_children
        if given not in ("", "closed", "secret"):
            self._problems.add(
                entry.place, f"the privacy of {entry.name} must be closed or secret."
            )
        elif given == "secret" and nested:
            self._problems.add(
                entry.place, f"{entry.name} is nested, so its privacy must be closed."
            )
        return given or ("closed" if nested else current)

    def _grant_edits(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        if entry.repos is None:
            return
        wanted: dict[int, Role | None] = {}
        for mention in entry.repos:
            try:
                repo, role = self._names.repos.find(mention.name), self._names.role(mention.role)
            except UnknownName as error:
                self._problems.add(mention.place, error)
                continue
            if wanted.setdefault(repo.id, role) != role:
                self._problems.add(mention.place, f"{repo.name} is given two roles. Keep one.")
        repos = self._org.repos
        for repo_id in sorted({*(team.grants or ()), *wanted}, key=lambda key: repos[key].name):
            role = wanted.get(repo_id)
            held = cell(self._planned, team, repo_id)
            if held.own and held.own.exact:
                differs = held.own.role != role
            elif role is None:
                differs = held.own is not None and held.own.certainty is Certainty.HIDDEN
            else:  # Files often repeat under a child what it inherits.
                differs = role.strength > strength(held.floor)
            if differs:
                yield replace(edits.set_repo_role(team, repo_id, role), even_if_masked=True)

    def _member_edits(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        people = self._org.people
        wanted: dict[int, str | None] = {}
        for role, mentions in entry.people.items():
            for mention in mentions:
                try:
                    if is_invited(team, mention.name):
                        continue
                    person = self._names.people.find(mention.name)
                    if person.outside:
                        raise UnknownName(
                            f"{person.login} is not in {self._org.login}. Invite them first."
                        )
                    if wanted.setdefault(person.id, role) != role and not person.owner:
                        raise UnknownName(
                            f"{person.login} is both a maintainer and a member. Keep one."
                        )
                except UnknownName as error:
                    self._problems.add(mention.place, error)
        for person_id, held in team.members.items():
            # Either list could be an owner's, so it takes both to leave one out. Whoever creates a
            # team is put in it by GitHub, and stays only if a list says so.
            lists = {"maintainer", "member"} if people[person_id].owner else {held}
            if lists <= entry.people.keys() or (team.id < 0 and entry.people):
                wanted.setdefault(person_id, None)
        for person_id, asked in wanted.items():
            if edit := membership_edit(team, people[person_id], asked):
                yield edit


def _described(entry: TeamEntry, current: str) -> str:
    """Editors and YAML's folding change white space, which is no reason for an edit."""
    if entry.description is None or tidy(entry.description) == tidy(current):
        return current
    return entry.description
