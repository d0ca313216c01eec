"""A small form, in a dialog, that leads to the preview of a whole job."""

from typing import Any

from django.forms import BaseForm
from django.http import HttpResponse, QueryDict

from dashboard.views.common.http import Request, in_dialog
from dashboard.views.editing import typed_forms


def is_sent(request: Request) -> bool:
    """A list of ticked things posts too, with `opening`, only to bring up the form."""
    return request.method == "POST" and "opening" not in request.POST


def typed(request: Request) -> QueryDict:
    if request.method == "POST":
        return request.POST
    return typed_forms.take(request, request.path) or request.GET


def ask(
    request: Request, form: BaseForm, fields: str, *, title: str, origin: str, **context: Any
) -> HttpResponse:
    """`fields` is the template of what is particular to the job."""
    errors = (e for found in form.errors.values() for e in found) if is_sent(request) else ()
    context |= {
        "title": title,
        "fields": fields,
        "origin": origin,
        "typed": form.data,
        "problems": [] if context.get("barred") else list(errors),
    }
    return in_dialog(request, "editing/job.html", context, status=422 if is_sent(request) else 200)
