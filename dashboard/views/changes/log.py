"""The change log."""

from django.db.models import QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase
from django.views.decorators.http import require_GET

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import ActivityFilterForm
from dashboard.models import ChangeRow
from dashboard.org.model import Org, Stage
from dashboard.services import changes, files
from dashboard.views.common.http import Request, paginate, render_page
from dashboard.views.files.exports import build_download_response
from dashboard.views.frame.org_views import org_view

FILTERS = ("login", "team", "repo", "from", "to")
CHANGES_PER_PAGE = 30
ROWS_OF_EACH = 10


@require_GET
@org_view(Stage.OUTLINE)
def log(request: Request, org: Org) -> HttpResponse:
    rows = _rows(request, org)
    shown = paginate(request, changes.changes_in(rows), CHANGES_PER_PAGE)
    context = {
        "title": "Activity",
        "page": shown,
        "groups": changes.group_by_change(rows, list(shown), ROWS_OF_EACH),
        "filtered": any(request.GET.get(key) for key in FILTERS),
    }
    return render_page(request, "changes/log.html", context, partials=["region", "rows"])


@require_GET
@org_view(Stage.OUTLINE)
def export(request: Request, org: Org, file_format: str) -> HttpResponseBase:
    if file_format not in FORMATS:
        raise Http404
    return build_download_response(
        files.export_table(org, changes.log_table(_rows(request, org)), file_format)
    )


def _rows(request: Request, org: Org) -> QuerySet[ChangeRow]:
    return changes.log_rows(request.sign_in, org, ActivityFilterForm(request.GET).wanted())
