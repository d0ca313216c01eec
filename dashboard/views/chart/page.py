"""Views for the org chart page and its SVG download."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET

from dashboard.forms.filters import parse_filters
from dashboard.org.browsing import search
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Team
from dashboard.views.chart import cards
from dashboard.views.chart.svg_layout import lay_out_chart, measure_chart
from dashboard.views.common.http import Request, get_site_origin, is_print_request, render_page
from dashboard.views.frame.org_views import org_view
from dashboard.views.teams.tree import list_subtree_choices

TEAMS_PER_PAGE = 400


@require_GET
@org_view()
def chart(request: Request, org: Org) -> HttpResponse:
    """Show one page of the org chart, or the whole chart for printing."""
    subtree, query = parse_filters(org, request.GET).subtree, request.GET.get("q", "").strip()
    pages = [[subtree]] if subtree else _paginate_roots(org)
    if is_print_request(request):
        roots = tuple(team.id for sheet in pages for team in sheet)
        return HttpResponse(_render_chart(org, roots, "", len(org.teams)))
    found = _find_team_ids(org, query)
    matching = (at for at, roots in enumerate(pages, start=1) if _contains_any(org, roots, found))
    number = request.GET.get("page") or (next(matching, 1) if found else 1)
    sheet = Paginator(pages, 1).get_page(number)
    roots = tuple(team.id for team in sheet[0])
    context = {
        "title": "Org chart",
        "markup": _render_chart(org, roots, query, TEAMS_PER_PAGE),
        "query": query,
        "found": len(found.intersection(t.id for t in org.subtree(subtree)) if subtree else found),
        "cut_short": sheet.has_other_pages() or len(org.teams) > TEAMS_PER_PAGE,
        "sheet": sheet,
        "subtree": subtree,
        "subtrees": lambda: list_subtree_choices(org, subtree),
    }
    return render_page(request, "chart/page.html", context, partials=["region", "rows"])


@require_GET
@org_view()
def download_svg(request: Request, org: Org) -> HttpResponse:
    """Return the org chart as an SVG file."""
    subtree = parse_filters(org, request.GET).subtree
    nodes = lay_out_chart(org, [subtree] if subtree else org.children(None))
    width, height = measure_chart(nodes)
    context = {"nodes": nodes, "width": width, "height": height, "origin": get_site_origin(request)}
    response = render(request, "chart/drawing.svg", context, content_type="image/svg+xml")
    filename = f"{org.login}-{subtree.slug.replace(':', '-') if subtree else 'teams'}.svg"
    response["Content-Disposition"] = content_disposition_header(True, filename) or ""
    return response


@memoized("teams", "repos", "people", most=2)
def _render_chart(org: Org, root_ids: tuple[int, ...], query: str, limit: int) -> str:
    """Return the chart's HTML for the given root teams, with search matches highlighted."""
    found = _find_team_ids(org, query)
    trees, groups = cards.split_roots(org, [org.teams[key] for key in root_ids])
    context = {
        "trees": [cards.render_tree(org, root, found, limit) for root in trees],
        "groups": [(group, cards.render_group(org, group, found)) for group in groups],
        "lone": sum(len(group.teams) for group in groups),
    }
    return render_to_string("chart/teams.html", context)


@memoized("teams", "people")
def _find_team_ids(org: Org, query: str) -> set[int]:
    """Return the ids of teams that match the query by name or by a maintainer's name."""
    if not query:
        return set()
    maintained = (
        team
        for person in search.get_people_index(org).find_matches(query)
        for team in org.teams_of(person.id)
        if team.members[person.id] == "maintainer"
    )
    return {team.id for team in (*search.get_team_index(org).find_matches(query), *maintained)}


def _contains_any(org: Org, roots: list[Team], team_ids: set[int]) -> bool:
    """Return whether any of the given teams is in a tree under these roots."""
    return any(team.id in team_ids for root in roots for team in org.subtree(root))


@memoized("teams")
def _paginate_roots(org: Org) -> list[list[Team]]:
    """Split the top-level teams into pages, with teams that have children first."""
    pages: list[list[Team]] = [[]]
    room = TEAMS_PER_PAGE
    for root in sorted(org.children(None), key=lambda t: not org.children(t)):
        size = min(len(org.subtree(root)), TEAMS_PER_PAGE)
        if size > room:
            pages.append([])
            room = TEAMS_PER_PAGE
        pages[-1].append(root)
        room -= size
    return pages
