"""Downloads."""

from django.http import Http404, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import read_filters
from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.model import Org
from dashboard.services import files, snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame import details
from dashboard.views.frame.admission import with_details


@require_GET
def export(request: Request, org: str, kind: str, file_format: str) -> HttpResponseBase:
    formats = ["yaml"] if kind == files.PERIBOLOS else FORMATS
    if kind not in files.EXPORT_KINDS or file_format not in formats:
        raise Http404
    request.snapshot = snapshots.open_snapshot(request.sign_in, org)
    whole = snapshots.whole_once_read(request.snapshot)
    name_means = "person" if kind == "members" or request.GET.get("search") == "people" else "repo"
    if "repo" in request.GET:  # On a repository's page the search box finds teams and people.
        name_means = "team" if kind == "grants" else "person"

    def respond(org: Org) -> HttpResponseBase:
        filters = read_filters(org, request.GET, name_means=name_means)
        details.require_for_script(request, files.export_needs(org, kind, filters), "this export")
        return download(files.export(org, kind, file_format, filters))

    request.org = whole
    try:
        return with_details(request, whole, respond)
    except (RateLimited, Unavailable) as error:
        raise snapshots.Incomplete(f"Some details could not be read. {error}") from None


def download(file: files.Export) -> StreamingHttpResponse:
    response = StreamingHttpResponse(file.chunks, content_type=file.content_type)
    response["Content-Disposition"] = content_disposition_header(True, file.filename) or ""
    return response
