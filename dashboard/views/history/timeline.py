"""Views for the timeline, its exports, and reverting a change."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_GET, require_POST

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.periods import WantedForm
from dashboard.org.history.entries import HERE, ON_GITHUB
from dashboard.org.history.finding import Wanted
from dashboard.org.history.reverting import can_be_put_back, put_back
from dashboard.org.model import Org, Stage
from dashboard.org.wording import in_utc
from dashboard.services import files, history
from dashboard.views.common.http import Request, current_page, page, paged
from dashboard.views.editing.submitting import submit
from dashboard.views.files.downloads import download
from dashboard.views.frame.problems import Missing
from dashboard.views.history.admission import owners_view
from dashboard.views.history.rows import rows_of, title_of
from dashboard.views.history.trends import trends

ENTRIES_PER_PAGE = 30
ACTIONS_PER_PAGE = 10


@require_GET
@owners_view()
def timeline(request: Request, org: Org) -> HttpResponse:
    """Show the History tab, and mark the entries that it shows in full as seen."""
    org_history, now = history.of(org.id), timezone.now()
    context: dict[str, object] = {
        "title": "History",
        "kept": org_history,
        "actions": Paginator(history.list_actions(org.id), ACTIONS_PER_PAGE).get_page(
            request.GET.get("log_page")
        ),
        "days": settings.HISTORY_DAYS,
        "cannot_keep": ""
        if history.sees_everything(request.sign_in.scopes)
        else history.NEEDS_A_TOKEN,
    }
    if org_history is None:
        return page(request, "history/off.html", context, partials=["region"])
    wanted, readings = WantedForm(request.GET).wanted(), history.readings(org_history)
    shown = paged(request, history.narrowed(org_history, org, wanted), ENTRIES_PER_PAGE)
    if "X-Update" not in request.headers:
        whole = [item.key for item in shown if len(item.lines) == len(item.entry.lines)]
        history.mark_seen(org_history, request.sign_in.account, whole)
    first, last = readings.first(), readings.last()
    context |= {
        "page": shown,
        "rows": rows_of(org, org_history, list(shown)),
        "filtered": wanted != Wanted(),
        "sources": {HERE: "Made in teamsui", ON_GITHUB: "Made on GitHub"},
        "first": first,
        "one_time": first and last and in_utc(first.at) == in_utc(last.last_at),
        "last": last,
        "overdue": org_history.on and last and now - last.last_at > files.LONGEST_USUAL_PAUSE,
        "trends": lambda: trends(org_history),
    }
    return page(request, "history/timeline.html", context, partials=["region", "rows"])


@require_GET
@owners_view()
def export(request: Request, org: Org, file_format: str) -> HttpResponseBase:
    """Download the filtered timeline as a file."""
    if file_format not in FORMATS:
        raise Http404
    wanted = WantedForm(request.GET).wanted()
    return download(files.export_history(history.recorded(org.id), org, wanted, file_format))


@require_GET
@owners_view(Stage.OUTLINE)
def audit(request: Request, org: Org) -> HttpResponseBase:
    """Download the auditor's workbook for the requested period."""
    wanted, login = WantedForm(request.GET).wanted(), request.sign_in.account.login
    return download(files.audit_workbook(history.recorded(org.id), wanted, login))


@require_POST
@owners_view(Stage.COMPLETE)
def revert(request: Request, org: Org, reading_id: int, position: int) -> HttpResponse:
    """Preview the edits that revert a change made on GitHub."""
    origin = current_page(request, reverse("history", args=[org.login]))
    org_history = history.recorded(org.id)
    entry = history.find(org_history, reading_id, position)
    if entry is None or not can_be_put_back(entry):
        raise Missing("That change was not found or cannot be reverted. Reload the page.")
    plan = put_back(org, entry, history.lines_like(org_history, entry.lines), timezone.now())
    if not plan.edits:
        messages.warning(request, " ".join(["Nothing can be reverted.", *plan.notes]))
        return HttpResponseRedirect(origin)
    title = f"Revert “{title_of(entry, entry.lines)}”"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)
