"""Lists the differences between two saved states of an organization. Each one is a `Diff`."""

from collections.abc import Iterator
from datetime import UTC, datetime
from enum import StrEnum
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.repo_role import get_base_strength, grants_differ
from dashboard.org.history.states import (
    find_redefined_roles,
    find_renamed_org_roles,
    list_changed_keys,
)
from dashboard.org.model import Grant, Org, Person, Repo
from dashboard.org.roles import NO_ROLE

AT_MOST = "at most "
EXISTS = "exists"
AUTHOR_SEPARATOR = ", "
MIN_TIME = datetime.min.replace(tzinfo=UTC)


class DiffKind(StrEnum):
    """What differs between two saved states of the organization.

    The values are stored, so never change them. Differences sort in this order, so a change comes
    before the changes that follow from it.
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
    COLLABORATOR = "individual"  # A person's direct access to a repository.


# A diff's kind, and its team, repository and person ids.
DiffKey = tuple[DiffKind, int, int, int]


class Diff(Struct, frozen=True, array_like=True, gc=False):
    """One difference between two saved states of the organization, such as a new team member.

    Names are as they were at the time. Fields are stored by position, so add new ones last.
    """

    kind: DiffKind
    before: str
    after: str
    # The change happened between these two times.
    earliest: datetime = MIN_TIME
    time: datetime = MIN_TIME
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
    def key(self) -> DiffKey:
        """The kind and ids of what changed, equal for all changes to the same thing."""
        return self.kind, self.team_id, self.repo_id, self.person_id

    @property
    def authors(self) -> list[str]:
        return self.by.split(AUTHOR_SEPARATOR) if self.by else []

    @property
    def adds(self) -> bool:
        """Whether the team, repository, membership or role did not exist before this change."""
        return self.before == NO_ROLE

    @property
    def removes(self) -> bool:
        """Whether the team, repository, membership or role is gone after this change."""
        return self.after == NO_ROLE

    @property
    def display_summary(self) -> str:
        """The change as a sentence for a page, such as "Added bob to Docs".

        Unlike the exported `summary`, its wording may change between releases.
        """
        if self.kind is DiffKind.COLLABORATOR and self.removes:
            return f"Removed {self.login}'s direct access to {self.repo_name}"
        if self.kind is DiffKind.LOGIN:
            return f"{self.before} changed their username to {self.after}"
        if self.kind in (DiffKind.STANDING, DiffKind.ORG_ROLE):
            return self.summary.replace(" the organisation", " the organization")
        return self.summary

    @property
    def summary(self) -> str:
        """The change as a sentence. It is the export's `edit` column, so its wording is fixed."""
        team, repo, login = self.team_name, self.repo_name, self.login
        before, after = self.before, self.after
        match self.kind:
            case DiffKind.TEAM:
                return f"{'Deleted' if self.removes else 'Created'} the team {team}"
            case DiffKind.REPO:
                return f"{'Removed' if self.removes else 'Added'} the repository {repo}"
            case DiffKind.STANDING if self.removes:
                return f"Removed {login} from the organisation"
            case DiffKind.STANDING if self.adds:
                return f"Added {login} to the organisation" + " as an owner" * (after == "owner")
            case DiffKind.STANDING:
                return f"Made {login} {'an owner' if after == 'owner' else 'a plain member'}"
            case DiffKind.BASE:
                return f"Set the base permission to {after}"
            case DiffKind.ROLE:
                return f"Changed the role {before} to {after}"
            case DiffKind.ORG_ROLE if self.removes:
                return f"Took the organisation role {before} from {team or login}"
            case DiffKind.ORG_ROLE:
                return f"Gave {team or login} the organisation role {after}"
            case DiffKind.NAME | DiffKind.REPO_NAME:
                return f"Renamed {before} to {after}"
            case DiffKind.LOGIN:
                return f"{before} changed their login to {after}"
            case DiffKind.PARENT:
                place = f"under {after}" if self.after_id else "to the top level"
                return f"Moved {team} {place}"
            case DiffKind.PRIVACY | DiffKind.VISIBILITY:
                return f"Made {team or repo} {after}"
            case DiffKind.DESCRIPTION:
                return f"Edited the description of {team}"
            case DiffKind.MEMBER if self.removes:
                return f"Removed {login} from {team}"
            case DiffKind.MEMBER if self.adds:
                return f"Added {login} to {team}"
            case DiffKind.MEMBER:
                return f"Made {login} a {after} of {team}"
            case DiffKind.GRANT if self.removes:
                return f"Removed {team} from {repo}"
            case DiffKind.COLLABORATOR if self.removes:
                return f"Removed the individual grant of {login} on {repo}"
            case DiffKind.GRANT | DiffKind.COLLABORATOR:
                if after.startswith(AT_MOST) and not self.adds:
                    return f"Took {before} on {repo} from {team or login}"
                role = "a role" if after.startswith(AT_MOST) else after
                return f"Gave {team or login} {role} on {repo}"


