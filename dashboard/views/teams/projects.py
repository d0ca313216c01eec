"""A team's Projects tab."""

from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.access import ProjectRoleForm
from dashboard.org.access import permissions
from dashboard.org.access.projects import are_projects_pending, project_keys
from dashboard.org.model import Org, Stage, Team
from dashboard.org.planning.plans import Plan
from dashboard.org.roles import PROJECT_ROLES
from dashboard.org.updates import needs
from dashboard.org.wording import counted
from dashboard.services import changes
from dashboard.views.common.http import Request, paginate
from dashboard.views.editing import pickers
from dashboard.views.editing.pickers import AddBox
from dashboard.views.editing.role_rows import build_project_row
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.teams.layout import get_return_url, render_team_page, team_view


@require_http_methods(["GET", "POST"])
@team_view()
def projects(request: Request, org: Org, team: Team) -> HttpResponse:
    """List a team's projects (GET), or change its role on some (POST)."""
    if request.method == "POST":
        return _set_project_roles(request, org, team)
    lazy_loading.load_in_background(request, needs.for_projects(org, [team]))
    held = [org.projects[key] for key in project_keys(org, team)]
    shown = paginate(request, sorted(held, key=lambda project: project.title.casefold()))
    last_set = changes.get_last_project_edits(request.sign_in, org, team.id)
    context = {
        "still_reading": org.stage < Stage.COMPLETE or are_projects_pending(org, team),
        "can_add": any(
            not permissions.cannot_change_project_access(org, p) for p in org.projects.values()
        ),
        "page": shown,
        "rows": [
            build_project_row(org, team, project, last_set.get(project.key)) for project in shown
        ],
        "any_non_classic": any(not project.classic for project in held),
        "box": AddBox(
            reverse("team-projects", args=[org.login, team.slug]),
            lambda: pickers.for_projects(org, team),
            label="Add projects",
            placeholder="Search projects",
            verb="Grant",
            roles=PROJECT_ROLES,
        ),
    }
    return render_team_page(request, org, team, "projects", context, partials=["rows"])


def _set_project_roles(request: Request, org: Org, team: Team) -> HttpResponse:
    """Give the team the posted role on the posted projects, or remove it from them."""
    origin = get_return_url(request, org, team, "team-projects")
    form = ProjectRoleForm(org, team, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    edits = form.edits()
    title = f"Change the role of {team.name} on {counted(len(edits), 'project')}"
    return submit(request, org, Plan(edits), origin=origin, title=title)
