"""Search over teams, repositories and people."""

import re

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.browsing import search as catalogue
from dashboard.org.model import Org, Stage
from dashboard.views.common.http import Request, page
from dashboard.views.frame.admission import org_view

SHOWN_OF_EACH_KIND = 5


@require_GET
@org_view(Stage.OUTLINE)
def search(request: Request, org: Org) -> HttpResponse:
    query = request.GET.get("q", "").strip()
    context: dict[str, object] = {"title": "Search", "query": query}
    # As pasted from a mention or an address: @org/team, org/repo.
    query = re.sub(rf"^@?{re.escape(org.login)}/", "", query, flags=re.IGNORECASE) or query
    if query:
        teams, repos, people = (
            catalogue.teams(org).best_first(query),
            catalogue.repos(org).best_first(query),
            catalogue.people(org).best_first(query),
        )
        exact = {
            "teams": org.team_by_slug(query) or org.team_by_name(query),
            "repos": org.repo_by_name(query),
            "people": org.person_by_login(query),
        }
        groups = [
            {
                "kind": kind,
                "found": found[:SHOWN_OF_EACH_KIND],
                "more": len(found[SHOWN_OF_EACH_KIND:]),
            }
            for kind, found in (("teams", teams), ("repos", repos), ("people", people))
            if found
        ]
        # Enter opens the first result, so a kind with an exact match goes first.
        context["groups"] = sorted(groups, key=lambda group: not exact[str(group["kind"])])
    return page(request, "search/results.html", context, partials=["results"])
