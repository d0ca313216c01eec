"""The list of repositories, and a repository's page: who has access to it, and why."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.http import HttpResponse
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.access import TeamsRoleForm
from dashboard.forms.filters import parse_filters
from dashboard.forms.lookups import PinnedName, find_repo, pin_subject_name
from dashboard.org.access import permissions, unknowns, viewer_access
from dashboard.org.access.access_lists import list_people_with_access, list_teams_with_access
from dashboard.org.access.access_sources import (
    get_team_access,
    iter_repo_sources,
    list_person_sources,
)
from dashboard.org.browsing import search
from dashboard.org.browsing.search import matches
from dashboard.org.edits import Subject
from dashboard.org.model import Org, Person, Repo
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.roles import ADMIN, NO_ROLE, READ
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.org.wording import counted, join_names
from dashboard.services import temporary
from dashboard.views.common import links
from dashboard.views.common.http import (
    Request,
    get_current_url,
    get_current_url_unless_renamed,
    paginate,
    render_page,
)
from dashboard.views.editing import pickers
from dashboard.views.editing.pickers import AddBox
from dashboard.views.editing.role_rows import build_collaborator_row, build_repo_row
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import org_view
from dashboard.views.people.editing import submit_collaborator_form

COLLABORATORS_PER_PAGE = 10
TEAMS_PER_PAGE = 20
MAX_TEAMS_PER_ROW = 4


def _submit_team_roles(request: Request, org: Org, repos: list[Repo], origin: str) -> HttpResponse:
    """Give the posted teams the posted role on these repositories, then return to `origin`."""
    form = TeamsRoleForm(org, repos, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    who = join_names([team.name for team in form.cleaned_data["team"]])
    role = form.cleaned_data["role"]
    edits = sort_edits(org, form.edits())
    where = repos[0].name if len(repos) == 1 else counted(len(repos), "repository")
    title = (
        f"Give {who} {capfirst(role)} access to {where}" if role else f"Remove {who} from {where}"
    )
    return submit(request, org, Plan(edits), origin=origin, title=title)


def _build_collaborators_context(
    request: Request, org: Org, repo: Repo, query: str
) -> dict[str, Any]:
    """Return template context for a repository's collaborators and invitees that match `query`."""
    granted = [org.people[key] for key in repo.collaborators or ()]
    granted.sort(key=lambda person: person.login.lower())
    invited = (invitation.person for invitation in org.repo_invitations.get(repo.id, ()))
    everyone = [*granted, *(p for p in invited if p.id not in (repo.collaborators or ()))]
    found = [person for person in everyone if matches(query, person.login, person.name)]
    shown = paginate(request, found, COLLABORATORS_PER_PAGE, "grant_page")
    ends = temporary.get_subject_expiry_times(
        request.sign_in.account, org, Subject(repo_id=repo.id)
    )
    movable = any(not person.outside for person in granted)
    return {
        "grant_page": shown,
        "grant_rows": [build_collaborator_row(org, repo, person, ends) for person in shown],
        "replace_url": links.replace_with_team_url(org, repo=repo.name) if movable else "",
        "people_box": AddBox(
            reverse("repo-collaborators", args=[org.login, repo.name]),
            lambda: pickers.for_people(org, repo),
            label="Add people",
            placeholder="Search people, or type a username",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
            id="add-people",
            symbol="person-add",
        ),
    }


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, name: str) -> HttpResponse:
    """Show who has access to a repository and why (GET), or set teams' roles on it (POST)."""
    repo = _get_repo_or_404(request, org, name)
    if request.method == "POST":
        origin = get_current_url_unless_renamed(request, links.repo_url(org, repo))
        return _submit_team_roles(request, org, [repo], origin)
    query = request.GET.get("name", "").strip()
    teams = [t for t in list_teams_with_access(org, repo) if matches(query, t.name, t.slug)]
    teams.sort(  # Teams with direct access first.
        key=lambda t: repo.id not in (t.grants or {}) or not get_team_access(org, t, repo.id).is_own
    )
    team_page = paginate(request, teams, TEAMS_PER_PAGE, "team_page")
    people = list_people_with_access(org, repo.id)
    if query:
        named = {person.id for person in search.get_people_index(org).find_matches(query)}
        people = [person for person in people if person.id in named]
    people_page = paginate(request, people)
    on_page = needs.for_cells(
        org, ((t, repo.id) for t in team_page), _find_granting_teams(org, people_page, repo)
    )
    own = (Detail.COLLABORATORS, Detail.REPO_INVITATIONS)
    lazy_loading.load_in_background(
        request, on_page.union(*(needs.for_ids(org, detail, [repo.id]) for detail in own))
    )
    ends = temporary.get_repo_expiry_times(request.sign_in.account, org, repo.id)
    context = {
        "title": repo.name,
        "repo": repo,
        "subject_id": repo.id,
        "url": links.repo_url(org, repo),
        "team_page": team_page,
        "team_rows": [build_repo_row(org, team, repo, ends.get(team.id)) for team in team_page],
        "page": people_page,
        "people_rows": [(person, list_person_sources(org, person, repo)) for person in people_page],
        "notes": unknowns.describe_load_failures(org)
        + unknowns.describe_unknown_access(org, [repo]),
        "answer": _describe_viewer_access(org, repo),
        "cannot_grant": permissions.cannot_grant(org, repo),
        "box": AddBox(
            links.repo_url(org, repo),
            lambda: pickers.for_teams(org, repo),
            label="Add teams",
            placeholder="Search teams",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
        ),
    }
    context |= _build_collaborators_context(request, org, repo, query)
    return render_page(request, "repos/detail.html", context, partials=["region", "rows"])


