"""The list of repositories."""

from django.http import HttpResponse
from django.views.decorators.http import require_http_methods

from dashboard.forms.filters import parse_filters
from dashboard.org.access import unknowns
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.model import Org
from dashboard.org.roles import NO_ROLE
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.views.common.http import Request, get_current_url, paginate, render_page
from dashboard.views.editing import pickers
from dashboard.views.editing.choices import AddBox
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.repos.detail import submit_team_roles

MAX_TEAMS_PER_ROW = 4


@require_http_methods(["GET", "POST"])
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    matching = parse_filters(org, request.GET).repos(org)
    if request.method == "POST":
        return submit_team_roles(
            request, org, matching, get_current_url(request, request.get_full_path())
        )
    shown = paginate(request, matching)
    rows = []
    for repo in shown:
        cells = [(team, get_team_access(org, team, repo.id)) for team in org.teams_granted(repo.id)]
        own = [(team, held.role) for team, held in cells if held.is_own and held.role]
        own.sort(key=lambda pair: -pair[1].strength)
        rows.append((repo, own[:MAX_TEAMS_PER_ROW], len(own[MAX_TEAMS_PER_ROW:])))
    # Custom role names cost one API call per repository if the viewer can list its teams.
    # Otherwise they cost several, so they are not loaded here.
    unnamed = {r.id for r, own, _ in rows if needs.for_cells(org, (), ((t, r.id) for t, _ in own))}
    listings = needs.for_ids(org, Detail.LISTING, unnamed)
    lazy_loading.load_in_background(request, listings)
    context = {
        "title": "Repositories",
        "page": shown,
        "rows": rows,
        "levels_only": len(listings) < len(unnamed),
        "box": AddBox(
            request.get_full_path(),
            lambda: pickers.teams(org),
            label="Set a team's role on all of these",
            placeholder="Search teams",
            verb="Preview",
            roles=[*org.assignable_roles, NO_ROLE],
            temporary=True,
            id="grant-all",
            symbol="people",
        ),
        "notes": unknowns.describe_load_failures(org) + unknowns.describe_unknown_grants(org),
    }
    return render_page(request, "repos/index.html", context, partials=["region", "rows"])
