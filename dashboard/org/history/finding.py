"""Narrowing the timeline."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from dashboard.org.history.entries import Entry
from dashboard.org.history.lines import Kind, Line
from dashboard.org.model import Org


class Wanted(Struct, frozen=True):
    """An empty value lets everything through. `end` is the first moment after the period."""

    start: datetime | None = None
    end: datetime | None = None
    login: str = ""
    team: str = ""
    repo: str = ""
    source: str = ""


class Narrowing:
    """A name stands for whatever has it now or had it once, so a rename hides nothing."""

    def __init__(self, org: Org, entries: Sequence[Entry], wanted: Wanted) -> None:
        self._wanted = wanted

        def lines() -> Iterator[Line]:
            return (line for entry in entries for line in entry.lines)

        def people() -> Iterator[tuple[int, str]]:
            yield from ((person.id, person.login) for person in org.people.values())
            yield from ((line.person_id, line.login) for line in lines())
            yield from ((0, name) for line in lines() for name in line.authors)
            yield from ((x.person_id, x.after) for x in lines() if x.kind is Kind.LOGIN)

        def teams() -> Iterator[tuple[int, str]]:
            for team in org.teams.values():
                yield from ((team.id, team.slug), (team.id, team.name))
            for line in lines():
                yield from ((line.team_id, line.team_slug), (line.team_id, line.team_name))
            yield from ((x.team_id, x.after) for x in lines() if x.kind is Kind.NAME)

        def repos() -> Iterator[tuple[int, str]]:
            yield from ((repo.id, repo.name) for repo in org.repos.values())
            yield from ((line.repo_id, line.repo_name) for line in lines())
            yield from ((x.repo_id, x.after) for x in lines() if x.kind is Kind.REPO_NAME)

        self._people, logins = _named(wanted.login.removeprefix("@"), people)
        self._teams, self._repos = _named(wanted.team, teams)[0], _named(wanted.repo, repos)[0]
        known = (name for key, name in people() if key in self._people) if self._people else ()
        self._authors = logins | {name.lower() for name in known}
        outsiders = {key for key in self._people if key in org.people and org.people[key].outside}
        joined_or_left = (
            {x.person_id for x in lines() if x.kind is Kind.STANDING} if outsiders else ()
        )
        self._ever_members = bool(self._people - outsiders.difference(joined_or_left))
        named = [org.teams[key] for key in self._teams & org.teams.keys()]
        self._above = {above.id for team in named for above in org.lineage(team)}
        self._below = {below.id for team in named for below in org.subtree(team)}

    def lines_of(self, entry: Entry) -> Sequence[Line]:
        """Those that match. An entry also matches by whose access it changed, and to what."""
        wanted, effect, lines = self._wanted, entry.effect, list(entry.lines)
        if wanted.source not in ("", entry.source):
            return []
        if wanted.start:
            lines = [line for line in lines if line.time >= wanted.start]
        if wanted.end:
            lines = [line for line in lines if line.earliest < wanted.end]
        if wanted.team:
            lines = [x for x in lines if self._bears_on_the_team(x)]
        if wanted.repo:
            reached = bool(self._repos) and (
                effect.every_repo or not self._repos.isdisjoint(effect.repo_ids)
            )
            lines = [x for x in lines if x.repo_id in self._repos or (reached and not x.repo_id)]
        if wanted.login:
            reached = bool(self._people) and (
                (effect.everyone and self._ever_members)
                or not self._people.isdisjoint(effect.person_ids)
            )
            lines = [
                line
                for line in lines
                if line.person_id in self._people
                or any(name.lower() in self._authors for name in line.authors)
                or (reached and not line.person_id)
            ]
        return lines

    def _bears_on_the_team(self, line: Line) -> bool:
        """Its page counts what it inherits and the people in its child teams, as they now stand."""
        moved = line.kind is Kind.PARENT
        return (
            line.team_id in self._teams
            or (line.team_id in self._above and (moved or line.kind in (Kind.GRANT, Kind.ORG_ROLE)))
            or (line.team_id in self._below and line.kind is Kind.MEMBER)
            or (
                moved
                and not (self._teams | self._below).isdisjoint((line.before_id, line.after_id))
            )
        )


def _named(text: str, names: Callable[[], Iterable[tuple[int, str]]]) -> tuple[set[int], set[str]]:
    """The ids and names that are this text, or else that contain it."""
    text = text.lower()
    alike = (
        {(key, name.lower()) for key, name in names() if text in name.lower()} if text else set()
    )
    found = {(key, name) for key, name in alike if name == text} or alike
    return {key for key, _ in found if key}, {name for _, name in found}
