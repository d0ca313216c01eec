"""A team's repository grid."""

from django.http import HttpResponse
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.access import CopyGrantsForm, RepoRoleForm
from dashboard.forms.filters import read_filters
from dashboard.org.access import blind_spots
from dashboard.org.access.paths import cell, grants_known, team_org_roles, team_repo_ids
from dashboard.org.learning import needs
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.plans import Plan, copy_grants
from dashboard.org.wording import counted, listed
from dashboard.services import changes, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request, current_page_at, paged
from dashboard.views.editing import pickers
from dashboard.views.editing.add_boxes import AddBox
from dashboard.views.editing.role_rows import repo_row
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import details
from dashboard.views.teams.layout import team_page, team_view


@require_http_methods(["GET", "POST"])
@team_view()
def repos(request: Request, org: Org, team: Team) -> HttpResponse:
    if request.method == "POST":
        return _set_roles(request, org, team)
    shown = paged(request, _filtered(request, org, team))
    details.fill_in(request, needs.for_cells(org, [(team, repo.id) for repo in shown]))
    held_roles = (g.role.name for above in org.lineage(team) for g in (above.grants or {}).values())
    ends = temporary.end_times_in_team(request.sign_in.account, org, team.id, "repo")
    url = f"{links.team_url(org, team)}repos/"
    context = {
        "known": grants_known(org, team),
        "roles_named": not any(blind_spots.names_refused(org, t) for t in org.lineage(team)),
        "org_roles": team_org_roles(org, team),
        "page": shown,
        "rows": [repo_row(org, team, repo, ends.get(repo.id)) for repo in shown],
        "filter_roles": list(dict.fromkeys([*org.assignable_roles, *held_roles])),
        "filtered": any(request.GET.get(key) for key in ("name", "role", "source")),
        "box": AddBox(
            url,
            lambda: pickers.repos(org, team),
            label="Add repositories",
            placeholder="Search repositories, or paste names",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
        ),
        "copy_box": AddBox(
            f"{url}copy/",
            lambda: pickers.teams(org, field="to"),
            label="Copy to",
            placeholder="Search teams",
            verb="Preview",
            hint="They get this team's own grants. Nothing they have is lowered.",
            id="copy",
            symbol="copy",
        ),
    }
    return team_page(request, org, team, "repos", context, partials=["rows"])


@require_POST
@team_view()
def copy(request: Request, org: Org, team: Team) -> HttpResponse:
    origin = current_page_at(request, f"{links.team_url(org, team)}repos/")
    form = CopyGrantsForm(org, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    targets = form.cleaned_data["to"]
    title = f"Copy the grants of {team.name} to {listed([target.name for target in targets])}"
    details.require(
        request, needs.for_cells(org, needs.cells_of(org, [team])), "this preview", for_edit=True
    )
    pending = changes.endings(org)
    temporary = {key for key in team.grants or () if (team.id, f"repo:{key}") in pending}
    plan = copy_grants(org, team, targets, temporary)
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


def _filtered(request: Request, org: Org, team: Team) -> list[Repo]:
    filters = read_filters(org, request.GET)
    details.require(request, needs.for_filter(org, filters, [team]), "this filter", optional=True)
    reached = filter(filters.allows_repo, (org.repos[key] for key in team_repo_ids(org, team)))
    repos = sorted(reached, key=lambda repo: repo.name.lower())
    if filters.role or filters.source:
        repos = [repo for repo in repos if filters.allows_cell(cell(org, team, repo.id))]
    return repos


def _set_roles(request: Request, org: Org, team: Team) -> HttpResponse:
    origin = current_page_at(request, f"{links.team_url(org, team)}repos/")
    form = RepoRoleForm(org, team, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    edits, role = form.edits(), form.cleaned_data["role"]
    many = counted(len(edits), "repository")
    title = f"Give {team.name} {role} on {many}" if role else f"Remove {team.name} from {many}"
    return submit(request, org, Plan(edits), origin=origin, title=title)
