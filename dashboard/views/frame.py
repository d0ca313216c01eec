"""The frame around an organisation's pages: admission, the snapshot, and its state."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, cast

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.views.decorators.http import require_GET, require_POST
from django_htmx.http import trigger_client_event

from dashboard.org.model import Org, Stage
from dashboard.services import snapshots, temporary
from dashboard.views import details, form_stamps, links
from dashboard.views.http import Request, current_page, go_to
from dashboard.views.problems import problem

OrgView = Callable[..., HttpResponseBase]


def installation(request: HttpRequest) -> dict[str, Any]:
    """Context for every template."""
    context: dict[str, Any] = {"github": settings.GITHUB_HOST, "demo": bool(settings.DEMO_PERSONAS)}
    context["read_only"] = settings.READ_ONLY
    if signed_in := getattr(request, "sign_in", None):
        context["me"] = signed_in.account
        context["opened_orgs"] = partial(snapshots.opened_logins, signed_in)
    if snapshot := getattr(request, "snapshot", None):
        org = getattr(request, "org", None)
        login = org.login if org else snapshot.org_login
        context |= {"snapshot": snapshot, "org": org, "org_login": login}
        context |= {"base": links.org_url(login), "section": request.path.split("/")[3]}
        context["page_fill"] = partial(details.state_of, cast(Request, request))
        if org:
            context["overdue_count"] = temporary.overdue(
                temporary.visible_to(context["me"], org)
            ).count
    return context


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
            return render(request, "org/loading.html")

        return admitted

    return decorate


@require_GET
def org_home(request: Request, org: str) -> HttpResponse:
    return HttpResponseRedirect(f"{links.org_url(org)}teams/")


@require_GET
def status(request: Request, org: str) -> HttpResponse:
    """Polled during a read. It tells the page when there is something newer to show."""
    request.snapshot = snapshot = snapshots.open_snapshot(request.sign_in, org)
    response = render(request, "org/status.html")
    failed = snapshot.problem and not snapshot.reading
    if request.GET.get("version") != str(snapshot.version) or failed:
        trigger_client_event(response, "snapshot-updated")
    return response


@require_POST
def refresh(request: Request, org: str) -> HttpResponse:
    snapshot = snapshots.admit(request.sign_in, org)
    snapshots.refresh(snapshot)
    if request.htmx:
        return HttpResponseRedirect(f"{links.org_url(org)}status/?version={snapshot.version}")
    return HttpResponseRedirect(current_page(request, f"{links.org_url(org)}teams/"))
