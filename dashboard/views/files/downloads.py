"""Builds the HTTP response for a file download."""

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from dashboard.services import files


def build_download_response(file: files.Export) -> StreamingHttpResponse:
    response = StreamingHttpResponse(file.chunks, content_type=file.content_type)
    response["Content-Disposition"] = content_disposition_header(True, file.filename) or ""
    return response
