"""The viewer's own teams and access, and who can approve their requests for more."""

from dashboard.org.access import permissions
from dashboard.org.access.access_lists import list_teams_with_access
from dashboard.org.access.access_sources import AccessSource, get_team_access, list_person_sources
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import ADMIN, Role, strength


@memoized("teams")
def list_viewer_teams(org: Org) -> list[Team]:
    """Return the viewer's direct teams, followed by the ancestors of those teams."""
    own = org.teams_of(org.viewer.id)
    above = (team for mine in own for team in org.lineage(mine))
    return list({team.id: team for team in (*own, *above)}.values())


def is_viewer_in_team(org: Org, team: Team) -> bool:
    """Return whether the viewer is in a team, directly or through a child team."""
    return any(mine.id == team.id for mine in list_viewer_teams(org))


def must_request_access(org: Org, team: Team, repo: Repo | None = None) -> bool:
    """Return whether the viewer has to request access for their team instead of granting it.

    `repo` is None for a repository that the viewer cannot see.
    """
    may_grant = org.viewer.owner or (repo is not None and repo.viewer_role == ADMIN)
    return not may_grant and is_viewer_in_team(org, team)


@memoized("teams", "repos")
def manages_anything(org: Org) -> bool:
    """Return whether the viewer is an owner, a team maintainer or a repository admin."""
    return (
        org.viewer.owner
        or any(permissions.can_manage_team(org, team) for team in org.teams_of(org.viewer.id))
        or administers_a_repo(org)
    )


@memoized("repos")
def administers_a_repo(org: Org) -> bool:
    return org.viewer.owner or any(repo.viewer_role == ADMIN for repo in org.repos.values())


def get_viewer_access(org: Org, repo: Repo) -> tuple[Role | None, AccessSource | None]:
    """Return the viewer's role on a repository, and its source if they can see one."""
    me = org.people.get(org.viewer.id)
    paths = [path for path in list_person_sources(org, me, repo) if path.assured] if me else []
    # The role that GitHub reported includes hidden sources, but may predate an edit.
    if paths and strength(paths[0].assured) >= strength(repo.viewer_role):
        return paths[0].assured, paths[0]
    return repo.viewer_role, None


def list_repo_approvers(org: Org, repo: Repo | None) -> list[Person]:
    """Return a repository's admins, or the owners if the viewer can see no other admin."""
    admins: set[int] = set()
    if repo:
        teams = (
            t
            for t in list_teams_with_access(org, repo)
            if get_team_access(org, t, repo.id).role == ADMIN
        )
        admins.update(*(team.members for team in teams))
        admins.update(key for key, held in (repo.collaborators or {}).items() if held.role == ADMIN)
    return _sort_approvers(org, admins) or _sort_approvers(org, {owner.id for owner in org.owners})


def list_team_approvers(org: Org, team: Team) -> list[Person]:
    """Return a team's maintainers other than the viewer, or the owners if there are none."""
    return list_maintainers(org, team, but_me=True) or _sort_approvers(
        org, {o.id for o in org.owners}
    )


def list_maintainers(org: Org, team: Team, *, but_me: bool = False) -> list[Person]:
    ids = {key for key, role in team.members.items() if role == "maintainer"}
    return _sort_approvers(org, ids, but_me=but_me)


def explain_external_membership(team: Team) -> str:
    """Explain whom to ask to join a team whose members are managed elsewhere, or return ""."""
    if team.enterprise:
        return f"{team.name} is an enterprise team. Ask an owner of the enterprise."
    if team.from_ldap:
        return f"The members of {team.name} come from LDAP. Ask your LDAP administrator."
    if team.idp_groups:
        return (
            f"The members of {team.name} come from your identity provider. Ask its administrator."
        )
    return ""


def _sort_approvers(org: Org, ids: set[int], *, but_me: bool = True) -> list[Person]:
    """Return these people with owners last, since owners are the busiest.

    Outside collaborators are left out, because they cannot see teams.
    """
    people = (org.people[key] for key in ids if key in org.people)
    asked = (p for p in people if not p.outside and not (but_me and p.id == org.viewer.id))
    return sorted(asked, key=lambda person: (person.owner, person.login.lower()))
