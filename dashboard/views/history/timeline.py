"""Views for the timeline, its exports, and reverting a change."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_GET, require_POST

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import ActivityFilterForm
from dashboard.org.history.entries import SOURCE_GITHUB, SOURCE_TEAMSUI
from dashboard.org.history.filtering import ActivityFilters
from dashboard.org.history.reverting import is_revertible, plan_revert
from dashboard.org.model import Org, Stage
from dashboard.org.wording import format_utc
from dashboard.services import files, history
from dashboard.views.common.http import Request, get_current_url, paginate, render_page
from dashboard.views.editing.submitting import submit
from dashboard.views.files.exports import build_download_response
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.history.entry_display import (
    build_entry_displays,
    build_trends,
    get_entry_title,
)
from dashboard.views.history.owner_check import owner_required

ENTRIES_PER_PAGE = 30
ACTIONS_PER_PAGE = 10


@require_GET
@owner_required()
def timeline(request: Request, org: Org) -> HttpResponse:
    """Show the History tab, and mark the changes that it shows in full as seen by this owner."""
    org_history, now = history.get_history(org.id), timezone.now()
    actions = Paginator(history.list_actions(org.id), ACTIONS_PER_PAGE)
    can_record = history.has_history_scopes(request.sign_in.scopes)
    context: dict[str, object] = {
        "title": "History",
        "kept": org_history,
        "actions": actions.get_page(request.GET.get("log_page")),
        "days": settings.HISTORY_DAYS,
        "cannot_keep": "" if can_record else history.CLASSIC_TOKEN_REQUIRED,
    }
    if org_history is None:
        return render_page(request, "history/off.html", context, partials=["region"])
    wanted = ActivityFilterForm(request.GET).wanted()
    shown = paginate(request, history.filter_entries(org_history, org, wanted), ENTRIES_PER_PAGE)
    if "X-Update" not in request.headers:
        whole = [item.key for item in shown if len(item.diffs) == len(item.entry.lines)]
        history.mark_seen(org_history, request.sign_in.account, whole)
    checkpoints = history.list_checkpoints(org_history)
    first, last = checkpoints.first(), checkpoints.last()
    context |= {
        "page": shown,
        "rows": build_entry_displays(org, org_history, list(shown)),
        "filtered": wanted != ActivityFilters(),
        "sources": {SOURCE_TEAMSUI: "Made in teamsui", SOURCE_GITHUB: "Made on GitHub"},
        "first": first,
        "one_time": first and last and format_utc(first.at) == format_utc(last.last_at),
        "last": last,
        "overdue": org_history.on and last and now - last.last_at > files.MAX_CHECKPOINT_GAP,
        "trends": lambda: build_trends(org_history),
    }
    return render_page(request, "history/timeline.html", context, partials=["region", "rows"])


@require_GET
@owner_required()
def export(request: Request, org: Org, file_format: str) -> HttpResponseBase:
    """Download the filtered timeline as a file."""
    if file_format not in FORMATS:
        raise Http404
    wanted = ActivityFilterForm(request.GET).wanted()
    file = files.export_history(history.require_history(org.id), org, wanted, file_format)
    return build_download_response(file)


@require_GET
@owner_required(Stage.OUTLINE)
def audit(request: Request, org: Org) -> HttpResponseBase:
    """Download the auditor's workbook for the requested period."""
    wanted, login = ActivityFilterForm(request.GET).wanted(), request.sign_in.account.login
    file = files.export_audit_workbook(history.require_history(org.id), wanted, login)
    return build_download_response(file)


@require_POST
@owner_required(Stage.COMPLETE)
def revert(request: Request, org: Org, reading_id: int, position: int) -> HttpResponse:
    """Preview the edits that revert a change made on GitHub."""
    origin = get_current_url(request, reverse("history", args=[org.login]))
    org_history = history.require_history(org.id)
    entry = history.find_entry(org_history, reading_id, position)
    if entry is None or not is_revertible(entry):
        raise PageNotFound("That change was not found or cannot be reverted. Reload the page.")
    others = history.list_related_diffs(org_history, entry.lines)
    plan = plan_revert(org, entry, others, timezone.now())
    if not plan.edits:
        messages.warning(request, " ".join(["Nothing can be reverted.", *plan.notes]))
        return HttpResponseRedirect(origin)
    title = f"Revert “{get_entry_title(entry, entry.lines)}”"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)
