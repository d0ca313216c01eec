"""Views for moving members to another team, and for splitting, merging and moving teams."""

from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.fields import get_checked_names
from dashboard.forms.reorganizing import MergeForm, MovePeopleForm, MoveTeamsForm, SplitForm
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.projects import project_keys
from dashboard.org.model import Org, Person, Team
from dashboard.org.planning import merging, moving
from dashboard.org.roles import PROJECT_ROLES
from dashboard.org.updates import needs
from dashboard.org.wording import counted, join_names
from dashboard.services import changes
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url
from dashboard.views.editing import pickers
from dashboard.views.editing.submitting import get_form_data, is_sent, render_dialog_form, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.teams.layout import get_return_url, team_view


@require_http_methods(["GET", "POST"])
@team_view()
def move_people(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show the form for moving selected members to another team, then preview the move."""
    form = MovePeopleForm(org, team, data := get_form_data(request))
    origin = get_return_url(request, org, team)
    if form.is_valid() and is_sent(request):
        people, into = form.cleaned_data["login"], form.cleaned_data["into"]
        plan = moving.move_people(org, team, into, people, changes.load_expiries(org))
        title = f"Move {_describe_people(people)} to {into.name}"
        return submit(request, org, plan, origin=origin, title=title, always_preview=True)
    people = form.cleaned_data.get("login", [])
    return render_dialog_form(
        request,
        form,
        "teams/move_people_fields.html",
        title=f"Move {_describe_people(people)} from {team.name}",
        origin=origin,
        barred=permissions.cannot_change_members(org, team)
        or " ".join(map(str, form["login"].errors)),
        team=team,
        people=people,
        choices=pickers.refill_picker(org, pickers.for_target_team(org, team), data),
    )


@require_http_methods(["GET", "POST"])
@team_view()
def split(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show the form for moving selected members into a new team, then preview the split."""
    lazy_loading.require_loaded(
        request,
        needs.for_cells(org, needs.iter_team_repo_pairs(org, [team])),
        "this form",
        for_edit=True,
    )
    form = SplitForm(org, team, data := get_form_data(request))
    origin = get_return_url(request, org, team)
    if form.is_valid() and is_sent(request):
        people, repos = form.cleaned_data["login"], form.cleaned_data["repo"]
        plan = moving.split(org, team, form.settings, people, repos, changes.load_expiries(org))
        title = f"Split {form.settings.name} off {team.name}"
        return submit(request, org, plan, origin=origin, title=title, always_preview=True)
    people, parent = form.cleaned_data.get("login", []), org.parent(team)
    direct = (org.repos[key] for key in team.grants or () if get_team_access(org, team, key).is_own)
    checked = get_checked_names(data, "repo") if "name" in data else None
    grants = [
        (
            repo,
            get_team_access(org, team, repo.id).role,
            permissions.cannot_grant(org, repo),
            not repo.archived if checked is None else repo.name in checked,
        )
        for repo in sorted(direct, key=lambda repo: repo.name.lower())
    ]
    barred = permissions.cannot_change_members(org, team) or permissions.cannot_create(org)
    return render_dialog_form(
        request,
        form,
        "teams/split_fields.html",
        title=f"Split {_describe_people(people)} off {team.name}",
        origin=origin,
        barred=barred or " ".join(map(str, form["login"].errors)),
        team=team,
        people=people,
        parent=parent,
        not_beside=permissions.cannot_move_under(org, parent) if parent else "",
        grants=grants,
    )


@require_http_methods(["GET", "POST"])
@team_view()
def merge(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show the form for merging this team into another, then preview the merge."""
    expiries, origin = changes.load_expiries(org), links.team_url(org, team)
    form = MergeForm(org, team, expiries, data := get_form_data(request))
    if is_sent(request) and form.is_valid():
        into, role = form.cleaned_data["into"], form.cleaned_data["project_role"]
        lazy_loading.require_loaded(
            request, merging.merge_needs(org, team, into), "this preview", for_edit=True
        )
        plan = merging.merge(org, team, into, expiries, role)
        title = f"Merge {team.name} into {into.name}"
        return submit(request, org, plan, origin=origin, title=title, always_preview=True)
    projects = (org.projects[key] for key in project_keys(org, team))
    return render_dialog_form(
        request,
        form,
        "teams/merge_fields.html",
        title=f"Merge {team.name} into another team",
        origin=origin,
        barred=permissions.cannot_edit(org, team),
        team=team,
        projects=join_names(sorted(project.title for project in projects if not project.classic)),
        project_roles=PROJECT_ROLES,
        choices=pickers.refill_picker(org, pickers.for_target_team(org, team), data),
    )


@require_http_methods(["GET", "POST"])
@org_view()
def move_teams(request: Request, org: Org) -> HttpResponse:
    """Show the form for giving teams a new parent, then submit the move."""
    form = MoveTeamsForm(org, data := get_form_data(request))
    origin = get_current_url(request, reverse("teams", args=[org.login]))
    if form.is_valid() and is_sent(request):
        parent = form.cleaned_data.get("into")
        plan = merging.move_teams(org, form.cleaned_data["team"], parent)
        where = f"under {parent.name}" if parent else "to the top level"
        title = f"Move {counted(len(plan.edits), 'team')} {where}"
        return submit(request, org, plan, origin=origin, title=title)
    teams = form.cleaned_data.get("team", [])
    return render_dialog_form(
        request,
        form,
        "teams/move_teams_fields.html",
        title=f"Move {join_names([team.name for team in teams]) or 'teams'}",
        origin=origin,
        barred=" ".join(map(str, form["team"].errors)),
        teams=teams,
        to_the_top=any(team.parent_id for team in teams),
        choices=pickers.refill_picker(
            org, pickers.for_target_team(org, next(iter(teams), None)), data
        ),
    )


def _describe_people(people: list[Person]) -> str:
    """Return the username for one person, or a count such as "3 people"."""
    return people[0].login if len(people) == 1 else counted(len(people), "person")
