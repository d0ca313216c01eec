"""Handles the form that sets teams' role on one or more repositories."""

from django.http import HttpResponse

from dashboard.forms.cells import TeamsRoleForm
from dashboard.org.model import Org, Repo
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.wording import counted, join_with_and
from dashboard.views.common.http import Request
from dashboard.views.editing.submitting import reject, submit


def submit_team_roles(request: Request, org: Org, repos: list[Repo], origin: str) -> HttpResponse:
    form = TeamsRoleForm(org, repos, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    who, role = (
        join_with_and([team.name for team in form.cleaned_data["team"]]),
        form.cleaned_data["role"],
    )
    edits = sort_edits(org, form.edits())
    where = repos[0].name if len(repos) == 1 else counted(len(repos), "repository")
    title = f"Give {who} {role} on {where}" if role else f"Remove {who} from {where}"
    return submit(request, org, Plan(edits), origin=origin, title=title)
