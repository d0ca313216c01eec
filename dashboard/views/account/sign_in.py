"""Views for signing in (with a token or GitHub OAuth) and signing out."""

from collections.abc import Callable

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import rotate_token
from django.shortcuts import render
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from dashboard.forms.sign_in import TokenForm
from dashboard.github.errors import GitHubError, RateLimited, Unavailable
from dashboard.github.oauth import OAuthApp
from dashboard.models import Change, SignIn
from dashboard.services import accounts, connections
from dashboard.views.common.http import (
    ACCOUNT_KEY,
    SESSION_KEY,
    Request,
    get_safe_local_url,
    get_site_origin,
)
from dashboard.views.editing import unsent_forms
from dashboard.views.frame import session_recovery
from dashboard.views.frame.middleware import get_safe_sso_url

HANDSHAKE_KEY = "oauth"
CALLBACK_PATH = "/login/github/callback/"
# GitHub's authorization code expires after ten minutes.
HANDSHAKE_SECONDS = 15 * 60


@login_not_required
@sensitive_post_parameters()
@sensitive_variables()
@require_http_methods(["GET", "POST"])
def login(request: Request) -> HttpResponse:
    """Show the sign-in page (GET), or sign in with a personal access token (POST)."""
    if request.method == "GET":
        return _render_login_page(request)
    if not settings.TOKEN_SIGN_IN:
        return _render_login_page(
            request, "Signing in with a token is turned off here.", status=403
        )
    form = TokenForm(request.POST)
    if not form.is_valid():
        return _render_login_page(request, str(form.errors["token"][0]))
    token = form.cleaned_data["token"]
    return _sign_in(request, lambda: accounts.sign_in(token), _get_next_url(request, "/"))


@login_not_required
@require_GET
def start_oauth(request: Request) -> HttpResponse:
    """Start OAuth sign-in by redirecting to GitHub."""
    handshake = _get_oauth_app().begin(get_site_origin(request) + CALLBACK_PATH)
    next_url = _get_next_url(request, "/")
    request.session[HANDSHAKE_KEY] = [handshake.state, handshake.verifier, next_url]
    if not hasattr(request, "sign_in"):
        request.session.set_expiry(HANDSHAKE_SECONDS)
    return HttpResponseRedirect(handshake.url)


@login_not_required
@sensitive_variables()
@require_GET
def finish_oauth(request: Request) -> HttpResponse:
    """Handle GitHub's OAuth callback: check the state, exchange the code and sign in."""
    app = _get_oauth_app()
    state, verifier, next_url = request.session.pop(HANDSHAKE_KEY, ["", "", ""])
    if not (state and constant_time_compare(state, request.GET.get("state", ""))):
        return _render_login_page(
            request, "That sign-in was not started in this browser, or took too long. Try again."
        )
    if not request.GET.get("code"):
        return _render_login_page(
            request, "GitHub did not approve the sign-in. Try again, and choose Authorize."
        )

    def sign_in_with_code() -> SignIn:
        callback_url = get_site_origin(request) + CALLBACK_PATH
        tokens = app.exchange(request.GET["code"], verifier, callback_url)
        return accounts.sign_in(tokens.access, through_app=tokens)

    return _sign_in(request, sign_in_with_code, next_url)


@login_not_required
@require_POST
def demo_login(request: Request) -> HttpResponse:
    """Sign in as one of the demo users."""
    chosen = (p for p in settings.DEMO_PERSONAS if p["kind"] == request.POST.get("persona"))
    persona = next(chosen, None)
    if persona is None:
        raise Http404
    next_url = _get_next_url(request, reverse("teams", args=[persona["org"]]))
    return _sign_in(request, lambda: accounts.sign_in(persona["token"]), next_url)


@require_POST
def logout(request: Request) -> HttpResponse:
    """Sign out. Ask first if the token is still needed to end temporary access or finish edits."""
    pending = request.sign_in.account.expiries.select_related("granted_by")
    applying = request.sign_in.changes.filter(state=Change.State.APPLYING)
    if "anyway" not in request.POST and (pending.exists() or applying.exists()):
        context = {"title": "Sign out", "pending": pending, "applying": applying}
        return render(request, "account/logout.html", context)
    accounts.sign_out(request.sign_in)
    request.session.flush()
    messages.success(request, "You are signed out, and teamsui has deleted its copy of your token.")
    return HttpResponseRedirect(reverse("login"))


def _get_oauth_app() -> OAuthApp:
    """Return the configured OAuth app, or raise 404 if there is none."""
    app = connections.get_oauth_app()
    if app is None:
        raise Http404
    return app


def _get_next_url(request: Request, fallback: str = "") -> str:
    """Return the `next` parameter if it is a path on this site, or else `fallback`."""
    return get_safe_local_url(request.POST.get("next") or request.GET.get("next"), fallback)


def _sign_in(request: Request, authenticate: Callable[[], SignIn], next_url: str) -> HttpResponse:
    """Authenticate, start a session and redirect. Failures are rate limited by IP address."""
    attempt = accounts.begin_attempt(request.META["REMOTE_ADDR"])
    if attempt is None:
        message = (
            "Too many sign-ins from your IP address have failed. Wait ten minutes, then try again."
        )
        return _render_login_page(request, message, status=429)
    try:
        with connections.github_slot(attempt.id):
            signed_in = authenticate()
    except (Unavailable, RateLimited) as error:
        attempt.delete()  # An outage does not count as a failed attempt.
        return _render_login_page(request, str(error))
    except connections.SignInRefused as refusal:
        sso_url = refusal.url and get_safe_sso_url(refusal.url)
        return _render_login_page(request, str(refusal), sso_url)
    except GitHubError as error:
        return _render_login_page(request, str(error))
    attempt.delete()
    if hasattr(request, "sign_in"):
        accounts.sign_out(request.sign_in)
    if unsent_forms.start_session(request, signed_in.account_id):
        messages.warning(request, session_recovery.RESUBMIT_MESSAGE)
    request.session[SESSION_KEY] = str(signed_in.id)
    request.session[ACCOUNT_KEY] = signed_in.account_id
    rotate_token(request)
    return HttpResponseRedirect(next_url)


def _render_login_page(
    request: Request, error: str = "", sso_url: str = "", status: int = 422
) -> HttpResponse:
    context = {
        "title": "Sign in",
        "error": error,
        "sso_url": sso_url,
        "next": _get_next_url(request),
        "with_github": bool(settings.OAUTH_CLIENT),
        "with_token": settings.TOKEN_SIGN_IN and not settings.DEMO_PERSONAS,
        # The template never sees a demo user's token.
        "personas": [persona | {"token": ""} for persona in settings.DEMO_PERSONAS],
    }
    return render(request, "account/login.html", context, status=status if error else 200)
