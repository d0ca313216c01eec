"""Signing in and out, and the home page."""

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import rotate_token
from django.shortcuts import render
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from dashboard.forms.sign_in import OrganisationForm, TokenForm
from dashboard.github.errors import RateLimited, SsoRequired, Unavailable
from dashboard.models import Change
from dashboard.services import accounts, organisations
from dashboard.views import links
from dashboard.views.http import SESSION_KEY, Request, local_url, public
from dashboard.views.middleware import trusted_sso_url
from dashboard.views.problems import Missing


@public
@sensitive_post_parameters()
@require_http_methods(["GET", "POST"])
def login(request: Request) -> HttpResponse:
    if request.method == "GET":
        return _login_page(request)
    form = TokenForm(request.POST)
    if not form.is_valid():
        return _login_page(request, str(form.errors["token"][0]))
    return _sign_in(request, form.cleaned_data["token"], "/")


@public
@require_POST
def demo_login(request: Request) -> HttpResponse:
    for persona in settings.DEMO_PERSONAS:
        if persona["kind"] == request.POST.get("persona"):
            landing = f"{links.org_url(persona['org'])}teams/"
            return _sign_in(request, persona["token"], landing)
    raise Http404


@require_POST
def logout(request: Request) -> HttpResponse:
    pending = request.sign_in.account.expiries.select_related("granted_by")
    applying = request.sign_in.changes.filter(state=Change.State.APPLYING)
    if "anyway" not in request.POST and (pending.exists() or applying.exists()):
        context = {"title": "Sign out", "pending": pending, "applying": applying}
        return render(request, "account/logout.html", context)
    accounts.sign_out(request.sign_in)
    request.session.flush()
    messages.success(request, "You are signed out, and your token has been deleted.")
    return HttpResponseRedirect("/login/")


@require_GET
def home(request: Request) -> HttpResponse:
    form = OrganisationForm(request.GET if "org" in request.GET else None)
    if form.is_valid():
        return HttpResponseRedirect(f"{links.org_url(form.cleaned_data['org'])}teams/")
    context = {
        "title": "Home",
        "form": form,
        "shortfall": accounts.scope_shortfall(request.sign_in),
    }
    try:
        mine = organisations.memberships(request.sign_in)
    except (Unavailable, RateLimited, SsoRequired) as error:
        mine, context["problem"] = organisations.Memberships([], [], False), str(error)
    listed = {org.login.lower() for org in mine.orgs}
    typed = [login for login in organisations.opened_logins(request.sign_in) if login not in listed]
    return render(request, "account/home.html", {**context, "mine": mine, "typed": typed})


@require_GET
def team_by_id(request: Request, team_id: int) -> HttpResponse:
    org, team = organisations.locate_team(request.sign_in, team_id)
    if org is None:
        raise Missing("That team belongs to no organisation. Open it from an organisation's tree.")
    return HttpResponseRedirect(links.team_url_in(org.login, team))


@sensitive_variables()
def _sign_in(request: Request, token: str, landing: str) -> HttpResponse:
    try:
        signed_in = accounts.sign_in(token)
    except accounts.SignInRefused as refusal:
        return _login_page(request, str(refusal), refusal.url and trusted_sso_url(refusal.url))
    if hasattr(request, "sign_in"):
        accounts.sign_out(request.sign_in)
    request.session.flush()
    request.session[SESSION_KEY] = str(signed_in.id)
    rotate_token(request)
    return HttpResponseRedirect(local_url(request.POST.get("next"), landing))


def _login_page(request: Request, error: str = "", sso_url: str = "") -> HttpResponse:
    context = {
        "title": "Sign in",
        "error": error,
        "sso_url": sso_url,
        "next": local_url(request.POST.get("next") or request.GET.get("next"), ""),
        "personas": [
            {key: value for key, value in persona.items() if key != "token"}
            for persona in settings.DEMO_PERSONAS
        ],
    }
    return render(request, "account/login.html", context, status=422 if error else 200)
