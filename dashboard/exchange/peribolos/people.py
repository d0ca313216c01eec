"""Turns a peribolos file's lists of people into edits, telling a typo from someone who has left."""

import re
from collections.abc import Iterator

from dashboard.exchange.names.lookup import Names
from dashboard.exchange.names.numerals import NumericNames
from dashboard.exchange.notes import Notes
from dashboard.exchange.peribolos.document import Document, Mention, TeamEntry
from dashboard.exchange.problems import Problems, UnknownName
from dashboard.exchange.sheets.planner import invitee, membership_edit
from dashboard.exchange.text import folded
from dashboard.org.browsing.search import nearest, slips_from
from dashboard.org.edits import Edit
from dashboard.org.model import Org, Team
from dashboard.org.usernames import explain_non_person
from dashboard.org.wording import listed

_LOGIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,99}")


class PeoplePlanner:
    def __init__(
        self, org: Org, document: Document, names: Names, problems: Problems, notes: Notes
    ) -> None:
        self._org, self._names, self._problems, self._notes = org, names, problems, notes
        self._standings = {
            standing: {folded(mention.name).removeprefix("@") for mention in mentions}
            for standing, mentions in document.people.items()
        }
        self._in_file_org = {login for logins in self._standings.values() for login in logins}
        self._logins = {person.login.lower(): person.login for person in org.members_by_login}
        self._numeric = NumericNames(self._logins)
        self._slips: dict[str, list[str]] = {}
        self._absent: dict[str, str] = {}

    def edits(self, entry: TeamEntry, team: Team) -> Iterator[Edit]:
        if entry.people and team.roster is None:
            self._notes.unreadable(team, "members")
            return
        people, wanted = self._org.people, self._wanted(entry, team)
        for person_id in self._staying_only_if_listed(entry, team):
            wanted.setdefault(person_id, None)
        for person_id, asked in wanted.items():
            if edit := membership_edit(team, people[person_id], asked):
                yield edit

    def closing_notes(self) -> Iterator[str]:
        if self._absent:
            yield (
                f"Skipped, as they are not in {self._org.login}: "
                f"{listed(list(self._absent.values()), most=20)}. "
                "Remove them from the file, or invite them from a team's page."
            )
        owners = {person.login.lower() for person in self._org.owners}
        admins, members = self._standings.get("admins"), self._standings.get("members")
        differing = set() if admins is None else admins ^ owners
        if members is not None:
            differing |= (members - owners) ^ (self._logins.keys() - owners)
        if logins := sorted(self._logins.get(key, key) for key in differing - self._absent.keys()):
            yield (
                "The organisation's own admins and members are not imported. "
                f"The file differs from GitHub on {listed(logins, most=5)}."
            )

    def _staying_only_if_listed(self, entry: TeamEntry, team: Team) -> Iterator[int]:
        for person_id, held in team.members.items():
            # Either list could be an owner's, so it takes both to leave one out. Whoever creates a
            # team is put in it by GitHub, and stays only if a list says so.
            lists = {"maintainer", "member"} if self._org.people[person_id].owner else {held}
            if lists <= entry.people.keys() or (team.id < 0 and entry.people):
                yield person_id

    def _wanted(self, entry: TeamEntry, team: Team) -> dict[int, str | None]:
        wanted: dict[int, str | None] = {}
        strangers: list[Mention] = []
        for role, mentions in entry.people.items():
            for mention in mentions:
                try:
                    if login := invitee(team, mention.name, self._names):
                        self._notes.invited(team, login)
                    elif not (found := self._names.people.written_as(mention.name)):
                        strangers.append(mention)
                    elif (person := found[0]).outside:
                        self._absent[person.login.lower()] = person.login
                    elif wanted.setdefault(person.id, role) != role and not person.owner:
                        raise UnknownName(
                            f"{person.login} is both a maintainer and a member. Keep one."
                        )
                except UnknownName as error:
                    self._problems.add(mention.place, error)
        people = self._org.people
        given = {people[key].login.lower() for key in wanted}
        leaving = set(self._staying_only_if_listed(entry, team)) - wanted.keys()
        for mention in strangers:
            self._skip_unless_mistyped(mention, given, [people[key].login for key in leaving])
        return wanted

    def _skip_unless_mistyped(self, mention: Mention, given: set[str], leaving: list[str]) -> None:
        login = self._names.people.keys(mention.name)[-1]
        if not _LOGIN.fullmatch(login) or explain_non_person(login, org_login=self._org.login):
            self._problems.add(mention.place, self._names.people.unknown(mention.name))
            return
        if login in self._in_file_org:  # A file that lists both shows that they are two people.
            given = given | self._in_file_org
        others = (self._logins[key] for key in self._slips_from(login) if key not in given)
        # Skipping a typo for one who is leaving would remove them, so a slighter likeness counts.
        if meant := nearest(login, leaving) or next(others, None):
            self._problems.add(
                mention.place,
                f"there is no member {mention.name} that you can see. Did you mean {meant}? "
                "Correct it, or remove it if they have left.",
            )
        else:
            self._absent.setdefault(login, mention.name)

    def _slips_from(self, login: str) -> list[str]:
        if login not in self._slips:
            self._slips[login] = self._numeric.shown_as(login) + slips_from(login, self._logins)
        return self._slips[login]
