"""Downloads of the organization's current teams and access."""

from django.http import Http404, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import parse_filters
from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.model import Org
from dashboard.services import files, snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import run_with_loading


def build_download_response(file: files.Export) -> StreamingHttpResponse:
    response = StreamingHttpResponse(file.chunks, content_type=file.content_type)
    response["Content-Disposition"] = content_disposition_header(True, file.filename) or ""
    return response


@require_GET
def export(request: Request, org: str, kind: str, file_format: str) -> HttpResponseBase:
    """Download an export of the organization's current teams, members or access."""
    check_export_exists(kind, file_format)
    request.snapshot = snapshots.open_snapshot(request.sign_in, org)
    whole = snapshots.wait_for_full_sync(request.snapshot)

    def respond(org: Org) -> HttpResponseBase:
        filters = parse_filters(org, request.GET, name_means=get_search_target(request, kind))
        wanted = files.get_export_needs(org, kind, filters)
        lazy_loading.load_for_download(request, wanted, "this export")
        return build_download_response(files.export_org(org, kind, file_format, filters))

    request.org = whole
    try:
        return run_with_loading(request, whole, respond)
    except (RateLimited, Unavailable) as error:
        raise snapshots.SyncIncomplete(f"Some data could not be loaded. {error}") from None


def check_export_exists(kind: str, file_format: str) -> None:
    """Raise a 404 error unless this kind of export exists in this format."""
    formats = ["yaml"] if kind == files.PERIBOLOS else FORMATS
    if kind not in files.EXPORT_KINDS or file_format not in formats:
        raise Http404


def get_search_target(request: Request, kind: str) -> str:
    """Return what the `name` parameter searches for in this export: "repo", "team" or "person"."""
    if "repo" in request.GET:  # A repository's page searches teams and people.
        return "team" if kind == "grants" else "person"
    return "person" if kind == "members" or request.GET.get("search") == "people" else "repo"
