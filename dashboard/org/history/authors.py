"""Takes authors and exact times from GitHub's audit log. Readings have said what changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.history.entries import Entry
from dashboard.org.history.lines import Kind, Line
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
    unused: dict[tuple[str, str, str, str], list[Event]] = defaultdict(list)
    for event in sorted(set(events), key=lambda event: event.at):
        unused[event.action, event.team, event.repo, event.user].append(event)

    def take(line: Line) -> Event | None:
        lists = [unused[key] for key in _keys(line) if key in unused]
        found = [
            (event, some)
            for some in lists
            for event in some
            if line.earliest - LEEWAY <= event.at <= line.time + LEEWAY
            and line.by.lower() in ("", event.actor.lower())
        ]
        if not found:
            return None
        # Of several, the last before the reading made the change that it saw.
        event, some = min(
            found, key=lambda f: (not line.by and f[0].at > line.time, abs(f[0].at - line.time))
        )
        some.remove(event)
        return event

    for line in (line for entry in entries for line in entry.lines if line.by):
        take(line)

    def named(entry: Entry) -> Entry:
        lines, lead = list[Line](), None
        for line in entry.lines:
            event = None if line.by else take(line) or lead
            if not lines and line.kind in _SWEEPING and line.removes:
                lead = event
            lines.append(
                replace(line, by=event.actor, earliest=event.at, time=event.at) if event else line
            )
        return replace(entry, lines=tuple(lines))

    return [named(entry) if lacks_an_author(entry) else entry for entry in entries]


def _keys(line: Line) -> Iterable[tuple[str, str, str, str]]:
    """A rename may be logged under either name."""
    actions = _ACTIONS.get(line.kind, ("",) * 3)[0 if line.adds else 2 if line.removes else 1]
    teams = [line.team_slug.lower(), *[slug_of(line.after)] * (line.kind is Kind.NAME)]
    repos = [line.repo_name.lower(), *[line.after.lower()] * (line.kind is Kind.REPO_NAME)]
    return {
        (action, team, repo, line.login.lower())
        for action in actions.split()
        for team in teams
        for repo in repos
    }
