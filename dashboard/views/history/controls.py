"""Views that turn history on and off, erase it, and mark entries as seen."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.filters import parse_time_range
from dashboard.org.model import Org, Stage
from dashboard.services import history
from dashboard.views.common.http import Request, get_current_url, redirect_full_page, render_dialog
from dashboard.views.frame.error_pages import render_error
from dashboard.views.history.owner_check import owner_required
from dashboard.views.history.unseen_changes import MOST_SHOWN, has_alerts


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
    return _redirect_to_history(request, org)


@require_POST
@owner_required(Stage.OUTLINE)
def turn_off(request: Request, org: Org) -> HttpResponse:
    try:
        history.turn_off(org.id, org.login, org.viewer)
    except history.HistoryLocked as error:
        return render_error(request, "History stays on", str(error), status=403)
    messages.success(request, "History is off. What was recorded stays until it is erased.")
    return _redirect_to_history(request, org)


@require_http_methods(["GET", "POST"])
@owner_required(Stage.OUTLINE)
def erase(request: Request, org: Org) -> HttpResponse:
    """Show the confirmation dialog, and erase history once the organization's name is typed."""
    try:
        if request.POST.get("org", "").strip().lower() == org.login.lower():
            history.erase(org.id, org.login, org.viewer)
            messages.success(request, "History has been erased and turned off.")
            return _redirect_to_history(request, org)
        history.require_unlocked()
    except history.HistoryLocked as error:
        return render_error(request, "Nothing was erased", str(error), status=403)
    mistyped = request.method == "POST"
    context = {"title": "Erase the history", "origin": _get_history_url(org), "mistyped": mistyped}
    return render_dialog(request, "history/erase.html", context, status=422 if mistyped else 200)


@require_POST
@owner_required(Stage.OUTLINE)
def mark_card_seen(request: Request, org: Org) -> HttpResponse:
    """Mark the entries on the "Since you last looked" card as seen.

    Entries recorded after the page was rendered stay unseen, as do alerts that it did not show.
    """
    org_history, account = history.require_history(org.id), request.sign_in.account
    as_of = parse_time_range(request.POST.get("as_of", ""))[0]
    items = [
        item
        for item in history.list_unseen_entries(org_history, account)
        if item.recorded_at <= as_of
    ]
    shown = request.POST.getlist("shown") or [item.key for item in items[:MOST_SHOWN]]
    rest = [item for item in items if item.key not in shown]
    cleared = [] if has_alerts(rest) else [item.key for item in rest]
    history.mark_seen(org_history, account, [*shown, *cleared])
    return HttpResponseRedirect(get_current_url(request, reverse("teams", args=[org.login])))


def _get_history_url(org: Org) -> str:
    return reverse("history", args=[org.login])


def _redirect_to_history(request: Request, org: Org) -> HttpResponse:
    return redirect_full_page(request, _get_history_url(org))