@require_POST
@org_view()
def set_collaborators(request: Request, org: Org, name: str) -> HttpResponse:
    """Set people's direct access to a repository."""
    repo = _get_repo_or_404(request, org, name)
    origin = get_current_url_unless_renamed(request, links.repo_url(org, repo))
    return submit_collaborator_form(request, org, repo, origin)


def _get_repo_or_404(request: Request, org: Org, name: str) -> Repo:
    name = pin_subject_name(name, request.POST)
    if repo := find_repo(org, name):
        return repo
    if isinstance(name, PinnedName):
        raise PageNotFound(f"Nothing was changed. {name.gone}")
    raise PageNotFound(
        f"{org.login} has no repository {name} that you can see. It may have been renamed. "
        "If it is new, click Refresh."
    )


def _describe_viewer_access(org: Org, repo: Repo) -> dict[str, object]:
    """Return the viewer's role on the repository, its source, and who can grant more."""
    role, source = viewer_access.get_viewer_access(org, repo)
    if source is None and role == READ and repo.visibility != "private":
        because = f"because it is {repo.visibility}"
    elif source is None:
        because = "through the base permission or something else that GitHub does not show you"
    else:
        because = f"through {source.source}"
    may_grant = org.viewer.owner or role == ADMIN
    return {
        "role": role,
        "because": "as an owner" if org.viewer.owner else because,
        "whom": [] if may_grant else viewer_access.list_repo_approvers(org, repo),
        "ask_url": "" if may_grant else links.new_request_url(org, None, repo),
    }


def _find_granting_teams(
    org: Org, people: Iterable[Person], repo: Repo
) -> Iterator[needs.TeamRepoPair]:
    """Yield a (team, repository ID) pair for each team that gives these people access."""
    sources = (source for person in people for source in iter_repo_sources(org, person, repo))
    return ((source.holder, repo.id) for source in sources if source.holder)


@require_http_methods(["GET", "POST"])
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    """List repositories and their teams (GET), or set teams' roles on all that match (POST)."""
    matching = parse_filters(org, request.GET).repos(org)
    if request.method == "POST":
        origin = get_current_url(request, request.get_full_path())
        return _submit_team_roles(request, org, matching, origin)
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
            lambda: pickers.for_teams(org),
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
