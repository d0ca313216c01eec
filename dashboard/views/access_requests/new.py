"""The request form. Where requests are off, it gives a message to copy instead."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.access_requests import NewRequestForm, parse_repo_name
from dashboard.forms.expiry import EXPIRY_CHOICES
from dashboard.forms.fields import MAX_REASON_LENGTH
from dashboard.forms.lookups import find_repo, find_team
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import BUILT_IN, READ, WRITE, Role, covers
from dashboard.org.wording import counted, format_duration, format_utc, join_names
from dashboard.services import access_requests
from dashboard.services.access_requests import RequestInput
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, get_safe_local_url, render_dialog
from dashboard.views.editing import unsent_forms
from dashboard.views.frame.org_views import org_view


@require_http_methods(["GET", "POST"])
@org_view()
def new(request: Request, org: Org) -> HttpResponse:
    origin = get_current_url(request, reverse("requests", args=[org.login]))
    if request.method == "GET":
        typed = unsent_forms.take(request, request.path) or request.GET
        return _form_page(request, org, typed, get_safe_local_url(typed.get("next"), origin), [])
    form = NewRequestForm(org, request.POST)
    if form.is_valid() and (response := send(request, org, form, origin)):
        return response
    problems = [str(error) for errors in form.errors.values() for error in errors]
    return _form_page(request, org, request.POST, origin, problems)


def send(request: Request, org: Org, form: NewRequestForm, origin: str) -> HttpResponse | None:
    """Create the requests of a valid form. Returns None, with an error on the form, if refused."""
    if not access_requests.are_enabled():
        return _by_hand(request, org, form.wishes, origin)
    try:
        made = access_requests.create_requests(request.sign_in.account, org, form.wishes)
    except access_requests.RequestError as error:
        form.add_error(None, str(error))
        return None
    sent = f"Sent {counted(len(made), 'request')}" if made[1:] else "Request sent"
    messages.success(
        request, f"{sent}. You can follow {'them' if made[1:] else 'it'} under Requests."
    )
    return HttpResponseRedirect(origin)


def list_approvers(org: Org, wish: RequestInput) -> list[Person]:
    """Return the people whom the viewer can see who could approve a request."""
    if wish.repo is None:
        return viewer_access.list_team_approvers(org, wish.team)
    return viewer_access.list_repo_approvers(org, wish.seen_repo)


def _form_page(
    request: Request, org: Org, typed: QueryDict, origin: str, problems: list[str]
) -> HttpResponse:
    team, name = find_team(org, typed.get("team", "")), typed.get("repo", typed.get("repo_text"))
    repo = find_repo(org, name) if name else None
    joining = team is not None and not name and "role" not in typed
    mine = viewer_access.list_viewer_teams(org)
    chosen = team or _likeliest(org, mine, repo)
    wish = None
    if chosen and joining:
        wish = RequestInput(chosen)
    elif chosen:
        role = org.assignable_roles.get(typed.get("role", "")) or _next_role(org, chosen, repo)
        wish = RequestInput(chosen, repo or parse_repo_name(org, name or ""), role)
    barred = access_requests.cannot_request(org, wish) if wish and joining else ""
    if (
        wish
        and (joining or wish.repo)
        and not (barred or problems or access_requests.are_enabled())
    ):
        return _by_hand(request, org, [wish], origin)
    more_time = bool(wish and access_requests.is_for_more_time(org, wish))
    context: dict[str, Any] = {
        "title": _heading(wish, repo, more_time=more_time),
        "wish": wish,
        "joining": joining,
        "barred": barred,
        "more_time": more_time,
        "my_teams": mine,
        "repo": repo,
        "typed_name": name or "",
        "whom": list_approvers(org, wish) if wish else viewer_access.list_repo_approvers(org, repo),
        "typed": typed,
        "longest": MAX_REASON_LENGTH,
        "needs_reason": access_requests.are_enabled(),
        "lasts": typed.get("lasts", "7d" * more_time),
        "end_times": [choice for choice in EXPIRY_CHOICES if choice[0] != "until"],
        "problems": [problem for problem in problems if problem != barred],
        "origin": origin,
    }
    return render_dialog(
        request, "access_requests/new.html", context, status=422 if problems else 200
    )


def _heading(wish: RequestInput | None, repo: Repo | None, *, more_time: bool) -> str:
    if wish and wish.repo is None:
        return f"Request {'more time in' if more_time else 'to join'} {wish.team.name}"
    if repo:
        return f"Request {'more time on' if more_time else 'access to'} {repo.name}"
    return "Request access to a repository"


def _likeliest(org: Org, mine: Sequence[Team], repo: Repo | None) -> Team | None:
    """Choose the default team: one with some access already, and then the smallest."""
    own = [team for team in mine if org.viewer.id in team.members]
    return min(
        own,
        key=lambda t: (
            not (repo and get_team_access(org, t, repo.id).role),
            len(org.all_members(t)),
        ),
        default=None,
    )


def _next_role(org: Org, team: Team, repo: Repo | None) -> Role:
    """Choose the default role: the lowest from Write up that the team does not have."""
    if repo is None:
        return READ
    held = get_team_access(org, team, repo.id).role
    higher = (r for r in BUILT_IN.values() if covers(r, WRITE) and not covers(held, r))
    return next(higher, WRITE)


def _by_hand(
    request: Request, org: Org, wishes: Sequence[RequestInput], origin: str
) -> HttpResponse:
    """Show whom to ask and a message to copy, for installations where requests are off."""
    first = wishes[0]
    if first.repo is None:
        wanted = f"add me ({org.viewer.login}) to the team {org.login}/{first.team.slug}"
        pages = [f"{links.team_on_github(org, first.team)}/members"]
    else:
        repos = join_names([f"{org.login}/{wish.repo_name}" for wish in wishes], most=len(wishes))
        wanted = f"give the team {first.team.slug} the {first.role} role on {repos}"
        pages = [
            f"{links.repo_name_on_github(org, wish.repo_name)}/settings/access" for wish in wishes
        ]
    span = f" for {format_duration(first.lasts)}" if first.lasts else ""
    span = f" until {format_utc(first.until)}" if first.until else span
    lines = [f"Could you {wanted}{span}?", first.reason, "You can do that here:", *pages]
    context = {
        "title": "Whom to ask",
        "whom": list(
            dict.fromkeys(person for wish in wishes for person in list_approvers(org, wish))
        ),
        "message": "\n".join(filter(None, lines)),
        "settings_page": pages[0],
        "origin": origin,
    }
    return render_dialog(request, "access_requests/by_hand.html", context)
