"""Request and response helpers for views."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from django.conf import settings
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRedirect, push_url, reswap, retarget
from django_htmx.middleware import HtmxDetails

from dashboard.models import SignIn, Snapshot
from dashboard.org.model import Org

T = TypeVar("T")

SESSION_KEY = "sign_in"
# The session's account ID, which is still needed after its sign-in has been deleted.
ACCOUNT_KEY = "account"
ROWS_PER_PAGE = 50


class Request(HttpRequest):
    """An `HttpRequest` with the attributes that this site's middleware and decorators add."""

    id: str
    htmx: HtmxDetails
    sign_in: SignIn
    snapshot: Snapshot
    org: Org | None
    wants_details: bool
    has_fresh_references: bool


def render_page(
    request: Request,
    template: str,
    context: dict[str, Any],
    *,
    partials: Sequence[str] = (),
    status: int = 200,
) -> HttpResponse:
    """Render a template, or only one of its `partials` if htmx targets an element of that name."""
    target = request.htmx.target
    if target not in partials or request.htmx.history_restore_request:
        return render(request, template, context, status=status)
    parts = (f"{template}#{target}", "frame/out_of_band.html")
    html = "".join(render_to_string(part, context, request) for part in parts)
    return HttpResponse(html, status=status)


def render_dialog(
    request: Request, template: str, context: dict[str, Any], *, status: int = 200
) -> HttpResponse:
    """Render the template's `dialog` partial for htmx, or the full page otherwise."""
    if not request.htmx or request.htmx.history_restore_request or request.htmx.target == "main":
        return render(request, template, context, status=status)
    dialog = render(request, f"{template}#dialog", context | {"in_dialog": True}, status=status)
    return push_url(reswap(retarget(dialog, "#dialog"), "innerHTML"), False)


def is_print_request(request: Request) -> bool:
    """Return whether the request is for printing, which needs the page's full contents."""
    return "For-Printing" in request.headers


def redirect_full_page(request: Request, url: str) -> HttpResponse:
    """Redirect with a full page load, even from an htmx request."""
    return HttpResponseClientRedirect(url) if request.htmx else HttpResponseRedirect(url)


def get_site_origin(request: HttpRequest) -> str:
    """Return this site's scheme and host, for building absolute URLs."""
    return settings.PUBLIC_URL or request.build_absolute_uri("/").removesuffix("/")


def get_safe_local_url(url: str | None, fallback: str) -> str:
    """Return `url` if it is a path on this site, and so safe to redirect to, or else `fallback`."""
    if url and url.startswith("/") and url.isprintable():
        return url if url_has_allowed_host_and_scheme(url, None) else fallback
    return fallback


def get_browser_url(request: Request) -> str:
    """Return the path and query of the browser's current URL, as reported by htmx.

    The host is dropped because a proxy may have changed it.
    """
    try:
        url = urlsplit(request.htmx.current_url or "")
    except ValueError:
        return ""
    return url._replace(scheme="", netloc="", fragment="").geturl()


def get_current_url(request: Request, fallback: str) -> str:
    """Return the URL of the page that sent this request, keeping its filters.

    The parameter that opens the Add popover is removed.
    """
    url = get_safe_local_url(get_browser_url(request) or request.POST.get("next"), fallback)
    return url.removesuffix("?open=add")


def get_current_url_unless_renamed(request: Request, url: str) -> str:
    """Return the URL of the page that sent this request, or else `url`.

    `url` is the present address of the team, repository or person that the request is about. It is
    used if that has been renamed, because the old address may now belong to something else.
    """
    renamed = not request.path.lower().startswith(unquote(url).lower())
    return url if renamed else get_current_url(request, url)


def paginate(
    request: HttpRequest,
    items: Sequence[T] | QuerySet[Any, T],
    size: int = ROWS_PER_PAGE,
    key: str = "page",
) -> Page[T]:
    """Return the page of `items` whose number is in the query parameter `key`."""
    return Paginator(items, size).get_page(request.GET.get(key))
