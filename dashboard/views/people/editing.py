"""Views that change a person's teams and direct access."""

from functools import partial

from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from dashboard.forms.people import IndividualRoleForm, PersonTeamsForm, SameTeamsForm
from dashboard.org.access.individuals import other_paths
from dashboard.org.model import Org, Person, Repo
from dashboard.org.planning import moving
from dashboard.org.planning.plans import Plan, in_safe_order, remove_from_all_teams
from dashboard.org.wording import counted, listed
from dashboard.services import changes, snapshots
from dashboard.views.common import links
from dashboard.views.common.http import Request, current_page_at
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame.admission import org_view
from dashboard.views.people.finding import person_named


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
def same_teams(request: Request, org: Org, login: str) -> HttpResponse:
    """Preview adding a person to the teams that a colleague is in."""
    person, origin = _get_person_and_origin(request, org, login)
    form = SameTeamsForm(org, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    colleague = form.cleaned_data["like"]
    plan = moving.same_teams(org, person, colleague, changes.endings(org))
    title = f"Copy teams from {colleague.login} to {person.login}"
    if person.outside:
        title = f"Invite {person.login} to the same teams as {colleague.login}"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


@require_POST
@org_view()
def leave_teams(request: Request, org: Org, login: str) -> HttpResponse:
    person, origin = _get_person_and_origin(request, org, login)
    plan, title = remove_from_all_teams(org, person), f"Remove {person.login} from all teams"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


@require_POST
@org_view()
def grants(request: Request, org: Org, login: str) -> HttpResponse:
    """Set a person's direct access to repositories."""
    return set_individual_roles(request, org, *_get_person_and_origin(request, org, login))


def set_individual_roles(
    request: Request, org: Org, about: Repo | Person, origin: str
) -> HttpResponse:
    """Handle the direct access form on a repository's or a person's page."""
    form = IndividualRoleForm(
        org, about, request.POST, partial(snapshots.find_user, request.sign_in)
    )
    if not form.is_valid():
        return reject(request, form, origin)
    who = listed(list(dict.fromkeys(person.login for _, person in form.pairs)))
    where = listed(list(dict.fromkeys(repo.name for repo, _ in form.pairs)))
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
    return submit(request, org, Plan(in_safe_order(org, form.edits())), origin=origin, title=title)


def _removes_viewers_only_access(org: Org, repo: Repo, pairs: list[tuple[Repo, Person]]) -> bool:
    mine = (person for _, person in pairs if person.id == org.viewer.id)
    return repo.visibility == "private" and any(not other_paths(org, me, repo) for me in mine)


def _get_person_and_origin(request: Request, org: Org, login: str) -> tuple[Person, str]:
    person = person_named(request, org, login)
    return person, current_page_at(request, links.person_url(org, person))
