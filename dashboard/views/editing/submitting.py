"""Submits a view's edits for preview or applies them, and shows the forms that lead to that."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.urls import reverse
from django_htmx.http import reswap, retarget
from msgspec.structs import replace

from dashboard.forms.fields import ReasonForm
from dashboard.models import Change, ChangeRow
from dashboard.org.edits import CreateTeam, Edit, SetCollaboratorRole, SetRepoRole
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.wording import to_past_tense
from dashboard.services import access_requests, changes, snapshots
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_browser_url, redirect_full_page, render_dialog
from dashboard.views.editing import unsent_forms
from dashboard.views.editing.previews import MOST_SHOWN, build_preview_context
from dashboard.views.frame import lazy_loading
from dashboard.views.grid import pagination

# A longer change ends on its own page, where each row's result can be read.
MOST_ROWS_FOR_A_NOTICE = 10
# The change that this browser confirmed, and is to be led on from when it finishes.
WATCHING_KEY = "watching"


def submit(
    request: Request,
    org: Org,
    plan: Plan,
    *,
    origin: str,
    title: str = "",
    keep_form: bool = False,
    previewed: bool = False,
    always_preview: bool = False,
    **fields: Any,
) -> HttpResponse:
    """Apply one low-risk edit at once, or show a preview of anything else."""
    why = ReasonForm(request.POST)
    if not why.is_valid():
        return reject(request, why, origin)
    plan = replace(
        plan, notes=[*plan.notes, *lazy_loading.load_for_preview(request, org, plan.edits)]
    )
    preview = changes.build_preview(org, plan.edits)
    if not (preview.accepted or (always_preview and preview.steps)):
        reasons = dict.fromkeys(step.refusal.reason for step in preview.steps if step.refusal)
        said = [*reasons][:3] or ["There was nothing to change.", *plan.notes]
        messages.warning(request, " ".join(said))
        return HttpResponseRedirect(origin)
    if undone := fields.get("undoes"):
        me = request.sign_in.account
        fields["reopens"] = access_requests.plan_reopening(
            me, undone, preview, plan.rebuilt_team_ids
        )
    change = changes.create_draft(
        request.sign_in,
        preview,
        title=title,
        origin_url=origin,
        origin_form=unsent_forms.for_change(request, own_page=keep_form),
        notes=plan.notes,
        reason=why.cleaned_data["reason"],
        **fields,
    )
    needs_review = always_preview or plan.notes or _adds_by_lowering(request, plan.edits)
    if previewed or (preview.can_apply_at_once and not needs_review):
        changes.confirm_draft(change, preview)
        if preview.breakage.not_checked and not previewed:
            messages.info(request, " ".join(preview.breakage.not_checked))
        return respond_with_result(request, change)
    if not request.htmx or len(preview.steps) > MOST_SHOWN:
        return _redirect_to_change(request, change)
    return render_dialog(
        request, "editing/preview.html", build_preview_context(request, change, preview)
    )


def _adds_by_lowering(request: Request, edits: Sequence[Edit]) -> bool:
    """Whether an "Add" form, whose default is Read, is about to lower an existing role."""
    return "add" in request.POST and any(
        isinstance(edit, SetRepoRole | SetCollaboratorRole) and edit.lowers for edit in edits
    )


def reject(request: Request, form: BaseForm, origin: str) -> HttpResponse:
    """Show an inline form's errors as a message. With htmx, the page stays as it is."""
    reasons = " ".join(str(error) for errors in form.errors.values() for error in errors)
    if request.htmx and not request.POST.get("seen"):
        notice = {"message": reasons, "level": "error"}
        response = render(request, "frame/toast.html", notice, status=422)
        return reswap(retarget(response, "#toasts"), "innerHTML")
    messages.error(request, reasons)
    return HttpResponseRedirect(origin)


