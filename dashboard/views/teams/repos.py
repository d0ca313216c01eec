"""A team's Repositories tab."""

from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.access import CopyGrantsForm, RepoRoleForm
from dashboard.forms.access_requests import NewRequestForm
from dashboard.forms.fields import MAX_NAMES, get_checked_names, split_names
from dashboard.forms.filters import parse_filters
from dashboard.forms.lookups import find_repo
from dashboard.org.access import permissions, unknowns, viewer_access
from dashboard.org.access.access_sources import (
    get_team_access,
    grants_known,
    list_team_org_roles,
    team_repo_ids,
)
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.plans import Plan, copy_grants
from dashboard.org.updates import needs
from dashboard.org.wording import counted, join_names
from dashboard.services import access_requests, changes, temporary
from dashboard.views.access_requests.new import send_requests
from dashboard.views.common.http import Request, paginate
from dashboard.views.editing import pickers
from dashboard.views.editing.pickers import AddBox
from dashboard.views.editing.role_rows import build_repo_row
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.teams.layout import get_return_url, render_team_page, team_view


@require_http_methods(["GET", "POST"])
@team_view()
def repos(request: Request, org: Org, team: Team) -> HttpResponse:
    """List a team's repositories (GET), or change its role on some (POST)."""
    if request.method == "POST":
        return _set_repo_roles(request, org, team)
    shown = paginate(request, _filter_repos(request, org, team))
    lazy_loading.load_in_background(
        request, needs.for_cells(org, [(team, repo.id) for repo in shown])
    )
    held_roles = (g.role.name for above in org.lineage(team) for g in (above.grants or {}).values())
    ends = temporary.get_team_expiry_times(request.sign_in.account, org, team.id, "repo")
    url = reverse("team-repos", args=[org.login, team.slug])
    can_grant = viewer_access.administers_a_repo(org) and not permissions.cannot_write(org)
    context = {
        "known": grants_known(org, team),
        "roles_named": not any(unknowns.are_role_names_refused(org, t) for t in org.lineage(team)),
        "org_roles": list_team_org_roles(org, team),
        "can_add": can_grant or viewer_access.must_request_access(org, team),
        "can_copy": can_grant and bool(team.grants),
        "page": shown,
        "rows": [build_repo_row(org, team, repo, ends.get(repo.id)) for repo in shown],
        "filter_roles": list(dict.fromkeys([*org.assignable_roles, *held_roles])),
        "filtered": any(request.GET.get(key) for key in ("name", "role", "source")),
        "box": AddBox(
            url,
            lambda: pickers.for_repos(org, team),
            label="Add repositories",
            placeholder="Search repositories, or paste names",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
            may_ask=viewer_access.must_request_access(org, team),
        ),
        "copy_box": AddBox(
            f"{url}copy/",
            lambda: pickers.for_teams(org, field="to"),
            label="Copy to",
            placeholder="Search teams",
            verb="Preview",
            hint="The teams you choose get this team's direct access. No role is lowered.",
            id="copy",
            symbol="copy",
        ),
    }
    return render_team_page(request, org, team, "repos", context, partials=["rows"])


@require_POST
@team_view()
def copy_repo_access(request: Request, org: Org, team: Team) -> HttpResponse:
    """Preview copying a team's direct repository access to other teams."""
    origin = get_return_url(request, org, team, "team-repos")
    form = CopyGrantsForm(org, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    targets = form.cleaned_data["to"]
    names = join_names([target.name for target in targets])
    title = f"Copy repository access from {team.name} to {names}"
    lazy_loading.require_loaded(
        request,
        needs.for_cells(org, needs.iter_team_repo_pairs(org, [team])),
        "this preview",
        for_edit=True,
    )
    pending = changes.load_expiries(org)
    temporary = {key for key in team.grants or () if (team.id, f"repo:{key}") in pending}
    plan = copy_grants(org, team, targets, temporary)
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


def _filter_repos(request: Request, org: Org, team: Team) -> list[Repo]:
    """Return the team's repositories that match the filters, those with direct access first."""
    filters = parse_filters(org, request.GET)
    lazy_loading.require_loaded(
        request, needs.for_filter(org, filters, [team]), "this filter", optional=True
    )
    matching = filter(filters.allows_repo, (org.repos[key] for key in team_repo_ids(org, team)))
    direct = {key for key, grant in (team.grants or {}).items() if grant.exact}
    repos = sorted(matching, key=lambda repo: (repo.id not in direct, repo.name.lower()))
    if filters.role or filters.source:
        repos = [repo for repo in repos if filters.allows_cell(get_team_access(org, team, repo.id))]
    return repos


def _set_repo_roles(request: Request, org: Org, team: Team) -> HttpResponse:
    """Give the team a role on the posted repositories, or request it where approval is needed."""
    origin = get_return_url(request, org, team, "team-repos")
    to_grant, to_request = _split_by_permission(request.POST, org, team)
    if to_request is None:
        return _submit_repo_roles(request, org, team, RepoRoleForm(org, team, request.POST), origin)
    ask, grant = NewRequestForm(org, to_request), to_grant and RepoRoleForm(org, team, to_grant)
    if grant and not grant.is_valid():
        return reject(request, grant, origin)
    if grant:  # Loading data may rerun this view, so do it before sending any request.
        lazy_loading.load_for_preview(request, org, grant.edits())
    if grant and not access_requests.are_enabled():
        ask.add_error(
            None, "You cannot grant access to some of these repositories. Select those separately."
        )
    asked = send_requests(request, org, ask, origin) if ask.is_valid() else None
    if asked is None:
        return reject(request, ask, origin)
    return _submit_repo_roles(request, org, team, grant, origin) if grant else asked


def _split_by_permission(
    data: QueryDict, org: Org, team: Team
) -> tuple[QueryDict | None, QueryDict | None]:
    """Split form data into repositories the viewer can grant and those they must request."""
    if "may_ask" not in data:
        return data, None
    names = get_checked_names(data, "repo") or split_names(data.get("repo_text", ""))
    if len(names) > MAX_NAMES:  # Let the form reject this before any name is looked up.
        return data, None
    asked = [n for n in names if viewer_access.must_request_access(org, team, find_repo(org, n))]

    def copy_with_repos(some: list[str]) -> QueryDict | None:
        fields = data.copy()
        fields["repo" if "repo" in data else "repo_text"] = " ".join(some)
        fields["team"] = fields["team_shown"] = str(team.id)
        return fields if some else None

    return copy_with_repos([name for name in names if name not in asked]), copy_with_repos(asked)


def _submit_repo_roles(
    request: Request, org: Org, team: Team, form: RepoRoleForm, origin: str
) -> HttpResponse:
    """Validate a form that sets a team's role on repositories, then preview or apply its edits."""
    if not form.is_valid():
        return reject(request, form, origin)
    edits, role = form.edits(), form.cleaned_data["role"]
    many = counted(len(edits), "repository")
    if role:
        title = f"Give {team.name} {capfirst(role)} access to {many}"
    else:
        title = f"Remove {team.name} from {many}"
    return submit(request, org, Plan(edits), origin=origin, title=title)
