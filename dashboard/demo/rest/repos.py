"""Endpoints for repositories, and for the teams and people with access to them."""

from ..messages import ApiError, Json, Reply, not_found
from ..roles import permission_flags, rest_name
from ..tokens import REPOS
from ..world import SimRepo, SimTeam
from .request import RestRequest
from .routing import route


@route("GET", "ORG/repos")
def list_repos(request: RestRequest) -> Reply:
    repos = [repo for repo in request.world.repos.values() if request.viewer.sees_repo(repo)]
    if request.option("sort", ("created", "updated", "pushed", "full_name")) == "full_name":
        repos.sort(key=lambda repo: repo.name.lower())
    return request.page(repos, request.show.repo)


@route("GET", "REPO")
def get_repo(request: RestRequest) -> Reply:
    return Reply(body=request.show.repo(request.repo))


@route("GET", "REPO/teams", REPOS)
def list_repo_teams(request: RestRequest) -> Reply:
    """List teams with direct access or an organization role. Inherited access is omitted."""
    repo, viewer = request.repo, request.viewer
    if request.quirks.repo_teams_needs_admin and not viewer.holds("admin", repo):
        raise not_found()
    roles = request.world.organization_roles.values()
    org_wide = {team_id for role in roles if role.base_role for team_id in role.teams}
    teams = [
        team
        for team in request.world.teams.values()
        if (repo.id in team.repos or team.id in org_wide) and viewer.sees_team(team)
    ]
    return request.page(teams, lambda team: _render_repo_team(request, team, repo))


@route("GET", "REPO/collaborators", REPOS)
def list_collaborators(request: RestRequest) -> Reply:
    if not request.viewer.can_list_collaborators(request.repo):
        raise ApiError(403, "Must have push access to view repository collaborators.")
    affiliation = request.option("affiliation", ("all", "direct", "outside"))
    people = request.viewer.collaborators(request.repo, affiliation)
    return request.page(people, lambda row: request.show.user(row[0]) | request.show.role(row[1]))


def _render_repo_team(request: RestRequest, team: SimTeam, repo: SimRepo) -> Json:
    own = team.repos.get(repo.id)
    if request.quirks.masks_child_grants:
        org_roles = own is None or request.quirks.lists_org_role_grants
        role = request.access.team_role(team, repo, org_roles=org_roles)
    else:
        role = own or request.access.org_wide_role([team])
    assert role is not None
    payload = request.show.team(team)
    payload["permission"] = rest_name(role)
    payload["permissions"] = permission_flags(request.world, role)
    if not request.site.ghes:
        payload["access_source"] = "direct" if own else "organization"
    return payload
