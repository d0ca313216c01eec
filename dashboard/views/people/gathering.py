"""Replaces people's direct access with access through a team."""

from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.identity import find_person, find_repo
from dashboard.forms.reorganising import ReplaceWithTeamForm
from dashboard.org.access import authority
from dashboard.org.access.individuals import get_direct_grant
from dashboard.org.learning import needs
from dashboard.org.model import Org, Person, Repo
from dashboard.org.planning import moving
from dashboard.org.wording import counted
from dashboard.services import changes
from dashboard.views.common.http import Request, get_current_url
from dashboard.views.editing import job_pickers, jobs, pickers
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import details
from dashboard.views.frame.admission import org_view

MAX_COLLABORATORS_LISTED = 200


@require_http_methods(["GET", "POST"])
@org_view()
def replace_with_team_access(request: Request, org: Org) -> HttpResponse:
    """Show the form that replaces direct access with team access, or preview its result.

    The `repo` or `login` parameter selects whose direct access is listed.
    """
    origin, data = (
        get_current_url(request, reverse("findings", args=[org.login])),
        jobs.get_form_data(request),
    )
    form = ReplaceWithTeamForm(org, data)
    if jobs.is_sent(request) and form.is_valid():
        team, grants = form.cleaned_data["into"], form.cleaned_data["grant"]
        repo_ids = {repo.id for repo, _ in grants}
        wanted = needs.for_people_access(org, (person for _, person in grants), repo_ids)
        wanted |= needs.for_cells(org, ((team, key) for key in repo_ids))
        details.require_loaded(request, wanted, "this preview", for_edit=True)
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
    return jobs.render_dialog_form(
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
        if not authority.cannot_grant(org, shared)
        for key in shared.collaborators or ()
    )
    return [(r, p) for r, p in pairs if not p.outside and person in (None, p)][
        :MAX_COLLABORATORS_LISTED
    ]
