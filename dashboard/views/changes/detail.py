"""One change's page: its preview, progress and results, with undo, retry and cancel."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from dashboard.exchange.exports.tables import Table
from dashboard.forms.fields import ReasonForm
from dashboard.models import Change, ChangeRow
from dashboard.org.access import permissions
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.services import changes, files
from dashboard.services.changes import PENDING
from dashboard.views.changes.remaining_access import find_remaining_access
from dashboard.views.common import links
from dashboard.views.common.http import (
    Request,
    get_current_url,
    paginate,
    redirect_full_page,
    render_page,
)
from dashboard.views.editing.previews import build_broken_lines_context, build_preview_context
from dashboard.views.editing.submitting import (
    WATCHING_KEY,
    get_url_after_change,
    reject,
    respond_with_result,
    submit,
)
from dashboard.views.files.exports import build_download_response
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import org_view


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    if change.state == Change.State.DRAFT:
        # A read since the draft was made may lack details that it was made with.
        if (request.snapshot.read_at or change.created_at) > change.created_at:
            lazy_loading.load_for_preview(request, org, (row.edit for row in change.rows.all()))
        preview = changes.preview_draft(change, org)
        if request.method == "GET":
            return render(
                request, "editing/preview.html", build_preview_context(request, change, preview)
            )
        if changes.needs_another_look(change, preview, request.POST.get("previewed")):
            messages.warning(
                request,
                "Nothing was changed, because the effect is no longer the one that you saw. "
                "Check this preview, then confirm again.",
            )
            if (why := ReasonForm(request.POST)).is_valid():
                changes.add_reason(change, why.cleaned_data["reason"])
            return redirect_full_page(request, links.change_url(change))
        if not preview.confirmed_by(request.POST.get("org", "")):
            messages.error(request, f"Nothing was changed. Type {org.login} to confirm.")
            return redirect_full_page(request, links.change_url(change))
        typed = request.POST.get("login", "").strip().removeprefix("@")
        if preview.leaver and typed.lower() != preview.leaver.login.lower():
            messages.error(request, f"Nothing was changed. Type {preview.leaver.login} to confirm.")
            return redirect_full_page(request, links.change_url(change))
        why = ReasonForm(request.POST)
        if not why.is_valid():
            return reject(request, why, links.change_url(change))
        changes.confirm(
            change, preview, why.cleaned_data["reason"] if "reason" in why.data else None
        )
    watched = request.session.get(WATCHING_KEY) == str(change.id)
    if request.method == "POST" or (watched and change.state == Change.State.FINISHED):
        request.session.pop(WATCHING_KEY, None)
        return respond_with_result(request, change)
    return render_page(
        request, "changes/detail.html", _progress(request, org, change), partials=["progress"]
    )


@require_POST
@org_view()
def undo(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    org = changes.apply_unconfirmed_edits(change, org)
    return submit(
        request,
        org,
        changes.undo_plan(change, org),
        origin=get_current_url(request, links.change_url(change)),
        title=f"Undo “{change.title}”",
        always_preview="quick" not in request.POST,
        undoes=change,
    )


@require_POST
@org_view()
def retry(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    if change.ends_access:  # Its expiry may have changed since. That page retries it.
        return HttpResponseRedirect(reverse("expiries", args=[org.login]))
    if change.rows.filter(request__isnull=False).exists():  # Those are open, to approve again.
        return HttpResponseRedirect(reverse("requests", args=[org.login]))
    plan = Plan(changes.retry_edits(change, org))
    origin = change.origin_url or links.change_url(change)
    carried = {name: getattr(change, name) for name in ("title", "leaver_data", "to_do", "reopens")}
    return submit(request, org, plan, origin=origin, always_preview=True, **carried)


@require_POST
@org_view()
def cancel(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    if change.account_id != request.sign_in.account_id and (
        reason := permissions.cannot_write(org)
    ):
        messages.error(request, reason)
    else:
        changes.cancel(change)
    request.session.pop(WATCHING_KEY, None)
    return HttpResponseRedirect(links.change_url(change))


@require_POST
@org_view()
def explain(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change, why = _find(request, org, change_id), ReasonForm(request.POST)
    if change.account_id != request.sign_in.account_id:
        messages.error(request, "Only the person who made a change can add its reason.")
    elif not why.is_valid():
        return reject(request, why, links.change_url(change))
    else:
        changes.add_reason(change, why.cleaned_data["reason"])
    return HttpResponseRedirect(links.change_url(change))


@require_GET
@org_view()
def download_broken_lines(request: Request, org: Org, change_id: UUID) -> HttpResponseBase:
    """Download every CODEOWNERS line that a change breaks. Its page shows only the first."""
    change, slugs = _find(request, org, change_id), None
    if change.state == Change.State.DRAFT:
        preview = changes.preview_draft(change, org)
        org, lines, slugs = preview.after, preview.breakage.lines, preview.breakage.likely_slugs
    else:
        lines = [line for line in change.broken_lines if line.is_broken(org)]
    rows = (
        (x.repo_name, x.path, str(x.line.number), x.line.text, x.why, x.corrected(org, slugs))
        for x in lines
    )
    columns = ("repo", "path", "line", "text", "why", "corrected")
    return build_download_response(
        files.export_table(org, Table("codeowners", columns, rows), "csv")
    )


def _progress(request: Request, org: Org, change: Change) -> dict[str, object]:
    undos = changes.visible_to(request.sign_in, org).filter(undoes=change)
    counts = dict(change.rows.order_by().values_list("result").annotate(Count("id")))
    result = request.GET.get("result")
    rows = change.rows.select_related("request__account")
    shown = paginate(request, rows.filter(result=result) if result in counts else rows)
    finished, took_effect = change.state == Change.State.FINISHED, ChangeRow.Result.DONE in counts
    undoable = change.rows.filter(changes.UNDOABLE)
    removed = undoable.filter(edit_data__type="remove_from_org", edit_data__invited=False)
    lines = [line for line in change.broken_lines if line.is_broken(org)]
    return {
        "title": change.title,
        "change": change,
        "page": shown,
        "total": sum(counts.values()),
        "finished": sum(count for result, count in counts.items() if result not in PENDING),
        "counts": [(result, counts[result]) for result in ChangeRow.Result if result in counts],
        "can_undo": undoable.exists() and not removed.exists(),
        "left": find_remaining_access(request, change) if finished else None,
        "broken": build_broken_lines_context(org, lines) if finished and took_effect else None,
        "undone_by": undos.filter(rows__result__in=[ChangeRow.Result.DONE, ChangeRow.Result.NOTED])
        .order_by("created_at")
        .last(),
        "retryable": sum(counts.get(result, 0) for result in changes.RETRYABLE),
        "onward_url": lambda: get_url_after_change(request, change, list(change.rows.all()[:50])),
    }


def _find(request: Request, org: Org, change_id: UUID) -> Change:
    change = changes.visible_to(request.sign_in, org).filter(id=change_id).first()
    if change is None:
        raise PageNotFound("There is no such change that you can see. Previews are kept for a day.")
    return change
