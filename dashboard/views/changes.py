"""The change log, and one change: its preview, its progress and its results."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from dashboard.models import Change
from dashboard.org.model import Org, Stage
from dashboard.services import changes
from dashboard.services.applying import PENDING
from dashboard.views import links
from dashboard.views.editing import conclude, onward_url, submit
from dashboard.views.frame import org_view
from dashboard.views.http import Request, current_page, page, paged
from dashboard.views.previews import preview_context
from dashboard.views.problems import Missing


@require_GET
@org_view(Stage.OUTLINE)
def log(request: Request, org: Org) -> HttpResponse:
    context = {"title": "Changes", "page": paged(request, changes.log(request.sign_in, org))}
    return page(request, "changes/log.html", context, partials=["rows"])


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    if change.state == Change.State.DRAFT:
        preview = changes.preview_of(change, org)
        if request.method == "GET":
            return render(request, "changes/preview.html", preview_context(change, preview))
        changes.confirm(change, preview)
    watched_to_its_end = request.htmx.target == "progress" and change.state == Change.State.FINISHED
    if request.method == "POST" or watched_to_its_end:
        return conclude(request, change)

    shown = paged(request, change.rows.all())
    total = shown.paginator.count
    context = {
        "title": change.title,
        "change": change,
        "page": shown,
        "total": total,
        "finished": total - change.rows.filter(result__in=PENDING).count(),
        "can_undo": bool(changes.undo_edits(list(change.rows.all()))),
        "onward_url": onward_url(request, change, list(shown)),
    }
    return page(request, "changes/detail.html", context, partials=["progress"])


@require_POST
@org_view()
def undo(request: Request, org: Org, change_id: UUID) -> HttpResponse:
    change = _find(request, org, change_id)
    edits = changes.undo_edits(list(change.rows.all()))
    origin = current_page(request, links.change_url(change))
    return submit(request, org, edits, origin=origin, title=f"Undo: {change.title}", undoes=change)


def _find(request: Request, org: Org, change_id: UUID) -> Change:
    change = changes.visible_to(request.sign_in, org).filter(id=change_id).first()
    if change is None:
        raise Missing("There is no such change that you can see. Previews are kept for a day.")
    return change
