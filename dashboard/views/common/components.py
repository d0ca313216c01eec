"""Reusable UI components, as template tags.

Each renders `templates/components/NAME.html`, and sees only its arguments and a few site-wide
variables.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from django import template
from django.template import Context
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import capfirst

from dashboard.forms.fields import MAX_REASON_LENGTH
from dashboard.org.access.access_sources import AccessSource
from dashboard.org.access.unknowns import describe_load_failures
from dashboard.org.model import Certainty
from dashboard.org.roles import any_covers
from dashboard.views.common.tags import icon as render_icon

Values = dict[str, Any]
Component = TypeVar("Component", bound=Callable[..., Values])

# For each kind of export: its title, its contents, and whether it can be imported.
EXPORTS = {
    "teams": ("Teams", "Names, parents and descriptions", True),
    "members": ("Members", "Each team's direct members", True),
    "grants": ("Team access", "Each team's role on each repository", True),
    "collaborators": ("Direct access", "Collaborators and repository invitations", True),
    "access": ("All access", "Each person's role on each repository, and why", False),
    "peribolos": ("Peribolos", "Teams, members and team access in one file", True),
    "changes": ("Log", "This log, with the reasons given", False),
    "history": ("History", "Every change recorded in history", False),
}
FORMATS = [("csv", "CSV"), ("json", "JSON"), ("xlsx", "Excel")]
_SITE_VARIABLES = ("request", "org", "org_login", "snapshot", "github")
_ICONS = {"warning": "alert", "danger": "alert"}

register = template.Library()


def make_component_decorator(library: template.Library) -> Callable[[Component], Component]:
    """Return a decorator that registers a function as an inclusion tag in this template library.

    The tag renders `components/FUNCTION_NAME.html`.
    """

    def add(function: Component) -> Component:
        library.inclusion_tag(f"components/{function.__name__}.html", takes_context=True)(function)
        return function

    return add


component = make_component_decorator(register)


def with_site_variables(context: Context, **values: Any) -> Values:
    """Return the values plus the site-wide template variables, such as `request` and `org`."""
    return {key: context.get(key) for key in _SITE_VARIABLES} | values


def register_plain_component(name: str, *parameters: str, **defaults: object) -> None:
    """Register a template tag that only passes its arguments to `components/NAME.html`.

    `parameters` names the tag's positional arguments, and `defaults` its keyword arguments.
    """

    @register.inclusion_tag(f"components/{name}.html", name=name, takes_context=True)
    def pass_arguments(context: Context, *values: object, **options: object) -> Values:
        if unknown := options.keys() - defaults.keys():
            raise TypeError(f"{name} has no argument {unknown.pop()}")
        positional = dict(zip(parameters, values, strict=True))
        return with_site_variables(context, **positional, **defaults | options)


register_plain_component("person_link", "person", brief=False)
register_plain_component("repo_link", "repo")
register_plain_component("person_badges", "person")
register_plain_component("repo_badges", "repo")
register_plain_component("team_badges", "team")
register_plain_component("result_badge", "row")
register_plain_component("expiry_badge", "when", more_time="")
register_plain_component("role_label", "role", inherited=False)
register_plain_component("differences", "differences")
register_plain_component("dialog_link", "url", "label", about="", look="small")
register_plain_component("history_menu", "url", key="", name_in_url="", subject_id=0)
register_plain_component("not_loaded", "what", reason="")
register_plain_component("pager", "page", key="page", label="")
register_plain_component("field_errors", "field")
register_plain_component("form_errors", "form")
register_plain_component("name_filter", "placeholder")
register_plain_component("subtree_filter", "choices", chosen=None)


@register.simple_block_tag
def notice(content: SafeString, *, tone: str = "", icon: str = "", role: str = "") -> SafeString:
    """Render a message box.

    `tone` is "warning" or "danger". Add " edge" to make the box span the window.
    """
    attributes = {"class": f"notice {tone}".strip(), "role": role}
    return format_html(
        "<p{}>{}<span>{}</span></p>",
        format_html_join("", ' {}="{}"', (pair for pair in attributes.items() if pair[1])),
        render_icon(icon or _ICONS.get(tone, "info")),
        content,
    )


@component
def access_sources(context: Context, sources: Sequence[AccessSource]) -> Values:
    """Show why a person has access to a repository: the highest role and any custom roles first.

    Other sources of access are collapsed. One that may not exist is left out, since it can be no
    higher than the source that hides it.
    """
    first, rest = list(sources[:1]), []
    for source in sources[1:]:
        if not any_covers((shown.assured for shown in first), source.assured):
            first.append(source)
        elif source.grant.certainty is not Certainty.POSSIBLE:
            rest.append(source)
    return with_site_variables(context, first=first, rest=rest)


@component
def reason_field(context: Context, *, value: str = "", label: str = "Reason (optional)") -> Values:
    """Show the text input in which the user says why they are making a change."""
    return {"value": value or "", "label": label, "longest": MAX_REASON_LENGTH}


@component
def missing_data_notes(context: Context, notes: Sequence[str]) -> Values:
    """Show what may be missing from the page.

    Loading failures get a warning, because they could change any answer. Permanent limits on what
    the user can see are collapsed behind "Why?".
    """
    failed = set(describe_load_failures(context["org"])) if notes else set()
    return {
        "failures": [note for note in notes if note in failed],
        "notes": [note for note in notes if note not in failed],
    }


@component
def export_menu(context: Context, kinds: str, *, key: str = "", value: object = "") -> Values:
    """Show the Export menu for the space-separated `kinds` of export, such as "teams members".

    Its links carry the page's filters, plus the query parameter `key` set to `value`.
    """
    files = [(kind, *EXPORTS[kind]) for kind in kinds.split()]
    return with_site_variables(context, files=files, formats=FORMATS, key=key, value=value)


@component
def log_filters(context: Context) -> Values:
    """Show the person, team, repository and date filters of the Log and History pages."""
    boxes = [
        ("login", "Person", "person"),
        ("team", "Team", "people"),
        ("repo", "Repository", "repo"),
    ]
    chosen = context["request"].GET
    return with_site_variables(context, boxes=[(*box, chosen.get(box[0], "")) for box in boxes])


@component
def repo_filters(context: Context) -> Values:
    """Show the dropdowns that filter repositories by visibility and by archived state."""
    visibilities = {name: name.capitalize() for name in ("public", "private", "internal")}
    archived = {"no": "Not archived", "yes": "Archived"}
    return with_site_variables(context, visibilities=visibilities, archived=archived)


@component
def filter_select(
    context: Context, name: str, anything: str, *, options: Mapping[str, str]
) -> Values:
    """Show a dropdown filter. `anything` labels the option that turns the filter off."""
    return {
        "name": name,
        "label": f"Filter by {name}",
        "options": [("", anything), *options.items()],
        "chosen": context["request"].GET.get(name, ""),
    }


@register.inclusion_tag("components/filter_select.html", takes_context=True)
def role_filter(context: Context, roles: Iterable[str]) -> Values:
    """Show a dropdown that filters a list by one of these repository roles."""
    labels = {role: capfirst(role) for role in roles}
    return filter_select(context, "role", "Any role", options=labels)


@register.inclusion_tag("components/filter_select.html", takes_context=True)
def source_filter(context: Context) -> Values:
    """Show a dropdown that filters a team's access by whether it is direct or inherited."""
    sources = {"own": "Direct", "inherited": "Inherited"}
    return filter_select(context, "source", "Direct and inherited", options=sources)
