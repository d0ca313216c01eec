"""The list of repositories, and one repository: who reaches it, and why."""

from collections.abc import Iterable, Iterator
from functools import cache

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.views.decorators.http import require_http_methods

from dashboard.forms.cells import TeamsRoleForm
from dashboard.forms.filters import read_filters
from dashboard.forms.identity import Shown, find_repo, subject_named
from dashboard.org.access import authority, blind_spots
from dashboard.org.access.paths import cell, person_paths, specific_paths
from dashboard.org.access.reach import people_reaching, teams_reaching
from dashboard.org.browsing import search
from dashboard.org.browsing.search import matches
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Person, Repo
from dashboard.org.planning.plans import Plan, in_safe_order
from dashboard.org.roles import NO_ROLE
from dashboard.org.wording import counted, listed
from dashboard.services import temporary
from dashboard.views import details, links, pickers
from dashboard.views.editing import reject, submit
from dashboard.views.frame import org_view
from dashboard.views.http import Request, current_page, current_page_at, page, paged
from dashboard.views.problems import Missing
from dashboard.views.role_rows import repo_row

TEAMS_PER_PAGE = 20
TEAMS_NAMED_IN_A_ROW = 4


@require_http_methods(["GET", "POST"])
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    matching = read_filters(org, request.GET).repos(org)
    if request.method == "POST":
        return _grant_teams(request, org, matching, current_page(request, request.get_full_path()))
    shown = paged(request, matching)
    rows = []
    for repo in shown:
        cells = [(team, cell(org, team, repo.id)) for team in org.teams_granted(repo.id)]
        own = [(team, held.role) for team, held in cells if held.is_own and held.role]
        own.sort(key=lambda pair: -pair[1].strength)
        rows.append((repo, own[:TEAMS_NAMED_IN_A_ROW], len(own[TEAMS_NAMED_IN_A_ROW:])))
    # Real role names take a call for a row where its teams can be listed, and elsewhere several.
    unnamed = {r.id for r, own, _ in rows if needs.for_cells(org, (), ((t, r.id) for t, _ in own))}
    listings = needs.of(org, Detail.LISTING, unnamed)
    details.fill_in(request, listings)
    context = {
        "title": "Repositories",
        "page": shown,
        "rows": rows,
        "levels_only": len(listings) < len(unnamed),
        "picker": cache(lambda: pickers.teams(org)),
        "roles": [*org.assignable_roles, NO_ROLE],
        "notes": blind_spots.gaps(org) + blind_spots.about_grants(org),
    }
    return page(request, "repos/index.html", context, partials=["region", "rows"])


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, name: str) -> HttpResponse:
    name = subject_named(name, request.POST)
    repo = find_repo(org, name)
    if repo is None and isinstance(name, Shown):
        raise Missing(f"Nothing was changed. {name.gone}")
    if repo is None:
        raise Missing(
            f"{org.login} has no repository {name} that you can see. It may have been renamed. "
            "If it is new, refresh."
        )
    if request.method == "POST":
        origin = current_page_at(request, links.repo_url(org, repo))
        return _grant_teams(request, org, [repo], origin)
    query = request.GET.get("name", "").strip()
    teams = [team for team in teams_reaching(org, repo) if matches(query, team.name, team.slug)]
    team_page = Paginator(teams, TEAMS_PER_PAGE).get_page(request.GET.get("team_page"))
    people = people_reaching(org, repo.id)
    if query:
        named = {person.id for person in search.people(org).best_first(query)}
        people = [person for person in people if person.id in named]
    people_page = paged(request, people)
    on_page = needs.for_cells(
        org, ((t, repo.id) for t in team_page), _paths_held(org, people_page, repo)
    )
    details.fill_in(request, on_page | needs.of(org, Detail.COLLABORATORS, [repo.id]))
    ends = temporary.end_times_on_repo(request.sign_in.account, org, repo.id)
    context = {
        "title": repo.name,
        "repo": repo,
        "subject_id": repo.id,
        "url": links.repo_url(org, repo),
        "team_page": team_page,
        "team_rows": [repo_row(org, team, repo, ends.get(team.id)) for team in team_page],
        "page": people_page,
        "people_rows": [(person, person_paths(org, person, repo)) for person in people_page],
        "notes": blind_spots.gaps(org) + blind_spots.about_access(org, [repo]),
        "cannot_grant": authority.cannot_grant(org, repo),
        "picker": cache(lambda: pickers.teams(org, repo)),
    }
    return page(request, "repos/detail.html", context, partials=["region", "rows"])


def _paths_held(org: Org, people: Iterable[Person], repo: Repo) -> Iterator[needs.Cell]:
    paths = (path for person in people for path in specific_paths(org, person, repo))
    return ((path.holder, repo.id) for path in paths if path.holder)


def _grant_teams(request: Request, org: Org, repos: list[Repo], origin: str) -> HttpResponse:
    form = TeamsRoleForm(org, repos, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    who, role = listed([team.name for team in form.cleaned_data["team"]]), form.cleaned_data["role"]
    edits = in_safe_order(org, form.edits())
    where = repos[0].name if len(repos) == 1 else counted(len(repos), "repository")
    title = f"Give {who} {role} on {where}" if role else f"Remove {who} from {where}"
    return submit(request, org, Plan(edits), origin=origin, title=title)
