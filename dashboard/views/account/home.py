"""The home page, and a redirect from a team id to its page."""

from contextlib import suppress
from typing import Any

from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_GET

from dashboard.forms.sign_in import OrganizationForm
from dashboard.github.errors import RateLimited, Refused, SsoRequired, Unavailable
from dashboard.models import Account, Snapshot
from dashboard.org.access import permissions, viewer_access
from dashboard.org.model import Org, Stage
from dashboard.services import access_requests, connections, snapshots, temporary
from dashboard.views.access_requests.wording import display_request
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame.error_pages import PageNotFound

ITEMS_PER_LIST = 5
_UNAVAILABLE_ERRORS = (Unavailable, RateLimited, SsoRequired)
_ORG_ERRORS = (connections.NotAMember, snapshots.OrgRenamedError, Refused, *_UNAVAILABLE_ERRORS)


def build_personal_summary(account: Account, snapshot: Snapshot, org: Org) -> dict[str, Any]:
    """Return a few each of the user's requests to review, requests sent and expiring access."""
    inbox = access_requests.get_inbox(account, snapshot, org)
    to_decide = inbox.to_decide[:ITEMS_PER_LIST]
    sent = [*inbox.mine, *access_requests.list_recently_decided(account, org)][:ITEMS_PER_LIST]
    return {
        "org": org,
        "to_decide": [display_request(org, account, item) for item in to_decide],
        "more_to_decide": len(inbox.to_decide) - len(to_decide),
        "sent": [display_request(org, account, item) for item in sent],
        "expiring": list_expiring_items(account, org)[:ITEMS_PER_LIST],
    }


def list_expiring_items(account: Account, org: Org) -> list[dict[str, object]]:
    """Return the user's temporary memberships and repository access, for "Expiring soon"."""
    return [
        _describe_expiring_access(org, held) for held in temporary.list_viewer_access(account, org)
    ]


def _describe_expiring_access(org: Org, held: temporary.TemporaryAccess) -> dict[str, object]:
    """Return the text, link and expiry time of some temporary access, and a URL to ask for more."""
    team, repo, role = held.team, held.repo, str(held.role).capitalize()
    if team is None:
        assert repo
        what, url, must_ask = f"{role} access to {repo.name}", links.repo_url(org, repo), False
    elif repo is None:
        what, url = f"Your {team.name} membership", links.team_url(org, team)
        must_ask = not permissions.can_manage_team(org, team)
    else:
        what = f"{role} access to {repo.name}, through {team.name}"
        url = reverse("team-repos", args=[org.login, team.slug])
        must_ask = viewer_access.must_request_access(org, team, repo)
    ask_url = links.new_request_url(org, team, repo, repo and held.role) if must_ask else ""
    return {"what": what, "url": url, "ends_at": held.ends_at, "more_time_url": ask_url}


@require_GET
def home(request: Request) -> HttpResponse:
    """Show the user's organizations, teams, requests and expiring access."""
    if request.htmx.target == "summaries":
        return render(request, "account/home.html#summaries", _build_summary_context(request, []))
    form = OrganizationForm(request.GET if "org" in request.GET else None)
    if form.is_valid():
        return HttpResponseRedirect(reverse("teams", args=[form.cleaned_data["org"]]))
    overdue = temporary.filter_overdue(request.sign_in.account.expiries.all())
    context = {
        "title": "Home",
        "form": form,
        "shortfall": connections.describe_missing_scopes(request.sign_in),
        "overdue_in": sorted(set(overdue.values_list("org_login", flat=True))),
    }
    try:
        mine = snapshots.fetch_memberships(request.sign_in)
    except _UNAVAILABLE_ERRORS as error:
        mine, context["problem"] = snapshots.Memberships([], [], False), str(error)
    listed = {org.login.lower() for org in mine.orgs}
    typed = [login for login in snapshots.list_opened_orgs(request.sign_in) if login not in listed]
    context |= _build_summary_context(request, sorted(listed)) | {"mine": mine, "typed": typed}
    return render(request, "account/home.html", context)


@require_GET
def redirect_to_team(request: Request, team_id: int) -> HttpResponse:
    """Redirect to the page of the team with this GitHub id."""
    org, team = snapshots.locate_team(request.sign_in, team_id)
    if org is None:
        raise PageNotFound(
            "That team does not belong to an organization. Open it from the Teams page."
        )
    return HttpResponseRedirect(reverse("team", args=[org.login, team.slug]))


def _build_summary_context(request: Request, listed: list[str]) -> dict[str, Any]:
    """Return template context with the user's requests and expiring access by organization.

    It covers the organizations named in `listed` and those that the user has opened. One is synced
    for this only if it has a pending request or expiry.
    """
    me, summaries, syncing = request.sign_in.account, [], False
    active = access_requests.list_orgs_with_requests(me) | temporary.list_orgs_with_expiries(me)
    for login in sorted(active & {*listed, *snapshots.list_opened_orgs(request.sign_in)}):
        with suppress(*_ORG_ERRORS):
            snapshot = snapshots.open_snapshot(request.sign_in, login)
            org = snapshots.load(snapshot)
            if org and org.stage >= Stage.ACCESS:
                summaries.append(build_personal_summary(me, snapshot, org))
            else:
                syncing = syncing or snapshot.reading
    return {"summaries": summaries, "syncing": syncing}
