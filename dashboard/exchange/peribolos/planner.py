"""Turns a peribolos file into edits. It never deletes a team or invites anyone."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from dashboard.exchange.names import NameLookup, NumericNames
from dashboard.exchange.peribolos.document import Document, Mention, TeamEntry
from dashboard.exchange.problems import (
    BadValue,
    Notes,
    Problems,
    check_new_team_count,
    describe_omitted,
)
from dashboard.exchange.sheets.planner import build_membership_edit, find_invited_login
from dashboard.exchange.text import check_team_text, normalize_name, normalize_text
from dashboard.org import edits
from dashboard.org.access.access_sources import (
    get_team_access,
    grants_known,
    list_inherited_sources,
)
from dashboard.org.browsing.search import find_closest_name, find_names_within_typos
from dashboard.org.edits import CreateTeam, Edit
from dashboard.org.model import UNKNOWN_PRIVACY, Certainty, Org, Settings, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import Role, covers, role_name
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import join_names

_LOGIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,99}")


class PeribolosPlanner:
    """Plans the edits that make an organization's teams match a peribolos file."""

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
        self._ids = self._matcher.assign_ids(self._problems)
        self._named_ids = set(self._ids.values())

    def plan(self) -> Plan:
        """Return the edits that the peribolos file asks for, or raise BadFile with its errors."""
        self._problems.raise_if_any()
        check_new_team_count(sum(team_id < 0 for team_id in self._named_ids))
        for entry in self._document.teams:
            self._add_edits(self._plan_settings(entry))
        by_id = {team_id: entry for entry, team_id in self._ids.items()}
        # Parents first, so that each grant is compared with what the team will inherit.
        for team in self._planned.tree_order:
            if team.id in by_id:
                self._add_edits(self._plan_repo_roles(by_id[team.id], team))
                self._edits += self._people.plan_members(by_id[team.id], team)
        self._problems.raise_if_any()
        notes = [
            *self._people.build_final_notes(),
            *self._notes.list_messages(),
            *self._build_final_notes(),
        ]
        return Plan(sort_edits(self._org, self._edits), notes, self._notes.any_unreadable)

    def _build_final_notes(self) -> Iterator[str]:
        """Yield notes on what the file has that is not imported, and on teams that it omits."""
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
        """Yield the edits that create a team in the file, or update its settings and parent."""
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
        with self._problems.collect(entry.place):
            check_team_text(what, text, encoding_guessed=self._encoding_guessed)

    def _resolve_privacy(self, entry: TeamEntry, current: str) -> str:
        """Return the visibility that a team should have, recording an error if it is invalid."""
        given, nested = (entry.privacy or "").strip().lower(), entry.parent or entry.has_children
        with self._problems.collect(entry.place):
            if given not in ("", "closed", "secret"):
                raise BadValue(f"the privacy of {entry.name} must be closed or secret.")
            if given == "secret" and nested:
                raise BadValue(f"{entry.name} is nested, so its privacy must be closed.")
        return given or ("closed" if nested and current != UNKNOWN_PRIVACY else current)

    def _plan_repo_roles(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        """Yield the edits that make a team's repository roles match those in the file."""
        if entry.repos is None:
            return
        if not grants_known(self._planned, team):
            self._notes.add_unreadable(team, "repositories")
            return
        wanted: dict[int, Role | None] = {}
        for mention in entry.repos:
            with self._problems.collect(mention.place):
                # No spreadsheet can have reformatted a numeric name in YAML, so match it exactly.
                if not (found := self._names.repos.find_by_name(mention.name)):
                    raise self._names.repos.build_unknown_error(mention.name)
                role = self._names.find_role(mention.role)
                if wanted.setdefault(found[0].id, role) != role:
                    raise BadValue(f"{found[0].name} is given two roles. Keep one.")
        repos = self._org.repos
        for repo_id in sorted({*(team.grants or ()), *wanted}, key=lambda key: repos[key].name):
            role = wanted.get(repo_id)
            held = get_team_access(self._planned, team, repo_id)
            inherited = [s.assured for s in list_inherited_sources(self._planned, team, repo_id)]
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


class TeamMatcher:
    """Matches a peribolos file's teams to existing ones: by name, then previous name or slug."""

    def __init__(self, org: Org, entries: list[TeamEntry], names: NameLookup, notes: Notes) -> None:
        self._org, self._entries, self._names, self._notes = org, entries, names, notes
        self._by_name: dict[str, list[Team]] = {}
        for team in org.teams.values():
            self._by_name.setdefault(normalize_name(team.name), []).append(team)
        self._named_ids = {team.id for e in entries for team in self._find_all_by_name(e.name)}
        # The entries that ask for a team to take a new name.
        self.renaming: set[TeamEntry] = set()

    def assign_ids(self, problems: Problems) -> dict[TeamEntry, int]:
        """Return the id of each team in the file. A team to be created gets a negative id."""
        ids: dict[TeamEntry, int] = {}
        claimed: dict[int | str, TeamEntry] = {}
        for entry in self._entries:
            with problems.collect(entry.place):
                team = self._match_entry(entry)
                ids[entry] = team.id if team else -1 - len(ids)
                first = claimed.setdefault(team.id if team else normalize_name(entry.name), entry)
                if first is not entry:
                    place = first.place.lower()
                    raise BadValue(f"{entry.name} is the team on {place} too. Keep one.")
        return ids

    def _match_entry(self, entry: TeamEntry) -> Team | None:
        """Return the existing team that a team in the file refers to, or None if it is new."""
        if not normalize_name(entry.name):
            raise BadValue("a team has no name. Give it one.")
        if team := self._find_one_by_name(entry, entry.name):
            return team
        by_slug = self._find_by_slug(entry.name)
        found = (self._find_by_previous_name(entry, name) for name in entry.previously)
        former = {team.id: team for team in found if team}
        if not former:
            return by_slug
        candidates = dict(former)
        if by_slug and self._is_unclaimed(by_slug):
            candidates[by_slug.id] = by_slug
        if len(candidates) > 1:
            raise BadValue(
                f"{entry.name} is ambiguous: with its previously list, it matches "
                f"{join_names([team.name for team in candidates.values()], most=5)}. "
                "Keep only the name of the team that you mean."
            )
        (team,) = former.values()
        if team is not by_slug:
            self.renaming.add(entry)
        return team

    def _find_by_previous_name(self, entry: TeamEntry, name: str) -> Team | None:
        """Return the team that a name in the file's `previously` list refers to, if any."""
        if team := self._find_one_by_name(entry, name):
            return team
        team = self._find_by_slug(name)
        return team if team and self._is_unclaimed(team) else None

    def _find_one_by_name(self, entry: TeamEntry, name: str) -> Team | None:
        """Return the only team with this name, or None. Raise AmbiguousName if several have it."""
        found = self._find_all_by_name(name)
        if len(found) > 1:
            raise self._names.build_ambiguity_error(name, found)
        other = self._org.team_by_slug(normalize_name(name))
        if found and other and other is not found[0] and self._is_unclaimed(other):
            self._notes.add(
                "slug",
                f"{entry.place}: {name} was matched by team name, as peribolos does. "
                f"For the team with that slug, write {other.name}.",
            )
        return found[0] if found else None

    def _find_all_by_name(self, name: str) -> list[Team]:
        """Return the teams with exactly this name or, failing that, with it in any letter case."""
        alike = self._by_name.get(normalize_name(name), [])
        return [team for team in alike if team.name.strip() == name] or alike

    def _find_by_slug(self, name: str) -> Team | None:
        """Return the team that a slug, a team URL or an @org/team mention refers to, if any."""
        # Without a scheme, k8s.io/admins is more likely a new team's name than an address.
        if not (name.startswith("@") or "://" in name) or not self._names.is_team_url_or_mention(
            name
        ):
            return self._org.team_by_slug(normalize_name(name))
        return self._names.find_team(name, "slug")

    def _is_unclaimed(self, team: Team) -> bool:
        """Return True if the file has no team with this team's current name."""
        return team.id not in self._named_ids


class PeoplePlanner:
    """Plans the membership edits that a peribolos file asks for, one team at a time.

    An unknown username is an error if it looks like a typo. Otherwise the person is assumed to have
    left the organization, and is skipped.
    """

    def __init__(
        self, org: Org, document: Document, names: NameLookup, problems: Problems, notes: Notes
    ) -> None:
        self._org, self._names, self._problems, self._notes = org, names, problems, notes
        self._logins_by_org_role = {
            org_role: {normalize_name(mention.name).removeprefix("@") for mention in mentions}
            for org_role, mentions in document.people.items()
        }
        self._in_file_org = set().union(*self._logins_by_org_role.values())
        self._logins = {person.login.lower(): person.login for person in org.members_by_login}
        self._numeric = NumericNames(self._logins)
        self._similar_logins: dict[str, list[str]] = {}
        self._absent: dict[str, str] = {}

    def plan_members(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        """Yield the edits that make a team's members match the file's lists for that team."""
        if entry.people and team.roster is None:
            self._notes.add_unreadable(team, "members")
            return
        people, wanted = self._org.people, self._read_wanted_roles(entry, team)
        for person_id in self._find_removable_members(entry, team):
            wanted.setdefault(person_id, None)
        for person_id, asked in wanted.items():
            if edit := build_membership_edit(team, people[person_id], asked):
                yield edit

    def build_final_notes(self) -> Iterator[str]:
        """Yield notes on skipped people, and on organization members that differ from the file."""
        if self._absent:
            yield (
                f"Skipped, as they are not in {self._org.login}: "
                f"{join_names(list(self._absent.values()), most=20)}. "
                "Remove them from the file, or invite them from a team's page."
            )
        owners = {person.login.lower() for person in self._org.owners}
        admins = self._logins_by_org_role.get("admins")
        members = self._logins_by_org_role.get("members")
        differing = set() if admins is None else admins ^ owners
        if members is not None:
            differing |= (members - owners) ^ (self._logins.keys() - owners)
        if logins := sorted(self._logins.get(key, key) for key in differing - self._absent.keys()):
            yield (
                "The organization's admins and members lists are not imported. "
                f"The file differs from GitHub on {join_names(logins, most=5)}."
            )

    def _find_removable_members(self, entry: TeamEntry, team: Team) -> Iterator[int]:
        """Yield the ids of the team's members who are removed unless the file lists them."""
        for person_id, held in team.members.items():
            # An owner could be in either list, so removing one requires both lists. GitHub adds
            # a new team's creator to it, and they stay only if the file lists them.
            lists = {"maintainer", "member"} if self._org.people[person_id].owner else {held}
            if lists <= entry.people.keys() or (team.id < 0 and entry.people):
                yield person_id

    def _read_wanted_roles(self, entry: TeamEntry, team: Team) -> dict[int, str | None]:
        """Return the team role that the file gives each person, by person id."""
        wanted: dict[int, str | None] = {}
        unknown_people: list[Mention] = []
        for role, mentions in entry.people.items():
            for mention in mentions:
                with self._problems.collect(mention.place):
                    if login := find_invited_login(team, mention.name, self._names):
                        self._notes.add_pending_invitation(team, login)
                    elif not (found := self._names.people.find_by_name(mention.name)):
                        unknown_people.append(mention)
                    elif (person := found[0]).outside:
                        self._absent[person.login.lower()] = person.login
                    elif wanted.setdefault(person.id, role) != role and not person.owner:
                        raise BadValue(
                            f"{person.login} is both a maintainer and a member. Keep one."
                        )
        people = self._org.people
        given = {people[key].login.lower() for key in wanted}
        leaving = set(self._find_removable_members(entry, team)) - wanted.keys()
        for mention in unknown_people:
            self._skip_unless_mistyped(mention, given, [people[key].login for key in leaving])
        return wanted

    def _skip_unless_mistyped(self, mention: Mention, given: set[str], leaving: list[str]) -> None:
        """Report an unknown username as an error if it looks like a typo, or else skip it."""
        login = self._names.people.list_keys(mention.name)[-1]
        if not _LOGIN.fullmatch(login) or explain_non_person(login, org_login=self._org.login):
            self._problems.add(mention.place, self._names.people.build_unknown_error(mention.name))
            return
        if login in self._in_file_org:  # A file that lists both shows that they are two people.
            given = given | self._in_file_org
        others = (self._logins[key] for key in self._find_similar_logins(login) if key not in given)
        # Skipping a typo would remove the real member, so match more loosely against removals.
        if meant := find_closest_name(login, leaving) or next(others, None):
            self._problems.add(
                mention.place,
                f"there is no member {mention.name} that you can see. Did you mean {meant}? "
                "Correct it, or remove it if they have left.",
            )
        else:
            self._absent.setdefault(login, mention.name)

    def _find_similar_logins(self, login: str) -> list[str]:
        """Return the members' usernames that this one could be a typo or a rounding of."""
        if login not in self._similar_logins:
            rounded = self._numeric.find_rounded_matches(login)
            self._similar_logins[login] = rounded + find_names_within_typos(login, self._logins)
        return self._similar_logins[login]
