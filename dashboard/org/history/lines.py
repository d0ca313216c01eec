"""Compares two states of an organization, giving one timeline line for each difference."""

from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from dashboard.org.edits.repo_role import get_base_strength, grants_differ
from dashboard.org.history.states import (
    State,
    find_redefined_roles,
    find_renamed_org_roles,
    list_changed_keys,
)
from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Team
from dashboard.org.roles import NO_ROLE

AT_MOST = "at most "
EXISTS = "exists"
AUTHOR_SEPARATOR = ", "


class LineKind(StrEnum):
    """What a timeline line is about. The values are stored, so never change them.

    Lines sort in this order, so a change comes before the changes that follow from it.
    """

    STANDING = "standing"
    TEAM = "team"
    REPO = "repo"
    BASE = "base"
    ROLE = "role"  # A role's name, or the role that it extends.
    ORG_ROLE = "org_role"
    NAME = "name"
    PARENT = "parent"
    PRIVACY = "privacy"
    DESCRIPTION = "description"
    REPO_NAME = "repo_name"
    VISIBILITY = "visibility"
    LOGIN = "login"
    GRANT = "grant"
    MEMBER = "member"
    INDIVIDUAL = "individual"


class Line(Struct, frozen=True, array_like=True, gc=False):
    """One difference on the timeline, such as a member added to a team.

    Names are as they were at the time. Fields are stored by position, so add new ones last.
    """

    kind: LineKind
    before: str
    after: str
    # The change happened between these two times.
    earliest: datetime
    time: datetime
    team_id: int = 0
    team_slug: str = ""
    team_name: str = ""
    repo_id: int = 0
    repo_name: str = ""
    person_id: int = 0
    login: str = ""
    by: str = ""
    # The id of the edit in teamsui's log that made this change, or 0.
    row_id: int = 0
    # For a move, the parents' ids. For a role, the levels that it extends.
    before_id: int = 0
    after_id: int = 0
    # What `earliest` and `time` were before the audit log gave an author and replaced them.
    found_between: tuple[datetime, datetime] | None = None

    @property
    def key(self) -> tuple[LineKind, int, int, int]:
        """The kind and ids that identify what the line is about."""
        return self.kind, self.team_id, self.repo_id, self.person_id

    @property
    def authors(self) -> list[str]:
        return self.by.split(AUTHOR_SEPARATOR) if self.by else []

    @property
    def adds(self) -> bool:
        return self.before == NO_ROLE

    @property
    def removes(self) -> bool:
        return self.after == NO_ROLE

    @property
    def display_summary(self) -> str:
        """The change as a sentence for a page, in today's words."""
        if self.kind is LineKind.INDIVIDUAL and self.removes:
            return f"Removed {self.login}'s direct access to {self.repo_name}"
        if self.kind is LineKind.LOGIN:
            return f"{self.before} changed their username to {self.after}"
        if self.kind in (LineKind.STANDING, LineKind.ORG_ROLE):
            return self.summary.replace(" the organisation", " the organization")
        return self.summary

    @property
    def summary(self) -> str:
        """The change as a sentence. It is the export's `edit` column, so its wording is fixed."""
        team, repo, login = self.team_name, self.repo_name, self.login
        before, after = self.before, self.after
        match self.kind:
            case LineKind.TEAM | LineKind.REPO:
                what = (
                    f"the team {team}" if self.kind is LineKind.TEAM else f"the repository {repo}"
                )
                verbs = (
                    ("Created", "Deleted") if self.kind is LineKind.TEAM else ("Added", "Removed")
                )
                return f"{verbs[self.removes]} {what}"
            case LineKind.STANDING if self.removes:
                return f"Removed {login} from the organisation"
            case LineKind.STANDING if self.adds:
                return f"Added {login} to the organisation" + " as an owner" * (after == "owner")
            case LineKind.STANDING:
                return f"Made {login} {'an owner' if after == 'owner' else 'a plain member'}"
            case LineKind.BASE:
                return f"Set the base permission to {after}"
            case LineKind.ROLE:
                return f"Changed the role {before} to {after}"
            case LineKind.ORG_ROLE if self.removes:
                return f"Took the organisation role {before} from {team or login}"
            case LineKind.ORG_ROLE:
                return f"Gave {team or login} the organisation role {after}"
            case LineKind.NAME | LineKind.REPO_NAME:
                return f"Renamed {before} to {after}"
            case LineKind.LOGIN:
                return f"{before} changed their login to {after}"
            case LineKind.PARENT:
                return f"Moved {team} " + (
                    f"under {after}" if self.after_id else "to the top level"
                )
            case LineKind.PRIVACY | LineKind.VISIBILITY:
                return f"Made {team or repo} {after}"
            case LineKind.DESCRIPTION:
                return f"Edited the description of {team}"
            case LineKind.MEMBER if self.removes:
                return f"Removed {login} from {team}"
            case LineKind.MEMBER:
                return (
                    f"Added {login} to {team}" if self.adds else f"Made {login} a {after} of {team}"
                )
            case LineKind.GRANT if self.removes:
                return f"Removed {team} from {repo}"
            case LineKind.INDIVIDUAL if self.removes:
                return f"Removed the individual grant of {login} on {repo}"
            case LineKind.GRANT | LineKind.INDIVIDUAL if (
                after.startswith(AT_MOST) and not self.adds
            ):
                return f"Took {before} on {repo} from {team or login}"
            case LineKind.GRANT | LineKind.INDIVIDUAL:
                role = "a role" if after.startswith(AT_MOST) else after
                return f"Gave {team or login} {role} on {repo}"


