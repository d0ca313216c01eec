"""Checks access to an organization's pages, and shows a loading page during the first sync."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_GET
from django_htmx.http import HttpResponseClientRefresh, trigger_client_event

from dashboard.org.model import Org, Stage
from dashboard.services import snapshots
from dashboard.views.common.http import Request, redirect_full_page
from dashboard.views.editing import form_stamps
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import render_error

OrgView = Callable[..., HttpResponseBase]


def run_with_loading(
    request: Request, org: Org, view: Callable[[Org], HttpResponseBase]
) -> HttpResponseBase:
    """Run the view, restarting it whenever it has loaded more data from GitHub.

    A view must load what it needs before it changes anything, so that restarting it is safe.
    """
    while True:
        try:
            return view(org)
        except lazy_loading.RestartView as refined:
            request.org = org = refined.org
        except lazy_loading.ShowLoadingPage as interlude:
            return interlude.response


def org_view(needs: Stage = Stage.ACCESS) -> Callable[[OrgView], OrgView]:
    """Decorate a view to receive the user's `Org` in place of the name in the URL.

    A loading page is shown until the sync reaches the stage in `needs`.
    """

    def decorate(view: OrgView) -> OrgView:
        @wraps(view)
        def wrapper(request: Request, org: str, **kwargs: Any) -> HttpResponseBase:
            request.snapshot = snapshots.open_snapshot(request.sign_in, org)
            if request.snapshot.version == 0 and needs is Stage.OUTLINE:
                request.snapshot = snapshots.wait_for_team_list(request.snapshot)
            request.org = loaded = snapshots.load(request.snapshot)
            stamp = form_stamps.read(request) if request.method == "POST" else None
            if loaded and stamp and stamp.org_id not in (None, loaded.id):
                message = (
                    f"Nothing was changed. Since this page was opened, the name {loaded.login} has "
                    "passed to another organization. Find yours on the home page, and try there."
                )
                return render_error(
                    request, "This name now belongs to another organization", message, status=409
                )
            ready = loaded is not None and loaded.stage >= needs
            if request.htmx.target == "loading":
                return _answer_loading_page(request, ready=ready)
            if loaded and ready:
                return run_with_loading(request, loaded, lambda org: view(request, org, **kwargs))
            if request.method != "GET":
                message = "The organization is still syncing. Try again in a moment."
                return render_error(request, "Not ready yet", message, status=409)
            if request.htmx:
                return redirect_full_page(request, request.get_full_path())
            return _render_loading_page(request)

        return wrapper

    return decorate


def _render_loading_page(request: Request) -> HttpResponse:
    context: dict[str, Any] = {
        "title": "Loading",
        "failed": _sync_failed(request),
        "download": not request.path.endswith("/"),
    }
    if not context["failed"]:
        context["messages"] = ()  # Keep messages for the next page.
    return render(request, "frame/loading.html", context)


def _answer_loading_page(request: Request, *, ready: bool) -> HttpResponse:
    """Tell the loading page whether to reload, without running the view.

    Only a reload is right for whatever the address leads to: a page with its own stylesheets and
    scripts, a redirect, an error or a download.
    """
    response = HttpResponse(status=204)
    if ready:
        return trigger_client_event(response, "page-ready")
    return HttpResponseClientRefresh() if _sync_failed(request) else response


def _sync_failed(request: Request) -> bool:
    return bool(request.snapshot.problem) and not request.snapshot.reading


@require_GET
def org_home(request: Request, org: str) -> HttpResponse:
    return HttpResponseRedirect(reverse("teams", args=[org]))
