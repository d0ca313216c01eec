"""Lists who has access to a repository, and which repositories a person has access to."""

from collections import defaultdict

from dashboard.org.access.access_sources import (
    AccessSource,
    SourceKind,
    base_role,
    best_role,
    get_team_access,
    iter_org_wide_sources,
    iter_team_sources,
)
from dashboard.org.memoization import memoized
from dashboard.org.model import Certainty, Org, Person, Repo, Team
from dashboard.org.roles import ADMIN, strength


def has_team_grant(org: Org, team: Team, repo_id: int) -> bool:
    """Return whether a team has access to a repository other than by an organization role."""
    return any(
        path.kind is SourceKind.TEAM and path.assured
        for path in iter_team_sources(org, team, repo_id)
    )


def list_teams_with_access(org: Org, repo: Repo) -> list[Team]:
    """Return the teams that have access to a repository, in tree order.

    Unlike GitHub's own list, this includes teams that only inherit access.
    """
    holders = {team.id for team in org.teams_granted(repo.id)}
    holders.update(*(role.team_ids & org.teams.keys() for role in org.org_roles))
    reached = {below.id for key in holders for below in org.subtree(org.teams[key])}
    return [org.teams[key] for key in sorted(reached, key=org.tree_positions.__getitem__)]


@memoized("teams", "repos", most=2)
def list_people_with_access(org: Org, repo_id: int) -> list[Person]:
    """Return the people who have access to a repository, strongest role first.

    Those who have only the base permission come last.
    """
    repo = org.repos[repo_id]
    holdings = [
        (get_team_access(org, team, repo.id).role, team.members)
        for team in list_teams_with_access(org, repo)
    ]
    strengths: dict[int, int] = {}
    for role, members in sorted(holdings, key=lambda holding: strength(holding[0])):
        strengths |= dict.fromkeys(members if role else (), strength(role))
    personal_roles = [
        *((key, grant.role) for key, grant in (repo.collaborators or {}).items()),
        *((key, held.role) for held in org.org_roles for key in held.person_ids),
        *((person.id, ADMIN) for person in org.owners),
    ]
    for person_id, role in personal_roles:
        strengths[person_id] = max(strengths.get(person_id, 0), role.strength)

    people = sorted(
        (org.people[key] for key in strengths if key in org.people),
        key=lambda person: (-strengths[person.id], person.login.lower()),
    )
    if base_role(org):
        people += [p for p in org.members_by_login if p.id not in strengths]
    return people


def group_sources_by_repo(org: Org, person: Person) -> dict[int, list[AccessSource]]:
    """Return a person's confirmed team and direct sources of access, by repository id."""
    found = defaultdict(list)
    for team in org.teams_of(person.id):
        line = tuple(org.lineage(team))
        for distance, holder in enumerate(line, start=1):
            for repo_id, grant in (holder.grants or {}).items():
                if grant.certainty is not Certainty.POSSIBLE:
                    found[repo_id].append(AccessSource(SourceKind.TEAM, grant, line[:distance]))
    for repo in org.repos_shared_with(person.id):
        found[repo.id].append(
            AccessSource(SourceKind.COLLABORATOR, (repo.collaborators or {})[person.id])
        )
    return found


def list_accessible_repos(org: Org, person: Person) -> list[Repo]:
    """Return the repositories that a person has access to, strongest role first.

    Those with only organization-wide access come last.
    """
    strengths = {
        key: strength(best_role(paths)) for key, paths in group_sources_by_repo(org, person).items()
    }
    repos = sorted(
        (org.repos[key] for key in strengths), key=lambda r: (-strengths[r.id], r.name.lower())
    )
    if any(iter_org_wide_sources(org, person)):
        repos += [repo for repo in org.repos_by_name if repo.id not in strengths]
    return repos
