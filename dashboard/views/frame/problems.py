"""Error pages. An htmx request gets the same words as a notice over the page it came from."""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import REASON_NO_CSRF_COOKIE
from django.shortcuts import render
from django.template.loader import render_to_string
from django_htmx.http import push_url, reswap, retarget

from dashboard.views.common.http import Request
from dashboard.views.frame import interruptions


class Missing(Exception):
    """Something named in an address is not there. The message is for the reader."""


def problem(
    request: HttpRequest,
    title: str,
    message: str,
    *,
    status: int,
    url: str = "",
    to_history: bool = False,
) -> HttpResponse:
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
        "The request was too large or malformed, or it used an address that this installation "
        "does not answer to."
    )
    return problem(request, "Bad request", message, status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return problem(request, "Not found", "There is no page at this address.", status=404)


def csrf_failure(request: Request, reason: str = "") -> HttpResponse:
    # Django looks at the token only once the request's origin has passed.
    outdated = reason == REASON_NO_CSRF_COOKIE or reason.endswith("incorrect.")
    if outdated and (back_to_the_form := interruptions.outdated_form(request)):
        return back_to_the_form
    message = "Nothing was changed. Go back, reload the page and try again, with cookies allowed."
    return problem(request, "That form has expired", message, status=403)


def server_error(request: HttpRequest) -> HttpResponse:
    context = {
        "title": "Something went wrong",
        "message": "teamsui met an error of its own. Try again. Its log has the cause.",
        "request_id": getattr(request, "id", ""),
    }
    # Without the request, so that nothing here touches a database that may be the cause.
    return HttpResponse(render_to_string("frame/problem.html", context), status=500)
