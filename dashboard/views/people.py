"""The list of people, and one person: what they reach, and why."""

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.forms.filters import read_filters
from dashboard.org import blind_spots
from dashboard.org.access import best_role, blanket_paths, person_paths, ranked
from dashboard.org.model import Org, Person
from dashboard.org.reach import repos_reached
from dashboard.org.roles import role_name
from dashboard.views import links
from dashboard.views.frame import org_view
from dashboard.views.http import Request, page, paged
from dashboard.views.problems import Missing

TEAMS_NAMED_IN_A_ROW = 4
MOST_TEAMS_SHOWN = 200


@require_GET
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    shown = paged(request, read_filters(org, request.GET, name_means="person").people(org))
    rows = [
        (person, teams[:TEAMS_NAMED_IN_A_ROW], len(teams[TEAMS_NAMED_IN_A_ROW:]))
        for person in shown
        for teams in [org.teams_of(person.id)]
    ]
    notes = blind_spots.gaps(org) + blind_spots.about_access(org, org.repos.values())
    context = {"title": "People", "page": shown, "rows": rows, "notes": notes}
    return page(request, "people/index.html", context, partials=["region", "rows"])


@require_GET
@org_view()
def detail(request: Request, org: Org, login: str) -> HttpResponse:
    person = find_person(org, login)
    filters = read_filters(org, request.GET)
    repos = repos_reached(org, person)
    if filters.narrows_repos:
        repos = list(filter(filters.allows_repo, repos))
    if filters.role:
        repos = [
            r for r in repos if role_name(best_role(person_paths(org, person, r))) == filters.role
        ]
    shown = paged(request, repos)
    teams = org.teams_of(person.id)
    context = {
        "title": person.login,
        "person": person,
        "url": links.person_url(org, person),
        "teams": [(t, t.members[person.id], org.parent(t)) for t in teams[:MOST_TEAMS_SHOWN]],
        "more_teams": len(teams[MOST_TEAMS_SHOWN:]),
        "blanket": ranked(blanket_paths(org, person)),
        "page": shown,
        "rows": [(repo, person_paths(org, person, repo)) for repo in shown],
        "notes": blind_spots.gaps(org) + blind_spots.about_access(org, org.repos.values()),
    }
    return page(request, "people/detail.html", context, partials=["region", "rows"])


def find_person(org: Org, login: str) -> Person:
    person = org.person_by_login(login)
    if person is None:
        raise Missing(
            f"{login} is not a member of {org.login}, nor a collaborator that you can see. "
            "If they have just joined, refresh."
        )
    return person
