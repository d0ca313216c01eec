"""Middleware that requires sign-in for non-public views and turns errors into error pages."""

import logging
import time
import uuid
from collections.abc import Callable
from typing import Any, cast
from urllib.parse import quote

from django.conf import settings
from django.contrib import messages
from django.contrib.messages.storage.base import BaseStorage
from django.core.exceptions import BadRequest
from django.http import HttpResponse, HttpResponseRedirect, JsonResponse
from django.urls import reverse
from django.utils.cache import patch_cache_control, patch_vary_headers

from dashboard.forms.filters import BadFilter, UnknownFilter
from dashboard.github.errors import (
    BadCredentials,
    GitHubError,
    NotFound,
    RateLimited,
    Refused,
    SsoRequired,
)
from dashboard.services import accounts, operations
from dashboard.services.connections import BlockedByOrg, NotAMember
from dashboard.services.history import NoHistory, NotAnOwner
from dashboard.services.snapshots import OrgRenamedError, SyncIncomplete
from dashboard.views.common.http import SESSION_KEY, Request, redirect_full_page
from dashboard.views.frame import session_recovery
from dashboard.views.frame.error_pages import PageNotFound, render_error
from teamsui import logs

_TITLES_AND_STATUSES: list[tuple[type[Exception], str, int]] = [
    (PageNotFound, "Not found", 404),
    (NotFound, "Not found", 404),
    (UnknownFilter, "Not found", 404),
    (BadFilter, "Invalid filter", 400),
    (NoHistory, "Not found in history", 404),
    (NotAnOwner, "Only owners can view history", 403),
    (SyncIncomplete, "Nothing was exported", 503),
    (BlockedByOrg, "GitHub refused", 403),
    (NotAMember, "No access to this organization", 404),
    (SsoRequired, "Single sign-on required", 403),
    (RateLimited, "Rate limit reached", 429),
    (Refused, "GitHub refused", 403),
    (GitHubError, "GitHub is not responding", 502),
]


logger = logging.getLogger("teamsui.requests")


class SignInMiddleware:
    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self._get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        if signed_in := accounts.find_sign_in(request.session.get(SESSION_KEY)):
            request.sign_in = signed_in
        response = self._get_response(request)
        if _would_nest_page(request, response):
            response = _load_in_full(request)
        patch_cache_control(response, no_store=True, private=True)
        patch_vary_headers(response, ["HX-Request", "HX-Target"])
        return response

    def process_view(self, request: Request, view: Any, *_: Any) -> HttpResponse | None:
        if "%00" in request.get_full_path():  # PostgreSQL cannot even compare such text.
            raise BadRequest
        if hasattr(request, "sign_in") or not getattr(view, "login_required", True):
            return None
        return session_recovery.handle_signed_out(request)

    def process_exception(self, request: Request, error: Exception) -> HttpResponse | None:
        if isinstance(error, BadCredentials):
            return session_recovery.handle_rejected_token(request, error)
        if isinstance(error, OrgRenamedError):
            rest = request.get_full_path().split("/", 3)[3]
            return HttpResponseRedirect(
                reverse("org", args=[error.login]) + rest, preserve_request=True
            )
        for kind, title, status in _TITLES_AND_STATUSES:
            if isinstance(error, kind):
                url = get_safe_sso_url(error.url) if isinstance(error, SsoRequired) else ""
                past = kind is NoHistory
                return render_error(
                    request, title, str(error), status=status, url=url, to_history=past
                )
        return None


def _would_nest_page(request: Request, response: HttpResponse) -> bool:
    """Whether htmx would put this whole page inside another, without its stylesheets and scripts.

    A request for `main` is a page updating itself, and takes only that element from the reply.
    """
    return (
        request.method == "GET"
        and request.htmx.target not in (None, "main")
        and not request.htmx.history_restore_request
        and response.status_code == 200
        and not response.streaming
        and response.content.lstrip().startswith(b"<!DOCTYPE html>")
    )


def _load_in_full(request: Request) -> HttpResponse:
    """Send the browser to the requested address, with the discarded page's messages unread."""
    cast(BaseStorage, messages.get_messages(request)).used = False
    return redirect_full_page(request, request.get_full_path())


def get_safe_sso_url(url: str) -> str:
    """Return the SSO URL if it is on the configured GitHub host, or else the token settings URL."""
    web: str = settings.GITHUB_HOST.web
    return url if url.startswith(f"{web}/") else f"{web}/settings/tokens"


class OperationsMiddleware:
    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self._get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        # Answer before the host name is validated, because probes connect by IP address.
        if request.path == "/healthz":
            return _render_health_check()
        request.id = uuid.uuid4().hex[:12]
        context, started = logs.request_id.set(request.id), time.monotonic()
        try:
            response = self._get_response(request)
            who = request.sign_in.account.login if hasattr(request, "sign_in") else "-"
            # The query is left out: it can hold a sign-in code, or what someone searched for.
            logger.info(
                "%s %s %s %s %.0f ms",
                who,
                request.method,
                quote(request.path),
                response.status_code,
                1000 * (time.monotonic() - started),
            )
        finally:
            logs.request_id.reset(context)
        response["X-Request-ID"] = request.id
        return response


def _render_health_check() -> HttpResponse:
    report = operations.check_health()
    status = 200 if set(report.values()) == {"ok"} else 503
    return JsonResponse(report, status=status, headers={"Cache-Control": "no-store"})
