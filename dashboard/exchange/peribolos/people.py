"""Turns the member lists in a peribolos file into membership edits.

An unknown username is an error if it looks like a typo. Otherwise the person is assumed to have
left the organization, and is skipped.
"""

import re
from collections.abc import Iterator

from dashboard.exchange.names import NameLookup, NumericNames
from dashboard.exchange.peribolos.document import Document, Mention, TeamEntry
from dashboard.exchange.problems import BadValue, Notes, Problems
from dashboard.exchange.sheets.planner import build_membership_edit, find_invited_login
from dashboard.exchange.text import normalize_name
from dashboard.org.browsing.search import find_closest_name, find_names_within_typos
from dashboard.org.edits import Edit
from dashboard.org.model import Org, Team
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import join_names

_LOGIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,99}")


class PeoplePlanner:
    """Plans the membership edits that a peribolos file asks for, one team at a time."""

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
