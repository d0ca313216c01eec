"""Checks that find possible problems in an organization, with the edits that fix them."""

from collections.abc import Callable, Iterator
from itertools import chain

from msgspec import Struct

from dashboard.org import edits
from dashboard.org.access.access_sources import (
    AccessSource,
    SourceKind,
    find_covering_source,
    get_team_access,
    granted_repo_ids,
    iter_repo_sources,
    list_inherited_sources,
)
from dashboard.org.edits import Edit
from dashboard.org.memoization import memoized
from dashboard.org.model import Certainty, Org, OwnersLine, Person, Repo, Team
from dashboard.org.references import team_references
from dashboard.org.roles import ADMIN, READ, WRITE, Role, covers, role_name
from dashboard.org.team_cache import compute_per_team
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, DetailKey, get_pending_ids, is_detail_missing
from dashboard.org.wording import counted, join_names

_SIGNS_OF_USE = (Detail.CLASSIC_PROJECTS, Detail.INVITATIONS, Detail.LDAP_NAME)


class Finding(Struct, frozen=True):
    """A possible problem with a team, a repository or a person, and the edits that fix it."""

    detail: str
    team: Team | None = None
    repo: Repo | None = None
    person: Person | None = None
    fix: tuple[Edit, ...] = ()
    line: OwnersLine | None = None

    @property
    def is_on_repo(self) -> bool:
        """Whether this is about a team's or a person's access to a repository."""
        return bool(self.repo and (self.team or self.person))

    @property
    def key(self) -> str:
        """A string of ids that tells this finding from the others of its kind."""
        ids = [part.id for part in (self.team, self.repo, self.person) if part]
        return "-".join(map(str, [*ids, self.line.number] if self.line else ids))


class FindingKind(Struct, frozen=True):
    """One check on the Findings page: its wording, and how to run it."""

    title: str
    advice: str
    find: Callable[[Org], Iterator[Finding]]
    # The label of the button that fixes it, if there is an automatic fix.
    fix_label: str = ""
    needs: Callable[[Org], set[DetailKey]] = lambda _: set()
    # Returns notes on what could not be checked, so that an empty result does not mislead.
    not_checked: Callable[[Org], list[str]] = lambda _: []


def _describe_access(role: Role | None) -> str:
    """Return a role as a phrase such as "Write access"."""
    name = role_name(role)
    return f"{name[0].upper()}{name[1:]} access"


def _find_repos_without_team(org: Org) -> Iterator[Finding]:
    """Yield a finding for each repository that no team has access to, unless that is unknown."""
    if any(team.grants is None for team in org.teams.values()):
        return
    granted = set().union(*compute_per_team(org, _iter_confirmed_repo_ids).values())
    for repo in org.repos_by_name:
        if repo.id not in granted:
            shared = len(repo.collaborators or ())
            detail = f"{counted(shared, 'person')} with direct access" if shared else ""
            yield Finding(detail, repo=repo)


def _iter_confirmed_repo_ids(_org: Org, team: Team) -> Iterator[int]:
    """Yield the ids of the repositories that a team certainly has direct access to."""
    grants = (team.grants or {}).items()
    return (key for key, grant in grants if grant.certainty is not Certainty.POSSIBLE)


def _find_repeated_grants(org: Org) -> Iterator[Finding]:
    """Yield a finding for each team's direct role on a repository that it also inherits."""
    return chain.from_iterable(compute_per_team(org, _find_team_repeated_grants).values())


def _find_team_repeated_grants(org: Org, team: Team) -> Iterator[Finding]:
    """Yield a finding for each of this team's direct roles that it also inherits from a parent."""
    parent, grants = org.parent(team), team.grants or {}
    for repo_id in sorted(grants.keys() & granted_repo_ids(org, parent)) if parent else ():
        if (grant := grants[repo_id]).certainty is Certainty.POSSIBLE:
            continue
        inherited = list_inherited_sources(org, team, repo_id)
        above = (source for source in inherited if source.kind is SourceKind.TEAM)
        if cover := find_covering_source(org, grant, above):
            detail = f"Inherits {_describe_access(cover.assured)} from {cover.source}"
            fix = edits.set_repo_role(team, repo_id, None)
            yield Finding(detail, team, org.repos[repo_id], fix=(fix,))


def _find_write_on_archived(org: Org) -> Iterator[Finding]:
    """Yield a finding for each team with direct Write access or more to an archived repository."""
    for repo in org.repos_by_name:
        for team in org.teams_granted(repo.id) if repo.archived else ():
            held = get_team_access(org, team, repo.id)
            if held.is_own and covers(held.role, WRITE):
                fix = edits.set_repo_role(team, repo.id, None if held.inherited else READ)
                yield Finding(f"Has {_describe_access(held.role)}", team, repo, fix=(fix,))


