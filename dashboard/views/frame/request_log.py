"""Middleware that answers the health check, and gives each request an ID and a log line."""

import logging
import time
import uuid
from collections.abc import Callable
from urllib.parse import quote

from django.http import HttpResponse, JsonResponse

from dashboard.services import operations
from dashboard.views.common.http import Request
from teamsui import logs

logger = logging.getLogger("teamsui.requests")


class OperationsMiddleware:
    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self._get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        # Answer before the host name is validated, because probes connect by IP address.
        if request.path == "/healthz":
            return _render_health_check()
        request.id = uuid.uuid4().hex[:12]
        context, started = logs.request_id.set(request.id), time.monotonic()
        try:
            response = self._get_response(request)
            who = request.sign_in.account.login if hasattr(request, "sign_in") else "-"
            # The query is left out: it can hold a sign-in code, or what someone searched for.
            logger.info(
                "%s %s %s %s %.0f ms",
                who,
                request.method,
                quote(request.path),
                response.status_code,
                1000 * (time.monotonic() - started),
            )
        finally:
            logs.request_id.reset(context)
        response["X-Request-ID"] = request.id
        return response


def _render_health_check() -> HttpResponse:
    report = operations.check_health()
    status = 200 if set(report.values()) == {"ok"} else 503
    return JsonResponse(report, status=status, headers={"Cache-Control": "no-store"})
