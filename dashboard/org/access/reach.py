"""Lists who has access to a repository, and which repositories a person has access to."""

from collections import defaultdict

from dashboard.org.access.paths import (
    Kind,
    Path,
    base_role,
    best_role,
    blanket_paths,
    cell,
    team_paths,
)
from dashboard.org.memory import remembered
from dashboard.org.model import Certainty, Org, Person, Repo, Team
from dashboard.org.roles import ADMIN, strength


def is_granted(org: Org, team: Team, repo_id: int) -> bool:
    """Return whether a team has access to a repository other than by an organization role."""
    return any(path.kind is Kind.TEAM and path.assured for path in team_paths(org, team, repo_id))


def teams_reaching(org: Org, repo: Repo) -> list[Team]:
    """Return the teams that have access to a repository, in tree order.

    Unlike GitHub's own list, this includes teams that only inherit access.
    """
    holders = {team.id for team in org.teams_granted(repo.id)}
    holders.update(*(role.team_ids & org.teams.keys() for role in org.org_roles))
    reached = {below.id for key in holders for below in org.subtree(org.teams[key])}
    return [org.teams[key] for key in sorted(reached, key=org.tree_positions.__getitem__)]


@remembered("teams", "repos", most=2)
def people_reaching(org: Org, repo_id: int) -> list[Person]:
    """Return the people who have access to a repository, strongest role first.

    Those who have only the base permission come last.
    """
    repo = org.repos[repo_id]
    holdings = [(cell(org, team, repo.id).role, team.members) for team in teams_reaching(org, repo)]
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


def specific_reach(org: Org, person: Person) -> dict[int, list[Path]]:
    """Return a person's confirmed team and direct sources of access, by repository id."""
    found = defaultdict(list)
    for team in org.teams_of(person.id):
        line = tuple(org.lineage(team))
        for distance, holder in enumerate(line, start=1):
            for repo_id, grant in (holder.grants or {}).items():
                if grant.certainty is not Certainty.POSSIBLE:
                    found[repo_id].append(Path(Kind.TEAM, grant, line[:distance]))
    for repo in org.repos_shared_with(person.id):
        found[repo.id].append(Path(Kind.INDIVIDUAL, (repo.collaborators or {})[person.id]))
    return found


def repos_reached(org: Org, person: Person) -> list[Repo]:
    """Return the repositories that a person has access to, strongest role first.

    Those with only organization-wide access come last.
    """
    strengths = {
        key: strength(best_role(paths)) for key, paths in specific_reach(org, person).items()
    }
    repos = sorted(
        (org.repos[key] for key in strengths), key=lambda r: (-strengths[r.id], r.name.lower())
    )
    if any(blanket_paths(org, person)):
        repos += [repo for repo in org.repos_by_name if repo.id not in strengths]
    return repos
