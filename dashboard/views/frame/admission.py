"""Lets a person into an organisation's pages, once enough of it has been read."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.views.decorators.http import require_GET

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
            if loaded and loaded.stage >= needs:
                return with_details(request, loaded, lambda org: view(request, org, **kwargs))
            if request.method != "GET":
                message = "The organisation is still being read. Try again in a moment."
                return problem(request, "Not ready yet", message, status=409)
            if request.htmx and request.htmx.target != "main":
                return go_to(request, request.get_full_path())
            return render(request, "frame/loading.html")

        return admitted

    return decorate


@require_GET
def org_home(request: Request, org: str) -> HttpResponse:
    return HttpResponseRedirect(f"{links.org_url(org)}teams/")
