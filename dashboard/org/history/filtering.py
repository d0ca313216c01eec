"""Filters the timeline by period, person, team, repository and source."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.model import Org


class ActivityFilters(Struct, frozen=True):
    """Filters for the timeline and the activity log.

    An empty value matches everything. `end` is exclusive.
    """

    start: datetime | None = None
    end: datetime | None = None
    login: str = ""
    team: str = ""
    repo: str = ""
    source: str = ""


class TimelineMatcher:
    """Matches timeline entries against filters.

    A name matches whatever has it now or once had it, so a rename hides nothing.
    """

    def __init__(self, org: Org, entries: Sequence[TimelineEntry], wanted: ActivityFilters) -> None:
        self._wanted = wanted

        def lines() -> Iterator[Line]:
            return (line for entry in entries for line in entry.lines)

        def people() -> Iterator[tuple[int, str]]:
            yield from ((person.id, person.login) for person in org.people.values())
            yield from ((line.person_id, line.login) for line in lines())
            yield from ((0, name) for line in lines() for name in line.authors)
            yield from ((x.person_id, x.after) for x in lines() if x.kind is LineKind.LOGIN)

        def teams() -> Iterator[tuple[int, str]]:
            for team in org.teams.values():
                yield from ((team.id, team.slug), (team.id, team.name))
            for line in lines():
                yield from ((line.team_id, line.team_slug), (line.team_id, line.team_name))
            yield from ((x.team_id, x.after) for x in lines() if x.kind is LineKind.NAME)

        def repos() -> Iterator[tuple[int, str]]:
            yield from ((repo.id, repo.name) for repo in org.repos.values())
            yield from ((line.repo_id, line.repo_name) for line in lines())
            yield from ((x.repo_id, x.after) for x in lines() if x.kind is LineKind.REPO_NAME)

        self._people, logins = _match_names(wanted.login.removeprefix("@"), people)
        self._teams, self._repos = (
            _match_names(wanted.team, teams)[0],
            _match_names(wanted.repo, repos)[0],
        )
        known = (name for key, name in people() if key in self._people) if self._people else ()
        self._authors = logins | {name.lower() for name in known}
        outside_ids = {key for key in self._people if key in org.people and org.people[key].outside}
        joined_or_left = (
            {x.person_id for x in lines() if x.kind is LineKind.STANDING} if outside_ids else ()
        )
        self._ever_members = bool(self._people - outside_ids.difference(joined_or_left))
        named = [org.teams[key] for key in self._teams & org.teams.keys()]
        self._above = {above.id for team in named for above in org.lineage(team)}
        self._below = {below.id for team in named for below in org.subtree(team)}

    def filter_lines(self, entry: TimelineEntry) -> Sequence[Line]:
        """Return the lines of an entry that match the filters.

        An entry also matches the people and repositories whose access it changed.
        """
        wanted, effect, lines = self._wanted, entry.effect, list(entry.lines)
        if wanted.source not in ("", entry.source):
            return []
        if wanted.start:
            lines = [line for line in lines if line.time >= wanted.start]
        if wanted.end:
            lines = [line for line in lines if line.earliest < wanted.end]
        if wanted.team:
            lines = [x for x in lines if self._affects_team(x)]
        if wanted.repo:
            affected = bool(self._repos) and (
                effect.every_repo or not self._repos.isdisjoint(effect.repo_ids)
            )
            lines = [x for x in lines if x.repo_id in self._repos or (affected and not x.repo_id)]
        if wanted.login:
            affected = bool(self._people) and (
                (effect.everyone and self._ever_members)
                or not self._people.isdisjoint(effect.person_ids)
            )
            lines = [
                line
                for line in lines
                if line.person_id in self._people
                or any(name.lower() in self._authors for name in line.authors)
                or (affected and not line.person_id)
            ]
        return lines

    def _affects_team(self, line: Line) -> bool:
        """Return whether a line affects the filtered team.

        As on the team's page, this includes inherited access and members of child teams, using
        today's hierarchy.
        """
        moved = line.kind is LineKind.PARENT
        return (
            line.team_id in self._teams
            or (
                line.team_id in self._above
                and (moved or line.kind in (LineKind.GRANT, LineKind.ORG_ROLE))
            )
            or (line.team_id in self._below and line.kind is LineKind.MEMBER)
            or (
                moved
                and not (self._teams | self._below).isdisjoint((line.before_id, line.after_id))
            )
        )


def _match_names(
    text: str, names: Callable[[], Iterable[tuple[int, str]]]
) -> tuple[set[int], set[str]]:
    """Return the ids and names that equal `text`, or if none does, those that contain it."""
    text = text.lower()
    alike = (
        {(key, name.lower()) for key, name in names() if text in name.lower()} if text else set()
    )
    found = {(key, name) for key, name in alike if name == text} or alike
    return {key for key, _ in found if key}, {name for _, name in found}
