"""The hierarchy chart, on a page and as an SVG file."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET

from dashboard.forms.filters import read_filters
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Team
from dashboard.views.chart.layout import lay_out
from dashboard.views.common.http import Request, origin_of, page
from dashboard.views.frame.admission import org_view
from dashboard.views.teams.tree import subtree_choices

TEAMS_PER_PAGE = 400


@require_GET
@org_view()
def chart(request: Request, org: Org) -> HttpResponse:
    subtree = read_filters(org, request.GET).subtree
    sheet = Paginator([[subtree]] if subtree else _sheets(org), 1).get_page(request.GET.get("page"))
    context = {
        "title": "Chart",
        "drawing": _drawing(org, tuple(team.id for team in sheet[0])),
        "sheet": sheet,
        "subtree": subtree,
        "subtrees": lambda: subtree_choices(org, subtree),
    }
    return page(request, "chart/page.html", context, partials=["region", "rows"])


@require_GET
@org_view()
def download(request: Request, org: Org) -> HttpResponse:
    subtree = read_filters(org, request.GET).subtree
    context = {
        "chart": lay_out(org, [subtree] if subtree else org.children(None), len(org.teams)),
        "origin": origin_of(request),
    }
    response = render(request, "chart/drawing.svg", context, content_type="image/svg+xml")
    filename = f"{org.login}-{subtree.slug.replace(':', '-') if subtree else 'teams'}.svg"
    response["Content-Disposition"] = content_disposition_header(True, filename) or ""
    return response


@remembered("teams", "repos", most=2)
def _drawing(org: Org, root_ids: tuple[int, ...]) -> str:
    chart = lay_out(org, [org.teams[key] for key in root_ids], TEAMS_PER_PAGE)
    return render_to_string("chart/drawing.svg", {"chart": chart, "org": org})


@remembered("teams")
def _sheets(org: Org) -> list[list[Team]]:
    """The top-level teams, trees before lone teams, in groups that each fit a page."""
    sheets: list[list[Team]] = [[]]
    room = TEAMS_PER_PAGE
    for root in sorted(org.children(None), key=lambda t: not org.children(t)):
        size = min(len(org.subtree(root)), TEAMS_PER_PAGE)
        if size > room:
            sheets.append([])
            room = TEAMS_PER_PAGE
        sheets[-1].append(root)
        room -= size
    return sheets