def diff_states(old: Org, new: Org, earliest: datetime, time: datetime) -> list[Diff]:
    """List the differences between two saved states of the organization, sorted by kind.

    Each is dated between `earliest` and `time`.
    """
    found = (_add_names(diff, old, new) for diff in _diff_orgs(old, new))
    order = {kind: position for position, kind in enumerate(DiffKind)}
    return sorted(
        (replace(diff, earliest=earliest, time=time) for diff in found),
        key=lambda diff: (order[diff.kind], diff.team_slug, diff.repo_name, diff.login.lower()),
    )


def _add_names(diff: Diff, old: Org, new: Org) -> Diff:
    """Fill in the names of the team, repository and person whose ids a difference holds.

    A rename gets the old name, and everything else the newest.
    """
    renames = diff.kind in (DiffKind.NAME, DiffKind.REPO_NAME, DiffKind.LOGIN)
    first, second = (old, new) if renames else (new, old)
    if team := first.teams.get(diff.team_id) or second.teams.get(diff.team_id):
        diff = replace(diff, team_slug=team.slug, team_name=team.name)
    if repo := first.repos.get(diff.repo_id) or second.repos.get(diff.repo_id):
        diff = replace(diff, repo_name=repo.name)
    if person := first.people.get(diff.person_id) or second.people.get(diff.person_id):
        diff = replace(diff, login=person.login)
    return diff


def _diff_orgs(old: Org, new: Org) -> Iterator[Diff]:
    """Yield every difference between two states of an organization, without names or times."""
    if old.base_permission != new.base_permission:
        yield Diff(DiffKind.BASE, str(old.base_permission), str(new.base_permission))
    for was, now in find_redefined_roles(old, new).items():
        labels = [x.name if was.base == now.base else f"{x} (extends {x.base})" for x in (was, now)]
        diff = Diff(DiffKind.ROLE, labels[0], labels[1])
        yield replace(diff, before_id=get_base_strength(was), after_id=get_base_strength(now))
    yield from _diff_org_roles(old, new)
    for key in list_changed_keys(old.people, new.people):
        yield from _diff_person(old.people.get(key), new.people.get(key), key)
    for key in list_changed_keys(old.teams, new.teams):
        yield from _diff_team(old, new, key)
    for key in list_changed_keys(old.repos, new.repos):
        yield from _diff_repo(old.repos.get(key), new.repos.get(key), key)


def _diff_org_roles(old: Org, new: Org) -> Iterator[Diff]:
    """Yield the organization roles that were renamed, or that a team or person gained or lost."""
    renamed = find_renamed_org_roles(old, new)
    yield from (Diff(DiffKind.ROLE, before, after) for before, after in renamed.items())

    def iter_assignments(org: Org) -> Iterator[tuple[str, int, int]]:
        """Yield (role name, team id, person id) for each holder of an organization role."""
        for role in org.org_roles:
            name = renamed.get(role.name, role.name)
            yield from ((name, key, 0) for key in role.team_ids & org.teams.keys())
            yield from ((name, 0, key) for key in role.person_ids & org.people.keys())

    was, now = set(iter_assignments(old)), set(iter_assignments(new))
    for name, team_id, person_id in was ^ now:
        before, after = (name, NO_ROLE) if (name, team_id, person_id) in was else (NO_ROLE, name)
        yield Diff(DiffKind.ORG_ROLE, before, after, team_id=team_id, person_id=person_id)


