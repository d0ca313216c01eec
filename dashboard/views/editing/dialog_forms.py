"""The dialog form that leads to the preview of a merge, split or move."""

from typing import Any

from django.forms import BaseForm
from django.http import HttpResponse, QueryDict

from dashboard.views.common.http import Request, render_dialog
from dashboard.views.editing import unsent_forms


def is_sent(request: Request) -> bool:
    """Whether the form was submitted. A POST with `opening` only opens it with a selection."""
    return request.method == "POST" and "opening" not in request.POST


def get_form_data(request: Request) -> QueryDict:
    """Return the form's data: what was posted, what was saved unsent, or the query string."""
    if request.method == "POST":
        return request.POST
    return unsent_forms.take(request, request.path) or request.GET


def render_dialog_form(
    request: Request, form: BaseForm, fields: str, *, title: str, origin: str, **context: Any
) -> HttpResponse:
    """Render the dialog. `fields` is the template with the form's own fields."""
    errors = (e for found in form.errors.values() for e in found) if is_sent(request) else ()
    context |= {
        "title": title,
        "fields": fields,
        "origin": origin,
        "typed": form.data,
        "problems": [] if context.get("barred") else list(errors),
    }
    return render_dialog(
        request, "editing/job.html", context, status=422 if is_sent(request) else 200
    )
