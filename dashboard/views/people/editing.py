"""Views that change a person's teams and direct access, or remove all of their access."""

from functools import partial
from typing import Any

import msgspec
from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.access import CollaboratorRoleForm, CopyTeamsForm, PersonTeamsForm
from dashboard.forms.lookups import find_person, find_repo
from dashboard.forms.reorganizing import ReplaceWithTeamForm
from dashboard.org.access import collaborator_access, permissions
from dashboard.org.access.collaborator_access import (
    get_direct_grant,
    is_invited_to_join,
    list_other_sources,
)
from dashboard.org.edits import Subject, cannot_remove_from_org
from dashboard.org.model import Org, Person, Repo, Stage
from dashboard.org.planning import moving, offboarding
from dashboard.org.planning.plans import Plan, remove_from_all_teams, sort_edits
from dashboard.org.updates import needs
from dashboard.org.wording import counted, join_names
from dashboard.services import changes, snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, get_current_url_unless_renamed
from dashboard.views.editing import pickers
from dashboard.views.editing.submitting import (
    get_form_data,
    is_sent,
    reject,
    render_dialog_form,
    submit,
)
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.people.pages import get_person_or_404

MAX_COLLABORATORS_LISTED = 200
MAX_FOLLOW_UPS = 200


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
    """Preview removing a person from all of their teams."""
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
    if isinstance(about, Repo) and role is None and _is_viewers_only_access(org, about, form.pairs):
        origin = reverse("repos", args=[org.login])
    if role:
        title = f"Give {who} {capfirst(role)} access to {where}"
    else:
        title = f"Remove direct access to {where} for {who}"
    return submit(request, org, Plan(sort_edits(org, form.edits())), origin=origin, title=title)


def _is_viewers_only_access(org: Org, repo: Repo, pairs: list[tuple[Repo, Person]]) -> bool:
    """Return whether removing the collaborators in `pairs` would hide `repo` from the viewer."""
    mine = (person for _, person in pairs if person.id == org.viewer.id)
    return repo.visibility == "private" and any(
        not list_other_sources(org, me, repo) for me in mine
    )


def _get_person_and_origin(request: Request, org: Org, login: str) -> tuple[Person, str]:
    """Return the person with this username, and the URL to return to after editing their access."""
    person = get_person_or_404(request, org, login)
    return person, get_current_url_unless_renamed(request, links.person_url(org, person))


@require_http_methods(["GET", "POST"])
@org_view()
def replace_with_team_access(request: Request, org: Org) -> HttpResponse:
    """Show the form that replaces direct access with team access, or preview its result.

    The `repo` or `login` parameter selects whose direct access is listed.
    """
    origin = get_current_url(request, reverse("findings", args=[org.login]))
    data = get_form_data(request)
    form = ReplaceWithTeamForm(org, data)
    if is_sent(request) and form.is_valid():
        team, grants = form.cleaned_data["into"], form.cleaned_data["grant"]
        repo_ids = {repo.id for repo, _ in grants}
        wanted = needs.for_people_access(org, (person for _, person in grants), repo_ids)
        wanted |= needs.for_cells(org, ((team, key) for key in repo_ids))
        lazy_loading.require_loaded(request, wanted, "this preview", for_edit=True)
        plan = moving.plan_collaborators_into_team(org, team, grants, changes.load_expiries(org))
        title = f"Replace {counted(len(grants), 'direct role')} with access through {team.name}"
        return submit(request, org, plan, origin=origin, title=title, always_preview=True)
    checked, rows = data.getlist("grant"), []
    for repo, person in _list_movable_collaborators(org, data)[:MAX_COLLABORATORS_LISTED]:
        key, grant = f"{repo.id}:{person.id}", get_direct_grant(repo, person)
        rows.append((key, repo, person, grant, key in checked or not checked))
    return render_dialog_form(
        request,
        form,
        "people/into_team_fields.html",
        title="Replace direct access with team access",
        origin=origin,
        barred="" if rows else "No member has direct access here that you can change.",
        rows=rows,
        choices=pickers.refill_picker(org, pickers.for_target_team(org, None), data),
    )


def _list_movable_collaborators(org: Org, data: QueryDict) -> list[tuple[Repo, Person]]:
    """Return the (repository, member) pairs whose direct access the viewer can move to a team.

    `data` selects them by its `repo` or `login` parameter.
    """
    repo, person = find_repo(org, data.get("repo", "")), find_person(org, data.get("login", ""))
    repos = [repo] if repo else org.repos_shared_with(person.id) if person else []
    pairs = (
        (shared, org.people[key])
        for shared in repos
        if not permissions.cannot_grant(org, shared)
        for key in shared.collaborators or ()
    )
    return [(r, p) for r, p in pairs if not p.outside and person in (None, p)]


@require_http_methods(["GET", "POST"])
@org_view(Stage.COMPLETE)
def offboard(request: Request, org: Org, login: str) -> HttpResponse:
    """Show what offboarding a person involves (GET), or preview removing their access (POST)."""
    person = get_person_or_404(request, org, login)
    url, title = links.person_url(org, person), f"Offboard {person.login}"
    from_org = request.POST.get("remove", "") not in ("", "0", "false", "no") and not person.outside
    refusal = offboarding.cannot_offboard(org, person)
    if refusal := refusal or (cannot_remove_from_org(org, person) if from_org else ""):
        messages.error(request, refusal)
        return HttpResponseRedirect(url)
    lazy_loading.load_if_possible(
        request, offboarding.offboarding_needs(org, person), "offboarding"
    )
    to_do = _list_follow_ups(org, person)
    if request.method == "POST":
        plan = offboarding.offboard(org, person, from_org=from_org)
        fields: dict[str, Any] = {"leaver_data": msgspec.to_builtins(person), "to_do": to_do}
        return submit(request, org, plan, origin=url, title=title, always_preview=True, **fields)
    invitations = collaborator_access.iter_repo_invitations(org, person.login)
    ends = temporary.get_subject_expiry_times(request.sign_in.account, org, Subject(person=person))
    context = {
        "title": title,
        "person": person,
        "subject_id": person.id,
        "url": url,
        "teams": org.teams_of(person.id),
        "repos": org.repos_shared_with(person.id),
        "invited_to": [repo for repo, _ in invitations],
        "invited_to_join": person.outside and is_invited_to_join(org, person.login),
        "expiry_count": len(ends),
        "to_do": to_do,
        "may_remove": not (person.outside or cannot_remove_from_org(org, person)),
        "going_without": lazy_loading.SKIP_LOADING in request.GET,
    }
    return render(request, "people/offboard.html", context)


def _list_follow_ups(org: Org, person: Person) -> list[str]:
    """Return notes on what an admin must still do by hand after offboarding this person."""
    notes = list(offboarding.describe_manual_steps(org, person))
    if org.viewer.owner and (count := temporary.count_expiries_granted_by(org, person)):
        notes.append(
            f"They scheduled {counted(count, 'expiration')}, which their token may no longer be "
            "able to apply. An owner can end that access under Activity > Temporary access."
        )
    if len(notes) > MAX_FOLLOW_UPS:
        return [*notes[:MAX_FOLLOW_UPS], f"And {len(notes) - MAX_FOLLOW_UPS} more."]
    return notes
