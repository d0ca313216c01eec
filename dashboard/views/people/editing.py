"""Views that change a person's teams and direct access."""

from functools import partial

from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.lookups import find_person, find_repo
from dashboard.forms.people import CollaboratorRoleForm, CopyTeamsForm, PersonTeamsForm
from dashboard.forms.reorganizing import ReplaceWithTeamForm
from dashboard.org.access import permissions
from dashboard.org.access.collaborator_access import get_direct_grant, list_other_sources
from dashboard.org.model import Org, Person, Repo
from dashboard.org.planning import moving
from dashboard.org.planning.plans import Plan, remove_from_all_teams, sort_edits
from dashboard.org.updates import needs
from dashboard.org.wording import counted, join_names
from dashboard.services import changes, snapshots
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, get_current_url_unless_renamed
from dashboard.views.editing import dialog_forms, job_pickers, pickers
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.people.detail import get_person_or_404

MAX_COLLABORATORS_LISTED = 200


@require_POST
@org_view()
def teams(request: Request, org: Org, login: str) -> HttpResponse:
    """Add a person to teams, or remove them."""
    person, origin = _get_person_and_origin(request, org, login)
    form = PersonTeamsForm(org, person, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    which = counted(len(form.cleaned_data["team"]), "team")
    removing = form.cleaned_data["role"] == "none"
    title = f"Remove {person.login} from {which}" if removing else f"Add {person.login} to {which}"
    return submit(request, org, Plan(form.edits()), origin=origin, title=title)


@require_POST
@org_view()
def copy_teams(request: Request, org: Org, login: str) -> HttpResponse:
    """Preview adding a person to the teams that a colleague is in."""
    person, origin = _get_person_and_origin(request, org, login)
    form = CopyTeamsForm(org, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    colleague = form.cleaned_data["like"]
    plan = moving.plan_copying_teams(org, person, colleague, changes.load_expiries(org))
    title = f"Copy teams from {colleague.login} to {person.login}"
    if person.outside:
        title = f"Invite {person.login} to the same teams as {colleague.login}"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


@require_POST
@org_view()
def remove_from_teams(request: Request, org: Org, login: str) -> HttpResponse:
    person, origin = _get_person_and_origin(request, org, login)
    plan, title = remove_from_all_teams(org, person), f"Remove {person.login} from all teams"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


@require_POST
@org_view()
def set_collaborator_roles(request: Request, org: Org, login: str) -> HttpResponse:
    """Set a person's direct access to repositories."""
    return submit_collaborator_form(request, org, *_get_person_and_origin(request, org, login))


def submit_collaborator_form(
    request: Request, org: Org, about: Repo | Person, origin: str
) -> HttpResponse:
    """Handle the direct access form on a repository's or a person's page."""
    form = CollaboratorRoleForm(
        org, about, request.POST, partial(snapshots.find_user, request.sign_in)
    )
    if not form.is_valid():
        return reject(request, form, origin)
    who = join_names(list(dict.fromkeys(person.login for _, person in form.pairs)))
    where = join_names(list(dict.fromkeys(repo.name for repo, _ in form.pairs)))
    role = form.cleaned_data["role"]
    if (
        isinstance(about, Repo)
        and role is None
        and _removes_viewers_only_access(org, about, form.pairs)
    ):
        origin = reverse("repos", args=[org.login])
    title = f"Give {who} {role} on {where}"
    if not role:
        title = f"Remove direct access to {where} for {who}"
    return submit(request, org, Plan(sort_edits(org, form.edits())), origin=origin, title=title)


def _removes_viewers_only_access(org: Org, repo: Repo, pairs: list[tuple[Repo, Person]]) -> bool:
    mine = (person for _, person in pairs if person.id == org.viewer.id)
    return repo.visibility == "private" and any(
        not list_other_sources(org, me, repo) for me in mine
    )


def _get_person_and_origin(request: Request, org: Org, login: str) -> tuple[Person, str]:
    person = get_person_or_404(request, org, login)
    return person, get_current_url_unless_renamed(request, links.person_url(org, person))


@require_http_methods(["GET", "POST"])
@org_view()
def replace_with_team_access(request: Request, org: Org) -> HttpResponse:
    """Show the form that replaces direct access with team access, or preview its result.

    The `repo` or `login` parameter selects whose direct access is listed.
    """
    origin, data = (
        get_current_url(request, reverse("findings", args=[org.login])),
        dialog_forms.get_form_data(request),
    )
    form = ReplaceWithTeamForm(org, data)
    if dialog_forms.is_sent(request) and form.is_valid():
        team, grants = form.cleaned_data["into"], form.cleaned_data["grant"]
        repo_ids = {repo.id for repo, _ in grants}
        wanted = needs.for_people_access(org, (person for _, person in grants), repo_ids)
        wanted |= needs.for_cells(org, ((team, key) for key in repo_ids))
        lazy_loading.require_loaded(request, wanted, "this preview", for_edit=True)
        plan = moving.plan_collaborators_into_team(org, team, grants, changes.load_expiries(org))
        title = f"Replace {counted(len(grants), 'direct role')} with access through {team.name}"
        return submit(request, org, plan, origin=origin, title=title, always_preview=True)
    checked = data.getlist("grant")
    rows = [
        (
            key := f"{repo.id}:{person.id}",
            repo,
            person,
            get_direct_grant(repo, person),
            key in checked or not checked,
        )
        for repo, person in _list_movable_collaborators(org, data)
    ]
    return dialog_forms.render_dialog_form(
        request,
        form,
        "people/into_team_fields.html",
        title="Replace direct access with team access",
        origin=origin,
        barred="" if rows else "No member has direct access here that you can change.",
        rows=rows,
        choices=pickers.refill_picker(org, job_pickers.into(org, None), data),
    )


def _list_movable_collaborators(org: Org, data: QueryDict) -> list[tuple[Repo, Person]]:
    repo, person = find_repo(org, data.get("repo", "")), find_person(org, data.get("login", ""))
    repos = [repo] if repo else org.repos_shared_with(person.id) if person else []
    pairs = (
        (shared, org.people[key])
        for shared in repos
        if not permissions.cannot_grant(org, shared)
        for key in shared.collaborators or ()
    )
    return [(r, p) for r, p in pairs if not p.outside and person in (None, p)][
        :MAX_COLLABORATORS_LISTED
    ]