def respond_with_result(request: Request, change: Change) -> HttpResponse:
    """Respond after a change was confirmed: with its result, or with its progress page."""
    rows = list(change.rows.all()[: MOST_ROWS_FOR_A_NOTICE + 1])
    if change.state != Change.State.FINISHED:
        request.session[WATCHING_KEY] = str(change.id)
    if change.state != Change.State.FINISHED or len(rows) > MOST_ROWS_FOR_A_NOTICE:
        return _redirect_to_change(request, change)
    if change.leaver or (change.broken_line_data and any(row.succeeded for row in rows)):
        return _redirect_to_change(request, change)  # That page says what is left to do.
    first = rows[0]
    if all(row.succeeded for row in rows):
        _add_success_message(request, change, rows)
        destination = get_url_after_change(request, change, rows)
    elif any(row.result == ChangeRow.Result.PARTIAL for row in rows):
        return _redirect_to_change(request, change)  # That page offers to finish it or undo it.
    elif unsent_forms.has_own_page(change) and not any(row.succeeded for row in rows):
        destination = f"{change.origin_url}?resume={change.id}"
    elif len(rows) == 1:
        doubtful = first.result == ChangeRow.Result.UNCONFIRMED
        scheduled = doubtful and getattr(first.edit, "until", None)
        (messages.warning if doubtful else messages.error)(
            request,
            first.message + (" The expiration is scheduled either way." if scheduled else ""),
        )
        destination = get_url_after_change(request, change, rows)
    else:
        return _redirect_to_change(request, change)
    in_place = request.htmx.target != "progress" and destination == get_browser_url(request)
    return (
        HttpResponseRedirect(destination) if in_place else redirect_full_page(request, destination)
    )


def _redirect_to_change(request: Request, change: Change) -> HttpResponse:
    """Redirect to a change's own page, which shows its preview, progress or result."""
    pagination.save_grid_order(request)
    return redirect_full_page(request, links.change_url(change))


def _load_org(request: Request) -> Org | None:
    """Return the viewer's organization with the results of this request's edits in it."""
    snapshot = snapshots.query_snapshots().filter(id=request.snapshot.id).first()
    return snapshots.load(snapshot) if snapshot else None


def get_url_after_change(request: Request, change: Change, rows: Sequence[ChangeRow]) -> str:
    """Return where to go after a change: the original page, the new team, or the team list."""
    org = _load_org(request)
    tree = reverse("teams", args=[change.org_login])
    if org is None:
        return tree
    if deleted := change.rows.filter(
        edit_data__type="delete_team", result__in=ChangeRow.SUCCEEDED
    ).last():
        heir = org.teams.get(deleted.edit_data.get("merged_into") or 0)
        return links.team_url(org, heir) if heir else tree
    if change.leaver and change.leaver.id not in org.people:
        return reverse("people", args=[org.login])
    team = org.teams.get(rows[0].team_id)
    if team and (unsent_forms.has_own_page(change) or isinstance(rows[0].edit, CreateTeam)):
        return links.team_url(org, team)
    if team is None and change.origin_url.startswith(tree):
        return tree
    return change.origin_url or tree


def _add_success_message(request: Request, change: Change, rows: Sequence[ChangeRow]) -> None:
    """Add the message that says a change succeeded, with an Undo link if it can be undone."""
    if all(row.result == ChangeRow.Result.UNCHANGED for row in rows):
        timed = any(getattr(row.edit, "until", None) and not row.only_check for row in rows)
        scheduled = " The expiration is scheduled." if timed else ""
        messages.info(request, f"No change was needed, so nothing was sent to GitHub.{scheduled}")
        return
    org = None if change.undoes_id or change.ends_access else _load_org(request)
    undoable = (
        org and changes.build_preview(org, changes.plan_change_undo(change, org).edits).accepted
    )
    undo_url = reverse("change-undo", args=[change.org_login, change.id]) if undoable else ""
    renames = dict.fromkeys(row.message for row in rows if row.message and not row.only_check)
    messages.success(
        request, " ".join([_describe_success(change, rows), *renames]), extra_tags=undo_url
    )


def _describe_success(change: Change, rows: Sequence[ChangeRow]) -> str:
    """Say in the past tense what a successful change or undo did."""
    if change.undoes_id:
        return "Undone." if rows[1:] else f"Undone. {to_past_tense(rows[0].summary)}"
    return to_past_tense(change.title)


def is_sent(request: Request) -> bool:
    """Whether a dialog form was submitted. A POST with `opening` only opens it, filled in."""
    return request.method == "POST" and "opening" not in request.POST


def get_form_data(request: Request) -> QueryDict:
    """Return the form's data: what was posted, what was saved unsent, or the query string."""
    if request.method == "POST":
        return request.POST
    return unsent_forms.take(request, request.path) or request.GET


def render_dialog_form(
    request: Request, form: BaseForm, fields: str, *, title: str, origin: str, **context: Any
) -> HttpResponse:
    """Render the dialog that sets up a merge, split or move. `fields` is its inputs' template."""
    errors = (e for found in form.errors.values() for e in found) if is_sent(request) else ()
    context |= {
        "title": title,
        "fields": fields,
        "origin": origin,
        "typed": form.data,
        "problems": [] if context.get("barred") else list(errors),
    }
    return render_dialog(
        request, "editing/job.html", context, status=422 if is_sent(request) else 200
    )
