"""One change's page: its preview, progress and results, with undo, retry and cancel."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Count, Max
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from dashboard.exchange.exports.tables import Table
from dashboard.forms.fields import ReasonForm
from dashboard.models import Change, ChangeRow
from dashboard.org.access import permissions, unknowns
from dashboard.org.model import Org
from dashboard.org.planning.offboarding import describe_remaining_access
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import Preview
from dashboard.org.updates import needs
from dashboard.services import changes, files, snapshots
from dashboard.views.common import http, links
from dashboard.views.common.http import Request
from dashboard.views.editing import submitting
from dashboard.views.editing.previews import build_broken_lines_context, build_preview_context
from dashboard.views.editing.submitting import WATCHING_KEY, reject, respond_with_result, submit
from dashboard.views.files.exports import build_download_response
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import org_view


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    """Show a change's preview, progress or results. A POST confirms a draft."""
    change = _get_change_or_404(request, org, change_id)
    if change.state == Change.State.DRAFT:
        # A sync since the draft was made may lack on-demand data that it was made with.
        if (request.snapshot.read_at or change.created_at) > change.created_at:
            lazy_loading.load_for_preview(request, org, (row.edit for row in change.rows.all()))
        preview = changes.preview_draft(change, org)
        if request.method == "GET":
            context = build_preview_context(request, change, preview)
            return render(request, "editing/preview.html", context)
        if refusal := _confirm_draft(request, org, change, preview):
            return refusal
    watched = request.session.get(WATCHING_KEY) == str(change.id)
    if request.method == "POST" or (watched and change.state == Change.State.FINISHED):
        request.session.pop(WATCHING_KEY, None)
        return respond_with_result(request, change)
    context = _build_progress_context(request, org, change)
    return http.render_page(request, "changes/detail.html", context, partials=["progress"])


def _confirm_draft(
    request: Request, org: Org, change: Change, preview: Preview
) -> HttpResponse | None:
    """Apply a draft change, or return a response that says why it cannot be confirmed yet."""
    why, url = ReasonForm(request.POST), links.change_url(change)
    typed_login = request.POST.get("login", "").strip().removeprefix("@")
    if changes.has_unseen_effects(change, preview, request.POST.get("previewed")):
        messages.warning(
            request,
            "Nothing was changed, because the effect is no longer the one that you saw. "
            "Check this preview, then confirm again.",
        )
        if why.is_valid():
            changes.add_reason(change, why.cleaned_data["reason"])
    elif not preview.confirmed_by(request.POST.get("org", "")):
        messages.error(request, f"Nothing was changed. Type {org.login} to confirm.")
    elif preview.leaver and typed_login.lower() != preview.leaver.login.lower():
        messages.error(request, f"Nothing was changed. Type {preview.leaver.login} to confirm.")
    elif not why.is_valid():
        return reject(request, why, url)
    else:
        reason = why.cleaned_data["reason"] if "reason" in why.data else None
        changes.confirm_draft(change, preview, reason)
        return None
    return http.redirect_full_page(request, url)


