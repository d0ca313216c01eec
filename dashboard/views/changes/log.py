"""The change log."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from django.db.models import Case, Count, QuerySet, When, Window
from django.db.models.functions import RowNumber
from django.http import Http404, HttpResponse, HttpResponseBase
from django.views.decorators.http import require_GET

from dashboard.exchange.exports.tables import Row, Table
from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import ActivityFilterForm
from dashboard.models import Change, ChangeRow
from dashboard.org.model import Org, Stage
from dashboard.services import changes, files
from dashboard.views.common.http import Request, paginate, render_page
from dashboard.views.files.exports import build_download_response
from dashboard.views.frame.org_views import org_view

FILTERS = ("login", "team", "repo", "from", "to")
CHANGES_PER_PAGE = 30
ROWS_OF_EACH = 10
COLUMNS = (
    *("time", "by", "team", "repo", "login", "edit", "before", "after", "result", "message"),
    *("reason", "asked_by", "asked_because"),
)


@require_GET
@org_view(Stage.OUTLINE)
def log(request: Request, org: Org) -> HttpResponse:
    """Show the log of changes made through teamsui, with filters."""
    rows = _query_filtered_log(request, org)
    found = Change.objects.filter(id__in=rows.order_by().values("change_id"))
    newest_first = found.select_related("account").order_by("-created_at", "id")
    shown = paginate(request, newest_first, CHANGES_PER_PAGE)
    context = {
        "title": "Activity",
        "page": shown,
        "groups": _group_by_change(rows, list(shown)),
        "filtered": any(request.GET.get(key) for key in FILTERS),
    }
    return render_page(request, "changes/log.html", context, partials=["region", "rows"])


@require_GET
@org_view(Stage.OUTLINE)
def export(request: Request, org: Org, file_format: str) -> HttpResponseBase:
    """Download the filtered change log as a file."""
    if file_format not in FORMATS:
        raise Http404
    rows = _query_filtered_log(request, org).iterator()
    table = Table("changes", COLUMNS, map(_format_for_export, rows))
    return build_download_response(files.export_table(org, table, file_format))


def _query_filtered_log(request: Request, org: Org) -> QuerySet[ChangeRow]:
    """Return the logged edits that the viewer may see and that match the URL's filters."""
    return changes.query_log(request.sign_in, org, ActivityFilterForm(request.GET).wanted())


def _group_by_change(
    found: QuerySet[ChangeRow], shown: Sequence[Change]
) -> list[tuple[Change, list[ChangeRow], int]]:
    """Return each change with its first few matching edits, failures first, and how many follow."""
    succeeded = Case(When(result__in=ChangeRow.SUCCEEDED, then=1), default=0)
    ranked = found.filter(change__in=[change.id for change in shown]).annotate(
        place=Window(RowNumber(), partition_by="change_id", order_by=[succeeded, "position"]),
        matching=Window(Count("id"), partition_by="change_id"),
    )
    rows: dict[UUID, list[ChangeRow]] = defaultdict(list)
    counts = {}
    for row in ranked.filter(place__lte=ROWS_OF_EACH):
        rows[row.change_id].append(row)
        counts[row.change_id] = row.matching
    return [(c, rows[c.id], counts[c.id] - len(rows[c.id])) for c in shown if c.id in rows]


def _format_for_export(row: ChangeRow) -> Row:
    """Return a logged edit's value for each of the export's columns."""
    change, differences = row.change, row.differences
    labeled = [(f"{d.label}: " if differences[1:] else "", d) for d in differences]
    before = "; ".join(label + d.before for label, d in labeled if d.before)
    after = "; ".join(label + d.after for label, d in labeled if d.after)
    time = (row.finished_at or change.created_at).isoformat(timespec="seconds")
    edit = (row.team_name, row.repo_name, row.login, row.summary, before, after)
    asked = (row.request.account.login, row.request.reason) if row.request else ("", "")
    return (time, change.account.login, *edit, row.result, row.message, change.reason, *asked)
