"""Filters the timeline by period, person, team, repository and source."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from dashboard.org.history.diffs import Diff, DiffKind
from dashboard.org.history.entries import TimelineEntry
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
        diffs = [diff for entry in entries for diff in entry.lines]
        people = list(_iter_usernames(org, diffs)) if wanted.login else []
        self._people, logins = _match_names(wanted.login.removeprefix("@"), people)
        self._teams, _ = _match_names(wanted.team, _iter_team_names(org, diffs))
        self._repos, _ = _match_names(wanted.repo, _iter_repo_names(org, diffs))
        self._authors = logins | {name.lower() for key, name in people if key in self._people}
        outside_ids = {key for key in self._people if key in org.people and org.people[key].outside}
        outside_ids -= {diff.person_id for diff in diffs if diff.kind is DiffKind.STANDING}
        self._ever_members = bool(self._people - outside_ids)
        named = [org.teams[key] for key in self._teams & org.teams.keys()]
        self._above = self._teams | {above.id for team in named for above in org.lineage(team)}
        self._below = self._teams | {below.id for team in named for below in org.subtree(team)}

    def filter_diffs(self, entry: TimelineEntry) -> Sequence[Diff]:
        """Return those parts of one change on the timeline that match the user's filters.

        A change also matches the people and repositories whose access it affected.
        """
        wanted, effect, diffs = self._wanted, entry.effect, list(entry.lines)
        if wanted.source not in ("", entry.source):
            return []
        if wanted.start:
            diffs = [diff for diff in diffs if diff.time >= wanted.start]
        if wanted.end:
            diffs = [diff for diff in diffs if diff.earliest < wanted.end]
        if wanted.team:
            diffs = [x for x in diffs if self._affects_team(x)]
        if wanted.repo:
            affected = self._repos if effect.every_repo else self._repos & set(effect.repo_ids)
            diffs = [x for x in diffs if x.repo_id in self._repos or (affected and not x.repo_id)]
        if wanted.login:
            as_member = effect.everyone and self._ever_members
            involved = as_member or not self._people.isdisjoint(effect.person_ids)
            diffs = [
                diff
                for diff in diffs
                if diff.person_id in self._people
                or any(name.lower() in self._authors for name in diff.authors)
                or (involved and not diff.person_id)
            ]
        return diffs

    def _affects_team(self, diff: Diff) -> bool:
        """Return whether a change affects the team that the user is filtering the timeline by.

        As on the team's page, this includes inherited access and members of child teams, using
        today's hierarchy.
        """
        if diff.kind is DiffKind.PARENT and self._below & {diff.before_id, diff.after_id}:
            return True
        if diff.kind is DiffKind.MEMBER:
            return diff.team_id in self._below
        inherited = diff.kind in (DiffKind.PARENT, DiffKind.GRANT, DiffKind.ORG_ROLE)
        return diff.team_id in (self._above if inherited else self._teams)


def _iter_usernames(org: Org, diffs: Sequence[Diff]) -> Iterator[tuple[int, str]]:
    """Yield each person's id with each current or past username. Authors have the id 0."""
    yield from ((person.id, person.login) for person in org.people.values())
    yield from ((diff.person_id, diff.login) for diff in diffs)
    yield from ((0, name) for diff in diffs for name in diff.authors)
    yield from ((diff.person_id, diff.after) for diff in diffs if diff.kind is DiffKind.LOGIN)


def _iter_team_names(org: Org, diffs: Sequence[Diff]) -> Iterator[tuple[int, str]]:
    """Yield each team's id with each of its current and past names and slugs."""
    yield from ((team.id, name) for team in org.teams.values() for name in (team.slug, team.name))
    yield from ((diff.team_id, name) for diff in diffs for name in (diff.team_slug, diff.team_name))
    yield from ((diff.team_id, diff.after) for diff in diffs if diff.kind is DiffKind.NAME)


def _iter_repo_names(org: Org, diffs: Sequence[Diff]) -> Iterator[tuple[int, str]]:
    """Yield each repository's id with each of its current and past names."""
    yield from ((repo.id, repo.name) for repo in org.repos.values())
    yield from ((diff.repo_id, diff.repo_name) for diff in diffs)
    yield from ((diff.repo_id, diff.after) for diff in diffs if diff.kind is DiffKind.REPO_NAME)


def _match_names(text: str, names: Iterable[tuple[int, str]]) -> tuple[set[int], set[str]]:
    """Return the ids and names that equal `text`, or if none does, those that contain it."""
    text = text.lower()
    alike = {(key, name.lower()) for key, name in names if text in name.lower()} if text else set()
    found = {(key, name) for key, name in alike if name == text} or alike
    return {key for key, _ in found if key}, {name for _, name in found}
