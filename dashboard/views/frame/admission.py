"""Lets a person into an organisation's pages, once enough of it has been read."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.views.decorators.http import require_GET
from django_htmx.http import HttpResponseClientRefresh, trigger_client_event

from dashboard.org.model import Org, Stage
from dashboard.services import snapshots
from dashboard.views.common import links
from dashboard.views.common.http import Request, go_to
from dashboard.views.editing import form_stamps
from dashboard.views.frame import details
from dashboard.views.frame.problems import problem

OrgView = Callable[..., HttpResponseBase]


def with_details(
    request: Request, org: Org, view: Callable[[Org], HttpResponseBase]
) -> HttpResponseBase:
    """Runs the view again each time that it has had to get details. It asks before it acts."""
    while True:
        try:
            return view(org)
        except details.Refined as refined:
            request.org = org = refined.org
        except details.Interlude as interlude:
            return interlude.response


def org_view(needs: Stage = Stage.ACCESS) -> Callable[[OrgView], OrgView]:
    """Passes the view its organisation, or shows progress until enough of that has been read."""

    def decorate(view: OrgView) -> OrgView:
        @wraps(view)
        def admitted(request: Request, org: str, **kwargs: Any) -> HttpResponseBase:
            request.snapshot = snapshots.open_snapshot(request.sign_in, org)
            if request.snapshot.version == 0 and needs is Stage.OUTLINE:
                request.snapshot = snapshots.soon_after_first_stage(request.snapshot)
            request.org = loaded = snapshots.load(request.snapshot)
            stamp = form_stamps.read(request) if request.method == "POST" else None
            if loaded and stamp and stamp.org_id not in (None, loaded.id):
                message = (
                    f"Nothing was changed. Since this page was opened, the name {loaded.login} has "
                    "passed to another organisation. Find yours on the home page, and try there."
                )
                return problem(request, "That is another organisation now", message, status=409)
            ready = loaded is not None and loaded.stage >= needs
            if request.htmx.target == "loading":
                return _answer_loading_page(request, ready=ready)
            if loaded and ready:
                return with_details(request, loaded, lambda org: view(request, org, **kwargs))
            if request.method != "GET":
                message = "The organisation is still being read. Try again in a moment."
                return problem(request, "Not ready yet", message, status=409)
            if request.htmx:
                return go_to(request, request.get_full_path())
            return _render_loading_page(request)

        return admitted

    return decorate


def _render_loading_page(request: Request) -> HttpResponse:
    context: dict[str, Any] = {
        "title": "Loading",
        "failed": _sync_failed(request),
        "download": not request.path.endswith("/"),
    }
    if not context["failed"]:
        context["messages"] = ()  # Left unread, for the page that follows.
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
    return HttpResponseRedirect(f"{links.org_url(org)}teams/")
