"""Views that turn history on and off and erase it, and the "Since you last looked" card."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.filters import parse_time_range
from dashboard.github.errors import GitHubError
from dashboard.models import HistoryAction
from dashboard.org.model import Org, Stage
from dashboard.services import connections, history
from dashboard.views.common.http import Request, get_current_url, redirect_full_page, render_dialog
from dashboard.views.frame.error_pages import render_error
from dashboard.views.history.entry_display import build_entry_displays, build_trends
from dashboard.views.history.owner_check import owner_required, require_owner

MOST_SHOWN = 4
MAX_STOPS = 2


def get_unseen_changes(request: Request, org: Org) -> dict[str, object] | None:
    """Return the changes that an owner has not seen yet, for the card on the Teams page.

    Returns None if there is nothing to show or the user cannot be confirmed as an owner. The rest
    of the page works without the card.
    """
    if not org.viewer.owner:
        return None
    try:
        org_history, as_of = history.get_history(org.id), timezone.now()
        stops = _list_recent_stops(org)
        if not (stops or (org_history and org_history.on)):
            return None
        require_owner(request, org)
        if not (org_history and org_history.on):
            return {"stops": stops, "recording": False}
        unseen = history.list_unseen_entries(org_history, request.sign_in.account)
        rows = build_entry_displays(org, org_history, unseen[:MOST_SHOWN])
    except (
        history.NoHistory,
        history.NotAnOwner,
        connections.NotAMember,
        connections.TooManyConcurrentCalls,
        GitHubError,
    ):
        return None
    last, rest = history.list_checkpoints(org_history).last(), unseen[MOST_SHOWN:]
    return {
        "as_of": as_of,
        "stops": stops,
        "recording": True,
        "rows": rows,
        "more": len(rest),
        "more_alerts": any(item.entry.effect.risks for item in rest),
        "trends": build_trends(org_history),
        "problem": org_history.problem,
        "missing": last.missing if last else "",
    }


def _list_recent_stops(org: Org) -> list[HistoryAction]:
    """Return when other owners recently turned history off or erased it, erasures first."""
    recent = history.list_actions(org.id).filter(
        kind__in=[HistoryAction.Kind.ERASED, HistoryAction.Kind.TURNED_OFF],
        at__gt=timezone.now() - history.UNSEEN_WINDOW,
    )
    return list(recent.exclude(actor_id=org.viewer.id).order_by("-erased_count", "-id")[:MAX_STOPS])


@require_POST
@owner_required(Stage.OUTLINE)
def turn_on(request: Request, org: Org) -> HttpResponse:
    """Turn history on, and use the signed-in owner's token for daily checkpoints."""
    if history.has_history_scopes(request.sign_in.scopes):
        history.turn_on(org.id, org.login, request.sign_in.account)
        history.start_due_checkpoints()
        messages.success(request, "History is on. Daily checkpoints will use your token.")
    else:
        messages.error(request, history.CLASSIC_TOKEN_REQUIRED)
    return redirect_full_page(request, reverse("history", args=[org.login]))


@require_POST
@owner_required(Stage.OUTLINE)
def turn_off(request: Request, org: Org) -> HttpResponse:
    """Stop recording the organization's history, and keep what is already recorded."""
    try:
        history.turn_off(org.id, org.login, org.viewer)
    except history.HistoryLocked as error:
        return render_error(request, "History stays on", str(error), status=403)
    messages.success(request, "History is off. What was recorded stays until it is erased.")
    return redirect_full_page(request, reverse("history", args=[org.login]))


@require_http_methods(["GET", "POST"])
@owner_required(Stage.OUTLINE)
def erase(request: Request, org: Org) -> HttpResponse:
    """Show the confirmation dialog, and erase history once the organization's name is typed."""
    url = reverse("history", args=[org.login])
    try:
        if request.POST.get("org", "").strip().lower() == org.login.lower():
            history.erase(org.id, org.login, org.viewer)
            messages.success(request, "History has been erased and turned off.")
            return redirect_full_page(request, url)
        history.require_unlocked()
    except history.HistoryLocked as error:
        return render_error(request, "Nothing was erased", str(error), status=403)
    mistyped = request.method == "POST"
    context = {"title": "Erase the history", "origin": url, "mistyped": mistyped}
    return render_dialog(request, "history/erase.html", context, status=422 if mistyped else 200)


@require_POST
@owner_required(Stage.OUTLINE)
def mark_card_seen(request: Request, org: Org) -> HttpResponse:
    """Mark the entries on the "Since you last looked" card as seen.

    Entries recorded after the page was rendered stay unseen, as do alerts that it did not show.
    """
    org_history, account = history.require_history(org.id), request.sign_in.account
    as_of = parse_time_range(request.POST.get("as_of", ""))[0]
    items = [x for x in history.list_unseen_entries(org_history, account) if x.recorded_at <= as_of]
    shown = request.POST.getlist("shown") or [item.key for item in items[:MOST_SHOWN]]
    rest = [item for item in items if item.key not in shown]
    cleared = [] if any(item.entry.effect.risks for item in rest) else [item.key for item in rest]
    history.mark_seen(org_history, account, [*shown, *cleared])
    return HttpResponseRedirect(get_current_url(request, reverse("teams", args=[org.login])))
