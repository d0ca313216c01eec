"""Endpoints for classic projects, which only older Enterprise Servers still have."""

from ..messages import ApiError, Json, Reply, not_found
from ..roles import PROJECT_ROLES
from ..tokens import READ_TEAMS, REPOS, WRITE_TEAMS
from ..world import SimProject
from .request import RestRequest
from .routing import route


@route("GET", "ORG/projects", REPOS, only="ghes")
def list_projects(request: RestRequest) -> Reply:
    state = request.option("state", ("open", "closed", "all"))
    projects = [
        project
        for project in request.viewer.projects(classic=True)
        if state == "all" or project.closed == (state == "closed")
    ]
    return request.page(projects, request.show.classic_project)


@route("GET", "TEAM/projects", READ_TEAMS, only="ghes")
def list_team_projects(request: RestRequest) -> Reply:
    grants = request.viewer.team_projects(request.team, classic=True)
    return request.page(grants, lambda row: _render_project_role(request, *row))


@route("GET", "TEAM/projects/{project_id}", READ_TEAMS, only="ghes")
def check_team_project(request: RestRequest) -> Reply:
    roles = request.access.team_projects(request.team, inherited=True)
    project = _get_requested_project(request)
    if project.id not in roles:
        raise not_found()
    return Reply(body=_render_project_role(request, project, roles[project.id]))


@route("PUT", "TEAM/projects/{project_id}", WRITE_TEAMS, only="ghes")
def grant_project(request: RestRequest) -> Reply:
    team, project = request.team, _get_requested_project(request)
    _require_admin(request, project)
    team.projects[project.id] = request.choice("permission", PROJECT_ROLES, "read")
    return Reply(204)


@route("DELETE", "TEAM/projects/{project_id}", WRITE_TEAMS, only="ghes")
def revoke_project(request: RestRequest) -> Reply:
    team, project = request.team, _get_requested_project(request)
    if not request.viewer.maintains(team):
        _require_admin(request, project)
    team.projects.pop(project.id, None)
    return Reply(204)


def _get_requested_project(request: RestRequest) -> SimProject:
    project = request.world.projects.get(int(request.params["project_id"]))
    if project is None or not project.classic:
        raise not_found()
    return project


def _require_admin(request: RestRequest, project: SimProject) -> None:
    if request.viewer.project_role(project) != "admin":
        raise ApiError(403, "Must have admin rights to Project.")


def _render_project_role(request: RestRequest, project: SimProject, role: str) -> Json:
    held = PROJECT_ROLES[: PROJECT_ROLES.index(role) + 1]
    flags = {level: level in held for level in PROJECT_ROLES}
    return request.show.classic_project(project) | {"permissions": flags}
