"""Turning history on and off, erasing it, and marking it as seen."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_POST

from dashboard.forms.periods import span_of
from dashboard.org.model import Org, Stage
from dashboard.services import history
from dashboard.views.common import links
from dashboard.views.common.http import Request, current_page, go_to, in_dialog
from dashboard.views.history.admission import owners_view


@require_POST
@owners_view(Stage.OUTLINE)
def turn_on(request: Request, org: Org) -> HttpResponse:
    if history.sees_everything(request.sign_in.scopes):
        history.of(org.id)  # Refuses one of a later format.
        history.turn_on(org.id, org.login, request.sign_in.account)
        history.start_due_readings()
        messages.success(request, "History is on, and your token takes the daily reading.")
    else:
        messages.error(request, history.NEEDS_A_TOKEN)
    return _back(request, org)


@require_POST
@owners_view(Stage.OUTLINE)
def turn_off(request: Request, org: Org) -> HttpResponse:
    history.turn_off(org.id)
    messages.success(request, "History is off. What was recorded stays until it is erased.")
    return _back(request, org)


@require_http_methods(["GET", "POST"])
@owners_view(Stage.OUTLINE)
def erase(request: Request, org: Org) -> HttpResponse:
    if request.POST.get("org", "").strip().lower() == org.login.lower():
        history.erase(org.id)
        messages.success(request, "The history is erased, and is off.")
        return _back(request, org)
    mistyped = request.method == "POST"
    context = {"title": "Erase the history", "origin": _url(org), "mistyped": mistyped}
    return in_dialog(request, "history/erase.html", context, status=422 if mistyped else 200)


@require_POST
@owners_view(Stage.OUTLINE)
def seen(request: Request, org: Org) -> HttpResponse:
    """Up to when the page was made, so that nothing which came in since is lost."""
    until = min(span_of(request.POST.get("as_of", ""))[0], timezone.now())
    history.mark_seen(history.recorded(org.id), request.sign_in.account, until)
    return HttpResponseRedirect(current_page(request, f"{links.org_url(org.login)}teams/"))


def _url(org: Org) -> str:
    return f"{links.org_url(org.login)}history/"


def _back(request: Request, org: Org) -> HttpResponse:
    return go_to(request, _url(org))