def _find_empty_teams(org: Org) -> Iterator[Finding]:
    """Yield a finding for each topmost team that has no members or access, in it or under it."""
    role_holders = set().union(*(role.team_ids for role in org.org_roles))
    empty: set[int] = set()
    for team in reversed(org.tree_order):  # Children first.
        roster = team.roster
        in_use = roster is None or roster.members or roster.invited or team.grants != {}
        managed = team.enterprise or team.from_ldap or team.idp_groups
        if in_use or managed or team.projects or team.id in role_holders:
            continue
        unsure = any(is_detail_missing(org, detail, team.id) for detail in _SIGNS_OF_USE)
        if not unsure and all(child.id in empty for child in org.children(team)):
            empty.add(team.id)
    for team in org.tree_order:
        if team.id in empty and team.parent_id not in empty:
            below = len(org.subtree(team)) - 1
            detail = f"With {counted(below, 'empty team')} under it" if below else ""
            fix = edits.delete_team(org, team, keep_children=False)
            yield Finding(detail, team, fix=tuple(fix))


def _find_teams_without_maintainer(org: Org) -> Iterator[Finding]:
    """Yield a finding for each team with no maintainer. The fix promotes a sole member."""
    for team in org.tree_order:
        if team.roster and not team.enterprise and "maintainer" not in team.members.values():
            only = [org.people[key] for key in team.members] if len(team.members) == 1 else []
            fix = tuple(edits.set_membership(team, person, "maintainer") for person in only)
            yield Finding(counted(len(team.members), "direct member"), team, fix=fix)


def _needs_for_repeated_grants(org: Org) -> set[DetailKey]:
    """Return what must still be loaded from GitHub to find roles that a team also inherits."""
    return {
        (detail, key)
        for detail, key in _compute_inheritance_needs(org)
        if key in get_pending_ids(org, detail)
    }


@memoized("nesting", "refusals")
def _compute_inheritance_needs(org: Org) -> set[DetailKey]:
    """Return the GitHub data needed to tell which child teams repeat a parent's access.

    The cached result survives edits to grants, because an edit's preview has already loaded the
    details of the teams below.
    """
    repeats = [
        (team, key)
        for team in org.teams.values()
        if (parent := org.parent(team))
        for key in granted_repo_ids(org, parent)
    ]
    return needs.for_cells(org, repeats)


def _needs_for_archived_repos(org: Org) -> set[DetailKey]:
    """Return what must be loaded from GitHub to know teams' roles on archived repositories."""
    archived = (repo.id for repo in org.repos.values() if repo.archived)
    return needs.for_cells(org, (), needs.iter_pairs_on_repos(org, archived))


def _needs_for_empty_teams(org: Org) -> set[DetailKey]:
    """Return what must be loaded from GitHub to know whether teams that look empty are so."""
    teams = [team for team in org.teams.values() if not (team.members or team.grants)]
    classic = needs.for_ids(org, Detail.CLASSIC_PROJECTS, (team.id for team in teams))
    return classic | needs.for_members(org, teams)


def _find_broken_code_owners(org: Org) -> Iterator[Finding]:
    """Yield a finding for each CODEOWNERS line that names a team which cannot be a code owner."""
    for repo in (repo for repo in org.repos_by_name if repo.id in org.code_owners):
        path = org.code_owners[repo.id].path
        for line, why in () if repo.archived else team_references.find_failing_lines(org, repo):
            yield Finding(f"{path}, line {line.number}: {why}", repo=repo, line=line)


@memoized("repos")
def _list_unarchived_repo_ids(org: Org) -> list[int]:
    return [repo.id for repo in org.repos_by_name if not repo.archived]


def _find_outside_admins(org: Org) -> Iterator[Finding]:
    """Yield a finding for each outside collaborator with admin access to a repository."""
    for repo in _list_repos_with_collaborators(org):
        for person_id, grant in (repo.collaborators or {}).items():
            if grant.role == ADMIN and org.people[person_id].outside:
                person = org.people[person_id]
                fix = edits.set_collaborator_role(org, repo, person, WRITE)
                yield Finding("", repo=repo, person=person, fix=(fix,))


def _find_redundant_collaborators(org: Org) -> Iterator[Finding]:
    """Yield a finding for each person whose direct access a team already provides."""
    for repo in _list_repos_with_collaborators(org):
        for person in (org.people[key] for key in repo.collaborators or ()):
            if source := _find_covering_team(org, repo, person):
                fix = edits.set_collaborator_role(org, repo, person, None)
                detail = f"Has {_describe_access(source.assured)} through {source.source}"
                yield Finding(detail, repo=repo, person=person, fix=(fix,))


