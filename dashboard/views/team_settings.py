"""Creating, editing and deleting a team."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.views.decorators.http import require_http_methods

from dashboard.forms.fields import team_by_id_or_name
from dashboard.forms.teams import DeleteTeamForm, EditTeamForm, NewTeamForm
from dashboard.models import Change, ChangeRow
from dashboard.org import authority
from dashboard.org.model import Org, Team
from dashboard.org.plans import Plan
from dashboard.views import links, pickers
from dashboard.views.editing import submit
from dashboard.views.frame import org_view
from dashboard.views.http import Request, page
from dashboard.views.previews import impact_context
from dashboard.views.teams import team_page, team_view
from dashboard.views.tree import Tree


@require_http_methods(["GET", "POST"])
@org_view()
def new(request: Request, org: Org) -> HttpResponse:
    resumed = _resumed(request)
    parent = team_by_id_or_name(org, request.GET.get("parent", ""))
    form = NewTeamForm(org, _form_data(request, resumed), parent)
    if request.method == "POST" and form.is_valid():
        title = f"Create {form.cleaned_data['name']}"
        return submit(
            request, org, Plan(form.edits()), origin=request.path, title=title, keep_form=True
        )
    _show_failure(form, resumed)
    context = {
        "title": "New team",
        "tree": Tree(org, request.GET, None),
        "form": form,
        "cannot_create": authority.cannot_create(org),
        "maintainer_picker": pickers.people(org, ticked=form["login"].value()),
        "repo_picker": pickers.repos(org, ticked=form["repo"].value()),
    }
    return page(request, "teams/new.html", context, partials=["pane"], status=_status(request))


@require_http_methods(["GET", "POST"])
@team_view()
def edit(request: Request, org: Org, team: Team) -> HttpResponse:
    resumed = _resumed(request)
    form = EditTeamForm(org, team, _form_data(request, resumed))
    url = links.team_url(org, team)
    if request.method == "POST" and form.is_valid():
        if edits := form.edits():
            return submit(request, org, Plan(edits), origin=f"{url}edit/", keep_form=True)
        messages.info(request, "There was nothing to change.")
        return HttpResponseRedirect(url)
    _show_failure(form, resumed)
    if resumed and resumed.rows.filter(result=ChangeRow.Result.CONFLICT).exists():
        form.accept_current_settings()
    return team_page(request, org, team, "edit", {"form": form}, status=_status(request))


@require_http_methods(["GET", "POST"])
@team_view()
def delete(request: Request, org: Org, team: Team) -> HttpResponse:
    posted = request.POST if request.method == "POST" else None
    keep_children = (posted or request.GET).get("children") == "keep"
    form = DeleteTeamForm(org, team, posted, keep_children=keep_children)
    if form.is_valid():
        origin, title = f"{links.team_url(org, team)}delete/", f"Delete {team.name}"
        return submit(
            request, org, Plan(form.preview.edits), origin=origin, title=title, previewed=True
        )
    context = impact_context(form.preview) | {
        "form": form,
        "keep_children": keep_children,
        "child_count": len(org.children(team)),
        "parent": org.parent(team),
    }
    return team_page(request, org, team, "delete", context, status=_status(request))


def _status(request: Request) -> int:
    return 422 if request.method == "POST" else 200


def _resumed(request: Request) -> Change | None:
    """The change whose form the person has come back to, from its preview or its failure."""
    try:
        change_id = UUID(request.GET.get("resume", ""))
    except ValueError:
        return None
    return request.sign_in.changes.filter(id=change_id).first() if request.method == "GET" else None


def _form_data(request: Request, resumed: Change | None) -> QueryDict | None:
    if request.method == "POST":
        return request.POST
    return QueryDict(resumed.origin_form) if resumed else None


def _show_failure(form: NewTeamForm | EditTeamForm, resumed: Change | None) -> None:
    row = resumed.rows.exclude(message="").first() if resumed else None
    if row and form.is_valid():
        form.refuse(row.refused_field, row.message)