def diff_states(old: State, new: State, earliest: datetime, time: datetime) -> list[Line]:
    """Return a timeline line for each difference between two states, sorted by kind."""
    found = list(_Differ(old, new, earliest, time).lines())
    order = {kind: position for position, kind in enumerate(LineKind)}
    return sorted(found, key=lambda x: (order[x.kind], x.team_slug, x.repo_name, x.login.lower()))


class _Differ:
    """Compares two states and yields a line for each difference."""

    def __init__(self, old: State, new: State, earliest: datetime, time: datetime) -> None:
        self._old, self._new, self._earliest, self._time = old, new, earliest, time

    def lines(self) -> Iterator[Line]:
        old, new = self._old, self._new
        if old.base_permission != new.base_permission:
            yield self._build_line(
                LineKind.BASE, str(old.base_permission), str(new.base_permission)
            )
        yield from self._diff_role_definitions()
        yield from self._diff_org_roles()
        for key in list_changed_keys(old.people, new.people):
            yield from self._diff_person(old.people.get(key), new.people.get(key), key)
        for key in list_changed_keys(old.teams, new.teams):
            yield from self._diff_team(old.teams.get(key), new.teams.get(key), key)
        for key in list_changed_keys(old.repos, new.repos):
            yield from self._diff_repo(old.repos.get(key), new.repos.get(key), key)

    def _build_line(
        self,
        kind: LineKind,
        before: str,
        after: str,
        *,
        team: int = 0,
        repo: int = 0,
        person: int = 0,
        ids: tuple[int, int] = (0, 0),
    ) -> Line:
        """Build a line. A rename uses the old name, and every other line uses the newest."""
        renames = kind in (LineKind.NAME, LineKind.REPO_NAME, LineKind.LOGIN)
        first, second = (self._old, self._new) if renames else (self._new, self._old)
        a_team = first.teams.get(team) or second.teams.get(team)
        a_repo = first.repos.get(repo) or second.repos.get(repo)
        someone = first.people.get(person) or second.people.get(person)
        return Line(
            kind,
            before,
            after,
            self._earliest,
            self._time,
            team_id=team,
            team_slug=a_team.slug if a_team else "",
            team_name=a_team.name if a_team else "",
            repo_id=repo,
            repo_name=a_repo.name if a_repo else "",
            person_id=person,
            login=someone.login if someone else "",
            before_id=ids[0],
            after_id=ids[1],
        )

    def _diff_role_definitions(self) -> Iterator[Line]:
        for was, now in find_redefined_roles(self._old, self._new).items():
            before, after = (
                role.name if was.base == now.base else f"{role} (extends {role.base})"
                for role in (was, now)
            )
            yield self._build_line(
                LineKind.ROLE, before, after, ids=(get_base_strength(was), get_base_strength(now))
            )
        for before, after in find_renamed_org_roles(self._old, self._new).items():
            yield self._build_line(LineKind.ROLE, before, after)

    def _diff_org_roles(self) -> Iterator[Line]:
        renamed = find_renamed_org_roles(self._old, self._new)
        was, now = (
            {
                (renamed.get(role.name, role.name), key, 0)
                for role in org.org_roles
                for key in role.team_ids & org.teams.keys()
            }
            | {
                (renamed.get(role.name, role.name), 0, key)
                for role in org.org_roles
                for key in role.person_ids & org.people.keys()
            }
            for org in (self._old, self._new)
        )
        for held in was ^ now:
            name, team, person = held
            before, after = (name, NO_ROLE) if held in was else (NO_ROLE, name)
            yield self._build_line(LineKind.ORG_ROLE, before, after, team=team, person=person)

    def _diff_person(self, old: Person | None, new: Person | None, key: int) -> Iterator[Line]:
        before, after = (p.standing.value if p and not p.outside else NO_ROLE for p in (old, new))
        if before != after:
            yield self._build_line(LineKind.STANDING, before, after, person=key)
        if old and new and old.login.lower() != new.login.lower():
            yield self._build_line(LineKind.LOGIN, old.login, new.login, person=key)

    def _diff_team(self, old: Team | None, new: Team | None, key: int) -> Iterator[Line]:
        if old and new:
            yield from self._diff_settings(old, new)
        else:
            yield self._build_line(
                LineKind.TEAM, EXISTS if old else NO_ROLE, EXISTS if new else NO_ROLE, team=key
            )
        was, now = (team.members if team else {} for team in (old, new))
        for person_id in list_changed_keys(was, now):
            # GitHub reports an owner as a maintainer of each of their teams, whatever they were.
            if not (person_id in was and person_id in now and self._was_or_is_owner(person_id)):
                before, after = was.get(person_id, NO_ROLE), now.get(person_id, NO_ROLE)
                yield self._build_line(LineKind.MEMBER, before, after, team=key, person=person_id)
        for repo_id, before, after in _diff_grants(*(t.grants if t else None for t in (old, new))):
            yield self._build_line(LineKind.GRANT, before, after, team=key, repo=repo_id)

    def _diff_settings(self, old: Team, new: Team) -> Iterator[Line]:
        if old.name != new.name:
            yield self._build_line(LineKind.NAME, old.name, new.name, team=old.id)
        if old.parent_id != new.parent_id:
            before, after = _get_parent_name(self._old, old), _get_parent_name(self._new, new)
            ids = (old.parent_id or 0, new.parent_id or 0)
            yield self._build_line(LineKind.PARENT, before, after, team=old.id, ids=ids)
        if old.secret != new.secret:
            before, after = ("secret" if team.secret else "visible" for team in (old, new))
            yield self._build_line(LineKind.PRIVACY, before, after, team=old.id)
        before, after = old.settings.description, new.settings.description
        if before != after:
            yield self._build_line(LineKind.DESCRIPTION, before, after, team=old.id)

    def _diff_repo(self, old: Repo | None, new: Repo | None, key: int) -> Iterator[Line]:
        before, after = (repo.visibility if repo else NO_ROLE for repo in (old, new))
        if before != after:
            yield self._build_line(
                LineKind.VISIBILITY if old and new else LineKind.REPO, before, after, repo=key
            )
        if old and new and old.name != new.name:
            yield self._build_line(LineKind.REPO_NAME, old.name, new.name, repo=key)
        shared = (repo.collaborators if repo else None for repo in (old, new))
        for person_id, before, after in _diff_grants(*shared):
            yield self._build_line(LineKind.INDIVIDUAL, before, after, repo=key, person=person_id)

    def _was_or_is_owner(self, person_id: int) -> bool:
        people = (org.people.get(person_id) for org in (self._old, self._new))
        return any(person and person.owner for person in people)


def _diff_grants(
    old: dict[int, Grant] | None, new: dict[int, Grant] | None
) -> Iterator[tuple[int, str, str]]:
    """Yield the id, old role and new role of each grant that differs."""
    for key in list_changed_keys(old or {}, new or {}):
        before, after = (old or {}).get(key), (new or {}).get(key)
        if grants_differ(before, after):
            yield key, _format_role(before), _format_role(after)


def _format_role(grant: Grant | None) -> str:
    """Return a grant's role as a line stores it, starting with "at most" if it is inexact."""
    if grant is None:
        return NO_ROLE
    return grant.role.name if grant.certainty is Certainty.EXACT else f"{AT_MOST}{grant.role}"


def _get_parent_name(org: Org, team: Team) -> str:
    parent = org.parent(team)
    return parent.name if parent else NO_ROLE
