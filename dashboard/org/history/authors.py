"""Takes authors and exact times from GitHub's audit log. Readings have said what changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import product

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.history.entries import Entry
from dashboard.org.history.lines import BETWEEN_AUTHORS, Kind, Line
from dashboard.org.uses.naming import slug_of

# A reading can trail a change, and GitHub's clock is not ours.
LEEWAY = timedelta(minutes=1)

# For adding, changing and removing.
_ACTIONS = {
    Kind.STANDING: ("org.add_member org.restore_member", "org.update_member", "org.remove_member"),
    Kind.TEAM: ("team.create", "", "team.destroy"),
    Kind.REPO: ("repo.create repo.transfer", "", "repo.destroy repo.transfer_outgoing"),
    Kind.GRANT: (
        "team.add_repository",
        "team.update_repository_permission",
        "team.remove_repository",
    ),
    Kind.MEMBER: (
        "team.add_member",
        "team.promote_maintainer team.demote_maintainer",
        "team.remove_member",
    ),
    Kind.INDIVIDUAL: ("repo.add_member", "repo.update_member", "repo.remove_member"),
    Kind.BASE: ("org.update_default_repository_permission",) * 3,
    Kind.NAME: ("team.rename",) * 3,
    Kind.PARENT: ("team.change_parent_team",) * 3,
    Kind.PRIVACY: ("team.change_privacy",) * 3,
    Kind.REPO_NAME: ("repo.rename",) * 3,
    Kind.VISIBILITY: ("repo.access",) * 3,
}
# These bring the rest of their entry with them, which the log may not list.
_SWEEPING = (Kind.STANDING, Kind.TEAM, Kind.REPO)

# An action, and the team, repository and user that it names.
Key = tuple[str, str, str, str]


class Event(Struct, frozen=True):
    """Names are in lower case, without the organisation's."""

    at: datetime
    action: str
    actor: str
    team: str = ""
    repo: str = ""
    user: str = ""


def lacks_an_author(entry: Entry) -> bool:
    return any(not line.by and line.kind in _ACTIONS for line in entry.lines)


def with_authors(entries: Sequence[Entry], events: Iterable[Event]) -> list[Entry]:
    """An event explains one line at most, and those of teamsui's own writes explain no other."""
    unused = _Events(events)
    lines = [line for entry in entries for line in entry.lines]
    for line in (line for line in lines if line.by):
        unused.take_last(line)
    last = {line: unused.take_last(line) for line in lines if not line.by}

    def named(entry: Entry) -> Entry:
        lead = entry.lines[0]
        swept_by = last.get(lead) if lead.kind in _SWEEPING and lead.removes else None
        lines = []
        for line in entry.lines:
            event = None if line.by else last[line] or (swept_by if line.removes else None)
            if event:
                first = unused.take_addition(line, event) or event
                by = BETWEEN_AUTHORS.join(dict.fromkeys([first.actor, event.actor]))
                line = replace(line, by=by, earliest=first.at, time=event.at)
            lines.append(line)
        return replace(entry, lines=tuple(lines))

    return [named(entry) if lacks_an_author(entry) else entry for entry in entries]


class _Events:
    def __init__(self, events: Iterable[Event]) -> None:
        self._unused: dict[Key, list[Event]] = defaultdict(list)
        for event in sorted(set(events), key=lambda event: event.at):
            self._unused[event.action, event.team, event.repo, event.user].append(event)

    def take_last(self, line: Line) -> Event | None:
        """Of several, the last before the reading left things as it saw them."""
        adding, changing, removing = _ACTIONS.get(line.kind, ("",) * 3)
        authors = [author.lower() for author in line.authors]
        found = (
            event
            for event in self._about(line, removing if line.removes else f"{adding} {changing}")
            if line.earliest - LEEWAY <= event.at <= line.time + LEEWAY
            and (not authors or event.actor.lower() in authors)
        )

        def distance(event: Event) -> tuple[bool, timedelta]:
            return not authors and event.at > line.time, abs(event.at - line.time)

        return self._taken(min(found, key=distance, default=None))

    def take_addition(self, line: Line, last: Event) -> Event | None:
        """Where one person added something and another then set its role, both made it."""
        adding = _ACTIONS[line.kind][0] if line.adds and line.kind in _ACTIONS else ""
        if last.action in adding.split():
            return None
        found = (e for e in self._about(line, adding) if line.earliest - LEEWAY <= e.at <= last.at)
        return self._taken(max(found, key=lambda event: event.at, default=None))

    def _about(self, line: Line, actions: str) -> list[Event]:
        """A rename may be logged under either name."""
        teams = {line.team_slug.lower(), *[slug_of(line.after)] * (line.kind is Kind.NAME)}
        repos = {line.repo_name.lower(), *[line.after.lower()] * (line.kind is Kind.REPO_NAME)}
        keys = product(reversed(actions.split()), teams, repos, [line.login.lower()])
        return [event for key in keys for event in self._unused.get(key, ())]

    def _taken(self, event: Event | None) -> Event | None:
        if event:
            self._unused[event.action, event.team, event.repo, event.user].remove(event)
        return event
