"""Error pages. For an htmx request, the message appears as a toast on the current page."""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import REASON_NO_CSRF_COOKIE
from django.shortcuts import render
from django.template.loader import render_to_string
from django_htmx.http import push_url, reswap, retarget

from dashboard.views.common.http import Request
from dashboard.views.frame import session_recovery


class PageNotFound(Exception):
    """Raised when something named in the URL does not exist. The message is shown to the user."""


def render_error(
    request: HttpRequest,
    title: str,
    message: str,
    *,
    status: int,
    url: str = "",
    to_history: bool = False,
) -> HttpResponse:
    """Render an error page, or an error toast for an htmx request."""
    context = {"title": title, "message": message, "url": url, "retry": status >= 429}
    context["to_history"] = to_history
    if status in (400, 404) and "/export/" not in request.path:
        context |= {"another_day": "at" in request.GET, "subject_id": request.GET.get("id", "")}
    if request.headers.get("HX-Request"):
        notice = render_to_string("frame/toast.html", {**context, "level": "error"})
        response = retarget(HttpResponse(notice, status=status), "#toasts")
        return push_url(reswap(response, "innerHTML"), False)
    return render(request, "frame/problem.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = (
        "The request was too large or malformed, or it used a host name that this server "
        "does not accept."
    )
    return render_error(request, "Bad request", message, status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return render_error(request, "Not found", "There is no page at this address.", status=404)


def csrf_failure(request: Request, reason: str = "") -> HttpResponse:
    # Django checks the token only after the origin check has passed.
    outdated = reason == REASON_NO_CSRF_COOKIE or reason.endswith("incorrect.")
    if outdated and (back_to_the_form := session_recovery.recover_outdated_form(request)):
        return back_to_the_form
    message = "Nothing was changed. Make sure cookies are allowed, then reload the form and retry."
    return render_error(request, "That form has expired", message, status=403)


def server_error(request: HttpRequest) -> HttpResponse:
    context = {
        "title": "Something went wrong",
        "message": "teamsui had an internal error. Try again. The server log has the cause.",
        "request_id": getattr(request, "id", ""),
    }
    # Render without the request, to avoid the database, which may have caused the error.
    return HttpResponse(render_to_string("frame/problem.html", context), status=500)