def _find_member_collaborators(org: Org) -> Iterator[Finding]:
    """Yield a finding for each repository where members have direct access beyond their teams'."""
    for repo in _list_repos_with_collaborators(org):
        people = (org.people[key] for key in repo.collaborators or ())
        members = (person for person in people if not (person.outside or person.owner))
        logins = [person.login for person in members if not _find_covering_team(org, repo, person)]
        if logins:
            yield Finding(join_names(sorted(logins, key=str.lower)), repo=repo)


def _find_covering_team(org: Org, repo: Repo, person: Person) -> AccessSource | None:
    """Return a person's access through a team that is at least their direct role, if any."""
    teams = (s for s in iter_repo_sources(org, person, repo) if s.kind is SourceKind.TEAM)
    return find_covering_source(org, (repo.collaborators or {})[person.id], teams)


def _needs_for_unknown_collaborators(org: Org) -> set[DetailKey]:
    """Return what must be loaded from GitHub for repositories whose collaborators are unknown."""
    unknown = (repo.id for repo in org.repos.values() if repo.collaborators is None)
    return needs.for_ids(org, Detail.COLLABORATORS, unknown)


def _needs_for_comparing_access(org: Org) -> set[DetailKey]:
    """Return what must be loaded from GitHub to compare people's direct and team access."""
    held = (
        (path.holder, repo.id)
        for repo in _list_repos_with_collaborators(org)
        for person_id in repo.collaborators or ()
        for path in iter_repo_sources(org, org.people[person_id], repo)
        if path.holder
    )
    return needs.for_cells(org, (), held) | needs.for_ids(org, Detail.COLLABORATORS, org.repos)


@memoized("repos")
def _list_repos_with_collaborators(org: Org) -> list[Repo]:
    return [repo for repo in org.repos_by_name if repo.collaborators]


KINDS = {
    "codeowners": FindingKind(
        "CODEOWNERS lines that do not work",
        "Pull requests can merge without a review from these teams. "
        "A code owner team must be visible and have write access.",
        _find_broken_code_owners,
        needs=lambda org: needs.for_references(org, _list_unarchived_repo_ids(org), rules=False),
        not_checked=lambda org: team_references.describe_unchecked(
            org, _list_unarchived_repo_ids(org), ()
        ),
    ),
    "no-team": FindingKind(
        "Repositories with no team",
        "No team has been given access to these repositories. Open one to add a team.",
        _find_repos_without_team,
    ),
    "outside-admin": FindingKind(
        "Outside collaborators with admin access",
        "They can change who has access, and can add other outside collaborators.",
        _find_outside_admins,
        "Lower to Write",
        needs=_needs_for_unknown_collaborators,
    ),
    "covered": FindingKind(
        "Direct access that a team already provides",
        "This access adds nothing now, and the person keeps it after leaving the team.",
        _find_redundant_collaborators,
        "Remove",
        _needs_for_comparing_access,
    ),
    "individual": FindingKind(
        "Members with direct access",
        "Access through a team is easier to review, and ends when the person leaves the team.",
        _find_member_collaborators,
        needs=_needs_for_comparing_access,
    ),
    "repeated": FindingKind(
        "Access already inherited from a parent team",
        "This access adds nothing now, and remains if the parent team's access is removed.",
        _find_repeated_grants,
        "Remove",
        _needs_for_repeated_grants,
    ),
    "archived": FindingKind(
        "Write access to archived repositories",
        "This access works again if the repository is unarchived. "
        "You may need to unarchive the repository before you can change it.",
        _find_write_on_archived,
        "Remove Write access",
        _needs_for_archived_repos,
    ),
    "empty": FindingKind(
        "Empty teams",
        "These teams and their child teams have no members, and no direct access to "
        "repositories or projects.",
        _find_empty_teams,
        "Delete",
        _needs_for_empty_teams,
    ),
    "no-maintainer": FindingKind(
        "Teams with no maintainer",
        "Only owners can manage these teams, which may be intended. Open one to add a maintainer.",
        _find_teams_without_maintainer,
        "Promote sole member",
    ),
}


@memoized("teams", "repos")
def list_findings(org: Org, kind: str) -> list[Finding]:
    """Return the organization's possible problems of one kind, such as "empty" for empty teams."""
    return list(KINDS[kind].find(org))


@memoized("teams", "repos")
def get_details_for_findings(org: Org, kinds: tuple[str, ...]) -> set[DetailKey]:
    """Return what must be loaded from GitHub to check for these kinds of problem."""
    return set().union(*(KINDS[kind].needs(org) for kind in kinds))
