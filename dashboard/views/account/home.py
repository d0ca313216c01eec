"""The home page, and a redirect from a team id to its page."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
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
from dashboard.views.access_requests.wording import RequestDisplay, display_request
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame.error_pages import PageNotFound

ITEMS_PER_LIST = 5


_UNAVAILABLE_ERRORS = (Unavailable, RateLimited, SsoRequired)


@dataclass(frozen=True)
class ExpiringItem:
    """One entry in the "Expiring soon" list."""

    what: str
    url: str
    ends_at: datetime
    more_time_url: str


@dataclass(frozen=True)
class PersonalSummary:
    """A user's requests to review, requests sent and expiring access in one organization."""

    org: Org
    to_decide: list[RequestDisplay]
    more_to_decide: int
    asked: list[RequestDisplay]
    ending: list[ExpiringItem]


def build_personal_summary(account: Account, snapshot: Snapshot, org: Org) -> PersonalSummary:
    """Return the user's requests to review, requests sent and expiring access, a few of each."""
    inbox_items = access_requests.get_inbox(account, snapshot, org)
    asked = [*inbox_items.mine, *access_requests.list_recently_decided(account, org)]
    return PersonalSummary(
        org,
        [display_request(org, account, item) for item in inbox_items.to_decide[:ITEMS_PER_LIST]],
        len(inbox_items.to_decide[ITEMS_PER_LIST:]),
        [display_request(org, account, item) for item in asked[:ITEMS_PER_LIST]],
        list_expiring_items(account, org)[:ITEMS_PER_LIST],
    )


def list_expiring_items(account: Account, org: Org) -> list[ExpiringItem]:
    """Return the user's temporary memberships and repository access, ready for display."""
    return [_build_expiring_item(org, held) for held in temporary.held_by_viewer(account, org)]


def _build_expiring_item(org: Org, held: temporary.TemporaryAccess) -> ExpiringItem:
    team, repo = held.team, held.repo
    if team is None:
        assert repo
        what = f"{str(held.role).capitalize()} access to {repo.name}"
        return ExpiringItem(what, links.repo_url(org, repo), held.ends_at, "")
    url = links.team_url(org, team)
    if repo is None:
        ask_url = "" if permissions.can_manage_team(org, team) else links.new_request_url(org, team)
        return ExpiringItem(f"Your {team.name} membership", url, held.ends_at, ask_url)
    ask_url = (
        links.new_request_url(org, team, repo, held.role)
        if viewer_access.must_request_access(org, team, repo)
        else ""
    )
    what = f"{str(held.role).capitalize()} access to {repo.name}, through {team.name}"
    return ExpiringItem(what, f"{url}repos/", held.ends_at, ask_url)


@require_GET
def home(request: Request) -> HttpResponse:
    """Show the user's organizations, teams, requests and expiring access."""
    if request.htmx.target == "own":
        return render(request, "account/home.html#own", _build_summary_context(request, []))
    form = OrganizationForm(request.GET if "org" in request.GET else None)
    if form.is_valid():
        return HttpResponseRedirect(reverse("teams", args=[form.cleaned_data["org"]]))
    overdue = temporary.overdue(request.sign_in.account.expiries.all())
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
    return HttpResponseRedirect(links.team_url_in(org.login, team))


def _build_summary_context(request: Request, listed: list[str]) -> dict[str, Any]:
    """Return template context with the user's requests and expiring access by organization.

    An organization is synced for this only if it has a pending request or expiry.
    """
    me, found, reading = request.sign_in.account, [], False
    with_activity = access_requests.list_orgs_with_requests(me) | temporary.list_orgs_with_expiries(
        me
    )
    for login in sorted(
        with_activity.intersection([*listed, *snapshots.list_opened_orgs(request.sign_in)])
    ):
        with suppress(
            connections.NotAMember, snapshots.OrgRenamedError, *_UNAVAILABLE_ERRORS, Refused
        ):
            snapshot = snapshots.open_snapshot(request.sign_in, login)
            org = snapshots.load(snapshot)
            if org and org.stage >= Stage.ACCESS:
                found.append(build_personal_summary(me, snapshot, org))
            else:
                reading = reading or snapshot.reading
    return {"owns": found, "reading": reading}
