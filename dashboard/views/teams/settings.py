"""Views for creating, editing and deleting a team."""

from uuid import UUID, uuid4

from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.lookups import find_team
from dashboard.forms.teams import DeleteTeamForm, EditTeamForm, NewTeamForm, cannot_choose_parent
from dashboard.models import Change, ChangeRow
from dashboard.org.access import permissions
from dashboard.org.edits import delete_team
from dashboard.org.model import Org, Team
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import preview_needs
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.views.common import links
from dashboard.views.common.http import Request, render_page
from dashboard.views.editing import pickers, unsent_forms
from dashboard.views.editing.previews import build_impact_context
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.teams.layout import render_team_page, team_view
from dashboard.views.teams.tree import Tree


@require_http_methods(["GET", "POST"])
@org_view()
def new(request: Request, org: Org) -> HttpResponse:
    """Show the form for a new team (GET), or create the team (POST)."""
    resumed = _find_resumed_change(request, org)
    parent = find_team(org, request.GET.get("parent", ""))
    parent_refusal = cannot_choose_parent(org, None, parent) if parent else ""
    data = _get_form_data(request, resumed, None)
    form = NewTeamForm(org, data, None if parent_refusal else parent)
    if request.method == "POST" and form.is_valid():
        plan, title = Plan(form.edits()), f"Create {form.cleaned_data['name']}"
        return submit(request, org, plan, origin=request.path, title=title, keep_form=True)
    _show_failure(form, resumed)
    context = {
        "title": "New team",
        "tree": Tree(org, request.GET, None),
        "form": form,
        "cannot_create": permissions.cannot_create(org),
        "parent_refusal": parent_refusal,
        "resume_key": uuid4(),
        "maintainer_picker": pickers.refill_picker(org, pickers.for_people(org), data),
        "repo_picker": pickers.refill_picker(org, pickers.for_repos(org), data),
    }
    return render_page(
        request, "teams/new.html", context, partials=["pane"], status=_get_status_code(request)
    )


@require_http_methods(["GET", "POST"])
@team_view()
def edit(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show the form for a team's settings (GET), or save them (POST)."""
    if not permissions.cannot_edit(org, team):
        lazy_loading.require_loaded(
            request, needs.for_ids(org, Detail.LDAP_NAME, [team.id]), "this form", for_edit=True
        )
    resumed = _find_resumed_change(request, org)
    form = EditTeamForm(org, team, _get_form_data(request, resumed, team))
    url = links.team_url(org, team)
    if request.method == "POST" and form.is_valid():
        if edits := form.edits():
            return submit(request, org, Plan(edits), origin=f"{url}edit/", keep_form=True)
        messages.info(request, "No change needed.")
        return HttpResponseRedirect(url)
    _show_failure(form, resumed)
    if resumed and resumed.rows.filter(result=ChangeRow.Result.CONFLICT).exists():
        form.accept_current_settings()
    context = {"form": form, "resume_key": uuid4()}
    return render_team_page(request, org, team, "edit", context, status=_get_status_code(request))


@require_http_methods(["GET", "POST"])
@team_view()
def delete(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show what deleting a team would do (GET), or delete it (POST)."""
    posted = request.POST if request.method == "POST" else None
    if posted is None:
        # Load enough data for keeping or deleting the child teams. Do it first, because reading
        # the saved form input below also discards it.
        wanted = preview_needs(org, delete_team(org, team, keep_children=False))
        lazy_loading.require_loaded(request, wanted, "this preview", for_edit=True, optional=True)
    unsent = _discard_if_other_team(team, unsent_forms.take(request, request.path))
    keep_children = (posted or unsent or request.GET).get("children") == "keep"
    form = DeleteTeamForm(org, team, posted, keep_children=keep_children)
    if form.is_valid():
        origin, title = reverse("team-delete", args=[org.login, team.slug]), f"Delete {team.name}"
        seen = request.POST.get("previewed") in (None, form.preview.fingerprint)
        plan = Plan(form.preview.edits)
        return submit(request, org, plan, origin=origin, title=title, previewed=seen)
    context = build_impact_context(request, form.preview) | {
        "form": form,
        "typed": posted or unsent,
        "keep_children": keep_children,
        "child_count": len(org.children(team)),
        "parent": org.parent(team),
    }
    return render_team_page(request, org, team, "delete", context, status=_get_status_code(request))


def _get_status_code(request: Request) -> int:
    """Return the status for a page with a form: 422 after an invalid POST, or else 200."""
    return 422 if request.method == "POST" else 200


def _find_resumed_change(request: Request, org: Org) -> Change | None:
    """Return the change whose form the user came back to from a preview or a failure.

    `?resume=` holds the change's id or, after the browser's Back button, the key that the form
    submitted. Returns None if any part of the change has already been applied.
    """
    try:
        key = UUID(request.GET.get("resume", "") if request.method == "GET" else "")
    except ValueError:
        return None
    mine = Change.objects.filter(account=request.sign_in.account, org_id=org.id)
    named = mine.filter(Q(id=key) | Q(origin_form__contains=f"resume={key}"))
    change = named.order_by("created_at").last()
    applied = change and change.rows.filter(result=ChangeRow.Result.DONE).exists()
    return None if applied else change


def _get_form_data(request: Request, resumed: Change | None, team: Team | None) -> QueryDict | None:
    """Return the data to bind: the POST, input saved in the session, or a resumed form."""
    if request.method == "POST":
        return request.POST
    typed = unsent_forms.take(request, request.path)
    if typed is None and resumed:
        typed = QueryDict(resumed.origin_form)
    return _discard_if_other_team(team, typed) if team else typed


def _discard_if_other_team(team: Team, typed: QueryDict | None) -> QueryDict | None:
    """Return saved form input unless it was typed for a different team.

    That happens when another team has since taken the same slug.
    """
    return typed if typed and typed.get("team") in (None, str(team.id)) else None


def _show_failure(form: NewTeamForm | EditTeamForm, resumed: Change | None) -> None:
    """Add an error to the form if `resumed`, the user's last try at submitting it, failed."""
    row = resumed.rows.exclude(message="").first() if resumed else None
    if row and form.is_valid():
        form.refuse(row.refused_field, row.message)
