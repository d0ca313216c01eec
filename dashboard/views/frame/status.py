"""The sync status in the top bar, and the Refresh button."""

from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST
from django_htmx.http import trigger_client_event

from dashboard.services import snapshots
from dashboard.views.common.http import Request, get_current_url


@require_GET
def status(request: Request, org: str) -> HttpResponse:
    """Render the sync status for a polling page, and tell it when there is newer data."""
    request.snapshot = snapshot = snapshots.open_snapshot(request.sign_in, org)
    response = render(request, "frame/status.html")
    failed = snapshot.problem and not snapshot.reading
    if request.GET.get("version") != str(snapshot.version) or failed:
        trigger_client_event(response, "snapshot-updated")
    elif not snapshot.reading:  # The history checkpoint is recorded after the snapshot is stored.
        trigger_client_event(response, "reading-ended")
    return response


@require_POST
def refresh(request: Request, org: str) -> HttpResponse:
    snapshot = snapshots.authorize_snapshot(request.sign_in, org)
    snapshots.refresh(snapshot)
    if request.htmx:
        return HttpResponseRedirect(
            f"{reverse('sync-status', args=[org])}?version={snapshot.version}"
        )
    return HttpResponseRedirect(get_current_url(request, reverse("teams", args=[org])))
