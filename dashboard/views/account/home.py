"""The home page, and finding a team by its id."""

from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.views.decorators.http import require_GET

from dashboard.forms.sign_in import OrganisationForm
from dashboard.github.errors import RateLimited, SsoRequired, Unavailable
from dashboard.services import connections, snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame.problems import Missing


@require_GET
def home(request: Request) -> HttpResponse:
    form = OrganisationForm(request.GET if "org" in request.GET else None)
    if form.is_valid():
        return HttpResponseRedirect(f"{links.org_url(form.cleaned_data['org'])}teams/")
    overdue = temporary.overdue(request.sign_in.account.expiries.all())
    context = {
        "title": "Home",
        "form": form,
        "shortfall": connections.scope_shortfall(request.sign_in),
        "overdue_in": sorted(set(overdue.values_list("org_login", flat=True))),
    }
    try:
        mine = snapshots.memberships(request.sign_in)
    except (Unavailable, RateLimited, SsoRequired) as error:
        mine, context["problem"] = snapshots.Memberships([], [], False), str(error)
    listed = {org.login.lower() for org in mine.orgs}
    typed = [login for login in snapshots.opened_logins(request.sign_in) if login not in listed]
    return render(request, "account/home.html", {**context, "mine": mine, "typed": typed})


@require_GET
def team_by_id(request: Request, team_id: int) -> HttpResponse:
    org, team = snapshots.locate_team(request.sign_in, team_id)
    if org is None:
        raise Missing("That team belongs to no organisation. Open it from an organisation's tree.")
    return HttpResponseRedirect(links.team_url_in(org.login, team))
