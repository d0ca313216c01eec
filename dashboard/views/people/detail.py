"""One person: what they reach, and why."""

from django.http import HttpResponse
from django.views.decorators.http import require_GET, require_POST

from dashboard.forms.filters import read_filters
from dashboard.forms.identity import Shown, find_person, subject_named
from dashboard.org.access import authority, blind_spots
from dashboard.org.access.paths import best_role, blanket_paths, person_paths, ranked
from dashboard.org.access.reach import repos_reached
from dashboard.org.learning import needs
from dashboard.org.model import Org, Person
from dashboard.org.planning.plans import remove_from_all_teams
from dashboard.org.roles import role_name
from dashboard.views.common import links
from dashboard.views.common.http import Request, current_page_at, page, paged
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import details
from dashboard.views.frame.admission import org_view
from dashboard.views.frame.problems import Missing

MOST_TEAMS_SHOWN = 200


@require_GET
@org_view()
def detail(request: Request, org: Org, login: str) -> HttpResponse:
    person = _find_person(org, login)
    filters = read_filters(org, request.GET)
    repos = repos_reached(org, person)
    if filters.narrows_repos:
        repos = list(filter(filters.allows_repo, repos))
    if filters.by_custom_role:
        wanted = needs.for_reach(org, [person], (repo.id for repo in repos))
        details.require(request, wanted, "this filter", optional=True)
    if filters.role:
        repos = [
            r for r in repos if role_name(best_role(person_paths(org, person, r))) == filters.role
        ]
    shown = paged(request, repos)
    details.fill_in(request, needs.for_reach(org, [person], (repo.id for repo in shown)))
    teams = org.teams_of(person.id)
    context = {
        "title": person.login,
        "person": person,
        "subject_id": person.id,
        "url": links.person_url(org, person),
        "teams": [(t, t.members[person.id], org.parent(t)) for t in teams[:MOST_TEAMS_SHOWN]],
        "can_remove": any(not authority.cannot_change_members(org, team) for team in teams),
        "more_teams": len(teams[MOST_TEAMS_SHOWN:]),
        "blanket": ranked(blanket_paths(org, person)),
        "page": shown,
        "rows": [(repo, person_paths(org, person, repo)) for repo in shown],
        "notes": blind_spots.gaps(org) + blind_spots.about_access(org),
    }
    return page(request, "people/detail.html", context, partials=["region", "rows"])


@require_POST
@org_view()
def leave_teams(request: Request, org: Org, login: str) -> HttpResponse:
    person = _find_person(org, subject_named(login, request.POST))
    plan, title = remove_from_all_teams(org, person), f"Remove {person.login} from all teams"
    origin = current_page_at(request, links.person_url(org, person))
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


def _find_person(org: Org, login: str) -> Person:
    person = find_person(org, login)
    if person is None and isinstance(login, Shown):
        raise Missing(f"Nothing was changed. {login.gone}")
    if person is None:
        raise Missing(
            f"{login} is not a member of {org.login}, nor a collaborator that you can see. "
            "If they have just joined, refresh."
        )
    return person
