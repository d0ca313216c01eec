"""Template tags that stamp a form, tie its names to ids, and fill it in again."""

from typing import Any
from urllib.parse import unquote

from django import template
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dashboard.forms.end_time import END_TIME_CHOICES
from dashboard.forms.identity import shown_entry
from dashboard.views.editing import form_stamps, pickers, typed_forms

register = template.Library()


@register.simple_tag(takes_context=True)
def csrf_token(context: Any) -> SafeString:
    """Django's own, with the stamp beside it, so that no form can be written without one."""
    stamp = form_stamps.issue(context["request"])
    stamped = _hidden({form_stamps.FIELD: stamp} if stamp else {})
    return format_html("{}{}", CsrfTokenNode().render(context), stamped)


@register.simple_tag
def identified(field: str, value: object, shown_id: object) -> SafeString:
    """A hidden field that names something, with the id of what the page means by it."""
    return _hidden({field: value, f"{field}_shown": shown_entry(str(value), shown_id)})


@register.simple_tag(takes_context=True)
def add_box(context: Any, picker: pickers.Picker, action: str) -> dict[str, Any]:
    """An add box's picker, and what was typed in it if that could not be sent."""
    typed = typed_forms.take(context["request"], unquote(action.partition("?")[0]))
    team = context.get("team")
    field, subject_id = ("team", team.id) if team else ("subject_id", context.get("subject_id"))
    # A row's click has the same action, and the address may have passed to another since.
    if typed and ("add" not in typed or typed.get(field) not in (None, str(subject_id))):
        typed = None
    picker = pickers.as_typed(context["org"], picker, typed)
    return {"picker": picker, "typed": typed, "end_times": END_TIME_CHOICES}


def _hidden(fields: dict[str, object]) -> SafeString:
    return format_html_join("", '<input type="hidden" name="{}" value="{}">', fields.items())
