"""Endpoints for a team's repositories. Reads do not distinguish direct from inherited access."""

from ..messages import ApiError, Json, Reply, invalid, not_found
from ..roles import NEW_LEVELS, PAGE_NAMES, RANKS, rest_name
from ..tokens import READ_TEAMS
from ..world import SimRepo
from .request import RestRequest
from .routing import route


@route("GET", "TEAM/repos", READ_TEAMS)
def list_team_repos(request: RestRequest) -> Reply:
    roles = request.access.team_repos(request.team, org_roles=request.quirks.lists_org_role_grants)
    return request.page(
        request.viewer.visible_grants(roles), lambda row: _render_repo_role(request, *row)
    )


@route("GET", "TEAM/repos/{owner}/{repo}", READ_TEAMS)
def check_team_repo(request: RestRequest) -> Reply:
    org_roles = request.quirks.lists_org_role_grants
    role = request.access.team_role(request.team, request.repo, org_roles=org_roles)
    if role is None:
        raise not_found()
    if ".repository+json" not in request.call.headers.get("Accept", ""):
        return Reply(204)
    return Reply(body=_render_repo_role(request, request.repo, role))


@route("PUT", "TEAM/repos/{owner}/{repo}", READ_TEAMS)
def grant_repo(request: RestRequest) -> Reply:
    team = request.team
    if not request.is_org(request.params["owner"]):
        raise invalid("repository", code="not_owned", resource="TeamMember")
    repo = _require_editable_repo(request, allowed_anyway=False)
    spelling = request.field("permission", str, "pull")
    if spelling not in (*map(rest_name, RANKS), *NEW_LEVELS, *request.world.custom_roles):
        raise ApiError(422, "Validation Failed")
    action = "update_repository_permission" if repo.id in team.repos else "add_repository"
    request.note(f"team.{action}", team=team.slug, repo=repo.name)
    team.repos[repo.id] = PAGE_NAMES.get(spelling, spelling)
    return Reply(204)


@route("DELETE", "TEAM/repos/{owner}/{repo}", READ_TEAMS)
def revoke_repo(request: RestRequest) -> Reply:
    """Remove a team's direct role. Returns 204 even if the access is inherited and so remains."""
    team = request.team
    repo = _require_editable_repo(request, allowed_anyway=request.viewer.maintains(team))
    for role in request.world.organization_roles.values():
        if role.name == "security_manager" and team.id in role.teams:
            raise ApiError(403, "You cannot remove a repository from a security manager team.")
    if team.repos.pop(repo.id, None):
        request.note("team.remove_repository", team=team.slug, repo=repo.name)
    return Reply(204)


def _require_editable_repo(request: RestRequest, *, allowed_anyway: bool) -> SimRepo:
    repo = request.repo
    if not (allowed_anyway or request.viewer.holds("admin", repo)):
        raise ApiError(403, "Must have admin rights to Repository.")
    if repo.archived:
        raise ApiError(403, "Repository was archived so is read-only.")
    return repo


def _render_repo_role(request: RestRequest, repo: SimRepo, role: str) -> Json:
    return request.show.repo(repo) | request.show.role(role)