@require_POST
@org_view()
def undo(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    """Submit the edits that reverse a logged change."""
    change = _get_change_or_404(request, org, change_id)
    org = changes.apply_unconfirmed_edits(change, org)
    return submit(
        request,
        org,
        changes.plan_change_undo(change, org),
        origin=http.get_current_url(request, links.change_url(change)),
        title=f"Undo “{change.title}”",
        always_preview="quick" not in request.POST,
        undoes=change,
    )


@require_POST
@org_view()
def retry(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    """Preview a new change that repeats the edits of this one that did not succeed."""
    change = _get_change_or_404(request, org, change_id)
    if change.ends_access:  # Its expiry may have changed since. That page retries it.
        return HttpResponseRedirect(reverse("expiries", args=[org.login]))
    if change.rows.filter(request__isnull=False).exists():  # Those are open, to approve again.
        return HttpResponseRedirect(reverse("requests", args=[org.login]))
    plan = Plan(changes.list_edits_to_retry(change, org))
    origin = change.origin_url or links.change_url(change)
    carried = {name: getattr(change, name) for name in ("title", "leaver_data", "to_do", "reopens")}
    return submit(request, org, plan, origin=origin, always_preview=True, **carried)


@require_POST
@org_view()
def cancel(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    """Cancel the edits of a running change that have not been sent yet."""
    change = _get_change_or_404(request, org, change_id)
    is_mine = change.account_id == request.sign_in.account_id
    if not is_mine and (reason := permissions.cannot_write(org)):
        messages.error(request, reason)
    else:
        changes.cancel_change(change)
    request.session.pop(WATCHING_KEY, None)
    return HttpResponseRedirect(links.change_url(change))


@require_POST
@org_view()
def add_reason(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    """Add a reason to one of the viewer's own changes that has none."""
    change, why = _get_change_or_404(request, org, change_id), ReasonForm(request.POST)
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
    change, slugs = _get_change_or_404(request, org, change_id), None
    if change.state == Change.State.DRAFT:
        preview = changes.preview_draft(change, org)
        org, lines, slugs = preview.after, preview.breakage.lines, preview.breakage.likely_slugs
    else:
        lines = [line for line in change.broken_lines if line.is_broken(org)]
    rows = (
        (x.repo_name, x.path, str(x.line.number), x.line.text, x.why, x.corrected(org, slugs))
        for x in lines
    )
    table = Table("codeowners", ("repo", "path", "line", "text", "why", "corrected"), rows)
    return build_download_response(files.export_table(org, table, "csv"))


def _build_progress_context(request: Request, org: Org, change: Change) -> dict[str, object]:
    """Return template context for a confirmed change: its progress, results and what is left."""
    undos = changes.query_visible_changes(request.sign_in, org).filter(undoes=change)
    undos = undos.filter(rows__result__in=[ChangeRow.Result.DONE, ChangeRow.Result.NOTED])
    counts = dict(change.rows.order_by().values_list("result").annotate(Count("id")))
    result = request.GET.get("result")
    rows = change.rows.select_related("request__account")
    shown = http.paginate(request, rows.filter(result=result) if result in counts else rows)
    finished, took_effect = change.state == Change.State.FINISHED, ChangeRow.Result.DONE in counts
    undoable = change.rows.filter(ChangeRow.UNDOABLE)
    removed = undoable.filter(edit_data__type="remove_from_org", edit_data__invited=False)
    lines = [line for line in change.broken_lines if line.is_broken(org)]
    return {
        "title": change.title,
        "change": change,
        "page": shown,
        "total": sum(counts.values()),
        "finished": sum(n for result, n in counts.items() if result not in ChangeRow.PENDING),
        "counts": [(result, counts[result]) for result in ChangeRow.Result if result in counts],
        "can_undo": undoable.exists() and not removed.exists(),
        "remaining": _find_remaining_access(request, change) if finished else None,
        "broken": build_broken_lines_context(org, lines) if finished and took_effect else None,
        "undone_by": undos.order_by("created_at").last(),
        "retryable": sum(counts.get(result, 0) for result in ChangeRow.RETRYABLE),
        "onward_url": lambda: submitting.get_url_after_change(
            request, change, list(change.rows.all()[:50])
        ),
    }


def _get_change_or_404(request: Request, org: Org, change_id: UUID) -> Change:
    change = changes.query_visible_changes(request.sign_in, org).filter(id=change_id).first()
    if change is None:
        raise PageNotFound("There is no such change that you can see. Previews are kept for a day.")
    return change


def _find_remaining_access(request: Request, change: Change) -> dict[str, object] | None:
    """Return the access left to the person whom a change offboarded, syncing first if needed."""
    person, snapshot = change.leaver, request.snapshot
    if person is None:
        return None
    ended = change.rows.aggregate(at=Max("finished_at"))["at"] or change.created_at

    def is_fresh() -> bool:
        return bool(snapshot.whole and snapshot.read_at and snapshot.read_at >= ended)

    may_try = not snapshot.problem or timezone.now() >= snapshot.affordable_at
    if not (is_fresh() or snapshot.reading) and may_try:
        snapshots.refresh(snapshot)
        snapshot = snapshots.query_snapshots().filter(id=snapshot.id).first() or snapshot
    org = snapshots.load(snapshot) if is_fresh() else None
    if org is None:
        return {"person": person, "syncing": not snapshot.problem, "problem": snapshot.problem}
    request.snapshot = snapshot
    lazy_loading.load_if_possible(
        request, needs.for_people_access(org, [person], org.repos), "their remaining access"
    )
    caveats = unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org)
    return {"person": person, "sources": describe_remaining_access(org, person), "caveats": caveats}
