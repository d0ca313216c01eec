"""The view that searches teams, repositories and people."""

import re
from collections.abc import Sequence
from typing import Any

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.browsing.search import (
    SearchIndex,
    get_people_index,
    get_repo_index,
    get_team_index,
)
from dashboard.org.model import Org, Stage
from dashboard.views.common.http import Request, render_page
from dashboard.views.frame.org_views import org_view

RESULTS_PER_KIND = 5
# The query parameter that filters each section's own list, which shows all matches.
FILTER_PARAMETERS = {"teams": "q", "repos": "name", "people": "name"}


@require_GET
@org_view(Stage.OUTLINE)
def search(request: Request, org: Org) -> HttpResponse:
    """Show the teams, repositories and people whose names match the `q` parameter."""
    query = request.GET.get("q", "").strip()
    # Strip the organization from a pasted mention or path: @org/team, org/repo.
    name = re.sub(rf"^@?{re.escape(org.login)}/", "", query, flags=re.IGNORECASE) or query
    context = {
        "title": "Search",
        "query": query,
        "groups": _find_results(org, name) if name else [],
        "still_reading": org.stage is Stage.OUTLINE,
    }
    return render_page(request, "search/page.html", context, partials=["results"])


def _find_results(org: Org, query: str) -> list[tuple[str, str, Sequence[object], int]]:
    """Search teams, repositories and people, and return the sections that have matches.

    Each is (route name, filter parameter, first few matches, number of other matches).
    """
    sections: list[tuple[str, SearchIndex[Any], object]] = [
        ("teams", get_team_index(org), org.team_by_slug(query) or org.team_by_name(query)),
        ("repos", get_repo_index(org), org.repo_by_name(query)),
        ("people", get_people_index(org), org.person_by_login(query)),
    ]
    # Enter opens the first result, so a section with an exact match goes first.
    return [
        (
            section,
            FILTER_PARAMETERS[section],
            found[:RESULTS_PER_KIND],
            len(found[RESULTS_PER_KIND:]),
        )
        for section, index, _ in sorted(sections, key=lambda entry: not entry[2])
        if (found := index.find_matches(query))
    ]
