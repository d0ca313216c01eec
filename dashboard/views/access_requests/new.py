"""The request form. Where requests are off, it gives a message to copy instead."""

from collections.abc import Sequence

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.access_requests import NewRequestForm, parse_repo_name
from dashboard.forms.fields import EXPIRY_CHOICES, MAX_REASON_LENGTH
from dashboard.forms.lookups import find_repo, find_team
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import BUILT_IN, READ, WRITE, Role, covers
from dashboard.org.wording import format_duration, format_utc, join_names
from dashboard.services import access_requests
from dashboard.services.access_requests import RequestInput
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, get_safe_local_url, render_dialog
from dashboard.views.editing import unsent_forms
from dashboard.views.frame.org_views import org_view


@require_http_methods(["GET", "POST"])
@org_view()
def new(request: Request, org: Org) -> HttpResponse:
    """Show the form for requesting access to a team or repository. A POST sends the request."""
    origin = get_current_url(request, reverse("requests", args=[org.login]))
    if request.method == "GET":
        typed = unsent_forms.take(request, request.path) or request.GET
        return _render_form(request, org, typed, get_safe_local_url(typed.get("next"), origin), [])
    form = NewRequestForm(org, request.POST)
    if form.is_valid() and (response := send_requests(request, org, form, origin)):
        return response
    problems = [str(error) for errors in form.errors.values() for error in errors]
    return _render_form(request, org, request.POST, origin, problems)


def send_requests(
    request: Request, org: Org, form: NewRequestForm, origin: str
) -> HttpResponse | None:
    """Create the requests of a valid form. Returns None, with an error on the form, if refused."""
    if not access_requests.are_enabled():
        return _render_message_to_copy(request, org, form.inputs, origin)
    try:
        made = access_requests.create_requests(request.sign_in.account, org, form.inputs)
    except access_requests.RequestError as error:
        form.add_error(None, str(error))
        return None
    sent, them = (f"Sent {len(made)} requests", "them") if made[1:] else ("Request sent", "it")
    messages.success(request, f"{sent}. You can follow {them} under Requests.")
    return HttpResponseRedirect(origin)


def list_approvers(org: Org, wanted: RequestInput) -> list[Person]:
    """Return the people whom the viewer can see who could approve a request."""
    if wanted.repo is None:
        return viewer_access.list_team_approvers(org, wanted.team)
    return viewer_access.list_repo_approvers(org, wanted.seen_repo)


def _render_form(
    request: Request, org: Org, typed: QueryDict, origin: str, problems: list[str]
) -> HttpResponse:
    """Render the access request form, filled in from `typed` and with any errors."""
    team, name = find_team(org, typed.get("team", "")), typed.get("repo", typed.get("repo_text"))
    repo = find_repo(org, name) if name else None
    joining = team is not None and not name and "role" not in typed
    mine = viewer_access.list_viewer_teams(org)
    chosen = team or _choose_default_team(org, mine, repo)
    wanted = None
    if chosen and joining:
        wanted = RequestInput(chosen)
    elif chosen:
        role = org.assignable_roles.get(typed.get("role", ""))
        role = role or _choose_default_role(org, chosen, repo)
        wanted = RequestInput(chosen, repo or parse_repo_name(org, name or ""), role)
    barred = access_requests.cannot_request(org, wanted) if wanted and joining else ""
    is_complete = wanted and (joining or wanted.repo) and not (barred or problems)
    if wanted and is_complete and not access_requests.are_enabled():
        return _render_message_to_copy(request, org, [wanted], origin)
    more_time = bool(wanted and access_requests.is_for_more_time(org, wanted))
    whom = list_approvers(org, wanted) if wanted else viewer_access.list_repo_approvers(org, repo)
    context = {
        "title": _build_title(wanted, repo, more_time=more_time),
        "wanted": wanted,
        "joining": joining,
        "barred": barred,
        "more_time": more_time,
        "my_teams": mine,
        "repo": repo,
        "typed_name": name or "",
        "whom": whom,
        "typed": typed,
        "longest": MAX_REASON_LENGTH,
        "needs_reason": access_requests.are_enabled(),
        "lasts": typed.get("lasts", "7d" * more_time),
        "durations": [choice for choice in EXPIRY_CHOICES if choice[0] != "until"],
        "problems": [problem for problem in problems if problem != barred],
        "origin": origin,
    }
    status = 422 if problems else 200
    return render_dialog(request, "access_requests/new.html", context, status=status)


def _build_title(wanted: RequestInput | None, repo: Repo | None, *, more_time: bool) -> str:
    """Return the title of the access request form."""
    if wanted and wanted.repo is None:
        return f"Request {'more time in' if more_time else 'to join'} {wanted.team.name}"
    if repo:
        return f"Request {'more time on' if more_time else 'access to'} {repo.name}"
    return "Request access to a repository"


def _choose_default_team(org: Org, mine: Sequence[Team], repo: Repo | None) -> Team | None:
    """Pick the viewer's team to preselect: one with some access already, then the smallest."""

    def rank(team: Team) -> tuple[bool, int]:
        return not (repo and get_team_access(org, team, repo.id).role), len(org.all_members(team))

    return min((team for team in mine if org.viewer.id in team.members), key=rank, default=None)


def _choose_default_role(org: Org, team: Team, repo: Repo | None) -> Role:
    """Pick the role to preselect: the lowest from Write up that the team does not have."""
    if repo is None:
        return READ
    held = get_team_access(org, team, repo.id).role
    higher = (r for r in BUILT_IN.values() if covers(r, WRITE) and not covers(held, r))
    return next(higher, WRITE)


def _render_message_to_copy(
    request: Request, org: Org, inputs: Sequence[RequestInput], origin: str
) -> HttpResponse:
    """Show whom to ask and a message to copy, for installations where requests are off."""
    first = inputs[0]
    if first.repo is None:
        action = f"add me ({org.viewer.login}) to the team {org.login}/{first.team.slug}"
        pages = [f"{links.team_on_github(org, first.team)}/members"]
    else:
        names = [f"{org.login}/{wanted.repo_name}" for wanted in inputs]
        repos = join_names(names, most=len(names))
        action = f"give the team {first.team.slug} the {first.role} role on {repos}"
        urls = (links.repo_name_on_github(org, wanted.repo_name) for wanted in inputs)
        pages = [f"{url}/settings/access" for url in urls]
    span = f" for {format_duration(first.lasts)}" if first.lasts else ""
    span = f" until {format_utc(first.until)}" if first.until else span
    lines = [f"Could you {action}{span}?", first.reason, "You can do that here:", *pages]
    approvers = (person for wanted in inputs for person in list_approvers(org, wanted))
    context = {
        "title": "Whom to ask",
        "whom": list(dict.fromkeys(approvers)),
        "message": "\n".join(filter(None, lines)),
        "settings_page": pages[0],
        "origin": origin,
    }
    return render_dialog(request, "access_requests/message_to_copy.html", context)
