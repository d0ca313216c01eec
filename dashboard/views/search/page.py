"""The view that searches teams, repositories and people."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.browsing import search as search_index
from dashboard.org.model import Org, Stage
from dashboard.views.common.http import Request, render_page
from dashboard.views.frame.org_views import org_view

RESULTS_PER_KIND = 5


@dataclass(frozen=True)
class ResultGroup:
    """The search results of one kind: teams, repositories or people."""

    kind: str
    heading: str
    # The route and query parameter of the page that lists all matches.
    list_route: str
    list_parameter: str
    matches: Sequence[object]
    exact: object

    @property
    def found(self) -> Sequence[object]:
        return self.matches[:RESULTS_PER_KIND]

    @property
    def more(self) -> int:
        return len(self.matches[RESULTS_PER_KIND:])

    @property
    def template(self) -> str:
        return f"search/{self.kind}.html"


@require_GET
@org_view(Stage.OUTLINE)
def search(request: Request, org: Org) -> HttpResponse:
    query = request.GET.get("q", "").strip()
    context: dict[str, object] = {"title": "Search", "query": query}
    # Strip the organization from a pasted mention or path: @org/team, org/repo.
    query = re.sub(rf"^@?{re.escape(org.login)}/", "", query, flags=re.IGNORECASE) or query
    context["groups"] = _find_results(org, query) if query else []
    context["still_reading"] = org.stage is Stage.OUTLINE
    return render_page(request, "search/page.html", context, partials=["results"])


def _find_results(org: Org, query: str) -> list[ResultGroup]:
    """Search teams, repositories and people, and return the kinds that have matches."""
    teams = search_index.get_team_index(org).find_matches(query)
    repos = search_index.get_repo_index(org).find_matches(query)
    people = search_index.get_people_index(org).find_matches(query)
    groups = [
        ResultGroup(
            "team", "Teams", "teams", "q", teams, org.team_by_slug(query) or org.team_by_name(query)
        ),
        ResultGroup("repo", "Repositories", "repos", "name", repos, org.repo_by_name(query)),
        ResultGroup("person", "People", "people", "name", people, org.person_by_login(query)),
    ]
    # Enter opens the first result, so a kind with an exact match goes first.
    return sorted((group for group in groups if group.matches), key=lambda group: not group.exact)
