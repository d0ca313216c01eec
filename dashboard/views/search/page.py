"""Search over teams, repositories and people."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.browsing import search as catalogue
from dashboard.org.model import Org, Stage
from dashboard.views.common.http import Request, page
from dashboard.views.frame.admission import org_view

SHOWN_OF_EACH_KIND = 5


@dataclass(frozen=True)
class Group:
    kind: str
    heading: str
    # The list that has all of them, with its filter's name.
    more_at: str
    matches: Sequence[object]
    exact: object

    @property
    def found(self) -> Sequence[object]:
        return self.matches[:SHOWN_OF_EACH_KIND]

    @property
    def more(self) -> int:
        return len(self.matches[SHOWN_OF_EACH_KIND:])

    @property
    def template(self) -> str:
        return f"search/{self.kind}.html"


@require_GET
@org_view(Stage.OUTLINE)
def search(request: Request, org: Org) -> HttpResponse:
    query = request.GET.get("q", "").strip()
    context: dict[str, object] = {"title": "Search", "query": query}
    # As pasted from a mention or an address: @org/team, org/repo.
    query = re.sub(rf"^@?{re.escape(org.login)}/", "", query, flags=re.IGNORECASE) or query
    context["groups"] = _groups(org, query) if query else []
    context["still_reading"] = org.stage is Stage.OUTLINE
    return page(request, "search/page.html", context, partials=["results"])


def _groups(org: Org, query: str) -> list[Group]:
    teams = catalogue.teams(org).best_first(query)
    repos = catalogue.repos(org).best_first(query)
    people = catalogue.people(org).best_first(query)
    groups = [
        Group(
            "team", "Teams", "teams/?q", teams, org.team_by_slug(query) or org.team_by_name(query)
        ),
        Group("repo", "Repositories", "repos/?name", repos, org.repo_by_name(query)),
        Group("person", "People", "people/?name", people, org.person_by_login(query)),
    ]
    # Enter opens the first result, so a kind with an exact match goes first.
    return sorted((group for group in groups if group.matches), key=lambda group: not group.exact)