def _diff_person(old: Person | None, new: Person | None, person_id: int) -> Iterator[Diff]:
    """Yield the differences in a person's username and role in the organization."""
    before, after = (p.standing.value if p and not p.outside else NO_ROLE for p in (old, new))
    if before != after:
        yield Diff(DiffKind.STANDING, before, after, person_id=person_id)
    if old and new and old.login.lower() != new.login.lower():
        yield Diff(DiffKind.LOGIN, old.login, new.login, person_id=person_id)


def _diff_team(old_org: Org, new_org: Org, team_id: int) -> Iterator[Diff]:
    """Yield the differences in one team's existence, settings, members and repository roles."""
    old, new = old_org.teams.get(team_id), new_org.teams.get(team_id)
    team_diff = partial(Diff, team_id=team_id)
    if old and new:
        if old.name != new.name:
            yield team_diff(DiffKind.NAME, old.name, new.name)
        if old.parent_id != new.parent_id:
            before, after = (
                x.name if x else NO_ROLE for x in (old_org.parent(old), new_org.parent(new))
            )
            moved = team_diff(DiffKind.PARENT, before, after)
            yield replace(moved, before_id=old.parent_id or 0, after_id=new.parent_id or 0)
        if old.secret != new.secret:
            before, after = ("secret" if team.secret else "visible" for team in (old, new))
            yield team_diff(DiffKind.PRIVACY, before, after)
        if old.settings.description != new.settings.description:
            yield team_diff(
                DiffKind.DESCRIPTION, old.settings.description, new.settings.description
            )
    else:
        yield team_diff(DiffKind.TEAM, EXISTS if old else NO_ROLE, EXISTS if new else NO_ROLE)
    was, now = (team.members if team else {} for team in (old, new))
    for key in list_changed_keys(was, now):
        # GitHub reports an owner as a maintainer of each of their teams, whatever they were.
        ever_owner = any(key in org.people and org.people[key].owner for org in (old_org, new_org))
        if not (ever_owner and key in was and key in now):
            before, after = was.get(key, NO_ROLE), now.get(key, NO_ROLE)
            yield team_diff(DiffKind.MEMBER, before, after, person_id=key)
    for key, before, after in _diff_grants(*(x.grants if x else None for x in (old, new))):
        yield team_diff(DiffKind.GRANT, before, after, repo_id=key)


def _diff_repo(old: Repo | None, new: Repo | None, repo_id: int) -> Iterator[Diff]:
    """Yield the differences in one repository's existence, visibility, name and collaborators."""
    before, after = (repo.visibility if repo else NO_ROLE for repo in (old, new))
    if before != after:
        kind = DiffKind.VISIBILITY if old and new else DiffKind.REPO
        yield Diff(kind, before, after, repo_id=repo_id)
    if old and new and old.name != new.name:
        yield Diff(DiffKind.REPO_NAME, old.name, new.name, repo_id=repo_id)
    for key, before, after in _diff_grants(*(x.collaborators if x else None for x in (old, new))):
        yield Diff(DiffKind.COLLABORATOR, before, after, repo_id=repo_id, person_id=key)


def _diff_grants(
    old: dict[int, Grant] | None, new: dict[int, Grant] | None
) -> Iterator[tuple[int, str, str]]:
    """Yield the repository or person id, old role and new role of each direct role that differs."""
    for key in list_changed_keys(old or {}, new or {}):
        before, after = (old or {}).get(key), (new or {}).get(key)
        if grants_differ(before, after):
            yield key, _format_role(before), _format_role(after)


def _format_role(grant: Grant | None) -> str:
    """Return a role's name, "none", or "at most <name>" if GitHub does not show the exact role."""
    if grant is None:
        return NO_ROLE
    return grant.role.name if grant.exact else f"{AT_MOST}{grant.role}"
