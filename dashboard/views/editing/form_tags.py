"""Template tags for forms: hidden fields, add boxes, pickers and role buttons."""

from typing import Any
from urllib.parse import unquote

from django.template import Context, Library
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dashboard.forms.fields import EXPIRY_CHOICES
from dashboard.forms.lookups import format_pinned_name
from dashboard.org.model import Team
from dashboard.views.common.components import Values, make_component_decorator, with_site_variables
from dashboard.views.editing import form_stamps, pickers, unsent_forms
from dashboard.views.editing.pickers import AddBox, Picker
from dashboard.views.editing.role_rows import ProjectRow, RepoRow

register = Library()
component = make_component_decorator(register)


@register.simple_tag(takes_context=True)
def csrf_token(context: Any) -> SafeString:
    """Render Django's CSRF field and the form stamp, so that every form has both."""
    stamp = form_stamps.issue(context["request"])
    stamped = _hidden({form_stamps.FIELD: stamp} if stamp else {})
    return format_html("{}{}", CsrfTokenNode().render(context), stamped)


@register.simple_tag
def identified(field: str, value: object, shown_id: object) -> SafeString:
    """Render a hidden field with a name, and another with the id that the page showed for it."""
    return _hidden({field: value, f"{field}_shown": format_pinned_name(str(value), shown_id)})


@component
def post_fields(context: Context, *, team: Team | None = None) -> Values:
    """Render the hidden fields of an inline form: the return address and the page's ids."""
    return with_site_variables(context, team=team, subject_id=context.get("subject_id"))


@component
def add_box(context: Context, box: AddBox) -> Values:
    """Render a collapsible "Add" form. It is open and filled in if its last submission failed."""
    typed = unsent_forms.take(context["request"], unquote(box.action.partition("?")[0]))
    team = context.get("team")
    field, subject_id = ("team", team.id) if team else ("subject_id", context.get("subject_id"))
    # A row's click has the same action, and the address may have passed to another since.
    if typed and ("add" not in typed or typed.get(field) not in (None, str(subject_id))):
        typed = None
    return with_site_variables(
        context,
        box=box,
        choices=pickers.refill_picker(context["org"], box.picker(), typed),
        typed=typed,
        is_open=bool(typed) or context["request"].GET.get("open") == box.id,
        end_times=EXPIRY_CHOICES,
        team=team,
        subject_id=context.get("subject_id"),
    )


@component
def picker(context: Context, choices: Picker, *, label: str, placeholder: str) -> Values:
    """Render a search box with a list of options to check."""
    return {"picker": choices, "label": label, "placeholder": placeholder}


@component
def role_buttons(context: Context, row: object, *, subject: str) -> Values:
    """Render a button for each role. `subject` names what the role is on."""
    return {"row": row, "subject": subject}


@component
def remove_button(context: Context, row: object = None, *, subject: str) -> Values:
    """Render a row's Remove button, or an empty space if the viewer may not remove it."""
    return {"row": row, "subject": subject, "refusal": getattr(row, "cannot_remove", "")}


@component
def grant_source(context: Context, row: RepoRow, *, otherwise: str) -> Values:
    """Render where a team's role comes from. `otherwise` is the text for plain direct access."""
    return with_site_variables(context, row=row, source=row.cell.inherited, otherwise=otherwise)


@component
def project_source(context: Context, row: ProjectRow) -> Values:
    """Render where a team's role on a project comes from."""
    return with_site_variables(context, row=row)


def _hidden(fields: dict[str, object]) -> SafeString:
    """Render a hidden input for each name and value."""
    return format_html_join("", '<input type="hidden" name="{}" value="{}">', fields.items())
