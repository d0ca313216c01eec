"""Views for the permissions grid and its cell editor."""

from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.access import CellsForm, parse_cell_keys
from dashboard.forms.fields import split_names
from dashboard.forms.filters import parse_filters
from dashboard.org.access import unknowns
from dashboard.org.model import Org, Project, Repo, Stage, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import BUILT_IN, NO_ROLE, PROJECT_ROLES
from dashboard.org.updates import needs
from dashboard.org.wording import counted, join_names
from dashboard.services import changes
from dashboard.views.common.http import Request, get_current_url, is_print_request, render_page
from dashboard.views.editing.role_rows import build_project_row, build_repo_row
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import org_view
from dashboard.views.grid.pagination import CellMark, GridPage, iter_print_pages, pop_grid_order
from dashboard.views.teams.tree import list_subtree_choices

REPO_LEGEND = [
    *(CellMark(name[0].upper(), f"level-{name}", name.capitalize()) for name in BUILT_IN),
    CellMark("W+", "level-write", "Custom"),
    CellMark("R", "locked", "Organization role"),
    CellMark("W", "inherited", "Inherited"),
]
PROJECT_LEGEND = [
    CellMark("✓", "level-write", "Has access; GitHub cannot report the role"),
    CellMark("✓", "inherited", "Inherited"),
]


@require_http_methods(["GET", "POST"])
@org_view()
def grid(request: Request, org: Org) -> HttpResponse:
    """Show the permissions grid (GET), or set one role on the selected cells (POST)."""
    if request.method == "POST":
        return _set_cell_roles(request, org)
    filters = parse_filters(org, request.GET)
    projects = request.GET.get("mode") == "projects"
    if is_print_request(request):
        sheets = iter_print_pages(org, filters, request.GET.get("order", ""), projects=projects)
        return render(request, "grid/sheets.html", {"sheets": sheets, "projects": projects})
    pinned = pop_grid_order(request)
    # Load this data first, because it decides which rows are shown.
    if projects:
        lazy_loading.require_loaded(
            request, needs.for_projects(org, filters.teams(org)), "this grid", optional=True
        )
    else:
        wanted = needs.for_filter(org, filters, filters.teams(org))
        lazy_loading.require_loaded(request, wanted, "this filter", optional=True)
    window = GridPage(org, filters, request.GET, projects=projects, pinned=pinned)
    lazy_loading.load_in_background(
        request, set() if projects else needs.for_cells(org, window.iter_filled_cells())
    )
    context = {
        "title": "Permissions",
        "projects": projects,
        "projects_unread": projects and org.stage < Stage.COMPLETE,
        "legend": PROJECT_LEGEND if projects else REPO_LEGEND,
        "window": window,
        "subtrees": lambda: list_subtree_choices(org, filters.subtree),
        "subtree": filters.subtree,
        "notes": unknowns.describe_load_failures(org) + unknowns.describe_unknown_grants(org),
    }
    return render_page(request, "grid/page.html", context, partials=["region", "rows"])


@require_POST
@org_view()
def editor(request: Request, org: Org) -> HttpResponse:
    """Render the popover for changing the role in the selected cells of the permissions grid.

    This changes nothing. It uses POST because a large selection would not fit in a URL.
    """
    keys = split_names(request.POST.get("cell", ""))
    try:
        cells = parse_cell_keys(org, keys)
    except ValidationError as error:
        raise PageNotFound(error.message) from None
    projects = any(isinstance(target, Project) for _, target in cells)
    context: dict[str, Any] = {
        "keys": " ".join(keys),
        "count": len(cells),
        "roles": PROJECT_ROLES if projects else org.assignable_roles,
    }
    if len(cells) == 1:
        ((team, target),) = cells
        if isinstance(target, Repo):
            context["row"] = build_repo_row(org, team, target)
        else:
            last_set = changes.get_last_project_edits(request.sign_in, org, team.id).get(target.key)
            context["row"] = build_project_row(org, team, target, last_set)
    return render(request, "grid/editor.html", context)


def _set_cell_roles(request: Request, org: Org) -> HttpResponse:
    """Give the posted role to each selected pair of a team and a repository or project."""
    origin = get_current_url(request, reverse("permissions", args=[org.login]))
    form = CellsForm(org, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    title = _describe_change(form.cleaned_data["cell"], form.cleaned_data["role"])
    return submit(request, org, Plan(sort_edits(org, form.edits)), origin=origin, title=title)


def _describe_change(cells: list[tuple[Team, Repo | Project]], role: str) -> str:
    """Return a title such as "Give Billing Write access to 3 repositories"."""
    teams = {team.id: team.name for team, _ in cells}
    repo_ids = {target.id for _, target in cells if isinstance(target, Repo)}
    project_keys = {target.key for _, target in cells if isinstance(target, Project)}
    who = next(iter(teams.values())) if len(teams) == 1 else counted(len(teams), "team")
    counts = {"repository": len(repo_ids), "project": len(project_keys)}
    what = join_names([counted(count, noun) for noun, count in counts.items() if count])
    if len(cells) != len(teams) * sum(counts.values()):  # Not every team on every column.
        return f"Change {counted(len(cells), 'team permission')} to {capfirst(role)}"
    if role == NO_ROLE:
        return f"Remove {who} from {what}"
    return f"Give {who} {capfirst(role)} access to {what}"
