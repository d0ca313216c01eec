"""Reusable UI components, as template tags.

Each renders `templates/components/NAME.html`, and sees only its arguments and a few site-wide
variables.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, TypeVar
from urllib.parse import urlencode

from django import forms, template
from django.core.paginator import Page
from django.template import Context
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dashboard.forms.fields import MAX_REASON_LENGTH
from dashboard.models import ChangeRow
from dashboard.org.access.access_sources import AccessSource
from dashboard.org.access.unknowns import describe_load_failures
from dashboard.org.model import Certainty, Person, Repo, Team
from dashboard.org.roles import Role, any_covers
from dashboard.org.wording import Difference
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
    """Return a decorator that registers a function as a component tag in this library."""

    def add(function: Component) -> Component:
        library.inclusion_tag(f"components/{function.__name__}.html", takes_context=True)(function)
        return function

    return add


component = make_component_decorator(register)


def with_site_variables(context: Context, **values: Any) -> Values:
    """Return the values plus the site-wide variables, such as `request` and `org`."""
    return {key: context.get(key) for key in _SITE_VARIABLES} | values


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
def person_link(context: Context, person: Person, *, brief: bool = False) -> Values:
    return with_site_variables(context, person=person, brief=brief)


@component
def standing(context: Context, person: Person) -> Values:
    """Show a badge if the person is an owner or an outside collaborator."""
    return {"person": person}


@component
def repo_link(context: Context, repo: Repo) -> Values:
    return with_site_variables(context, repo=repo, symbol="repo" if repo.public else "lock")


@component
def repo_badges(context: Context, repo: Repo) -> Values:
    return {"repo": repo}


@component
def team_badges(context: Context, team: Team) -> Values:
    return {"team": team}


@component
def role_label(context: Context, role: Role | None, *, inherited: bool = False) -> Values:
    return {"role": role, "inherited": inherited}


@component
def paths(context: Context, found: Sequence[AccessSource]) -> Values:
    """Show the sources of someone's access: the highest role and any custom roles first.

    Other sources are collapsed. One that may not exist is left out, since it can be no higher than
    the source that hides it.
    """
    first, rest = list(found[:1]), []
    for path in found[1:]:
        if not any_covers((shown.assured for shown in first), path.assured):
            first.append(path)
        elif path.grant.certainty is not Certainty.POSSIBLE:
            rest.append(path)
    return with_site_variables(context, first=first, rest=rest)


@component
def end_time(context: Context, when: datetime | None, *, more_time: str = "") -> Values:
    """Show when access expires. `more_time` is the URL for requesting an extension."""
    return with_site_variables(context, when=when, more_time=more_time)


@component
def dialog_link(
    context: Context, url: str, label: str, *, about: str = "", look: str = "small"
) -> Values:
    """Show a link that opens in a dialog, or as a full page without JavaScript."""
    return {"url": url, "label": label, "about": about, "look": look}


@component
def reason_field(context: Context, *, value: str = "", label: str = "Reason (optional)") -> Values:
    return {"value": value or "", "label": label, "longest": MAX_REASON_LENGTH}


@component
def differences(context: Context, items: Iterable[Difference]) -> Values:
    """Show the before and after values of each changed field."""
    return {"differences": items}


@component
def result(context: Context, row: ChangeRow) -> Values:
    """Show a badge with an edit's result."""
    return {"row": row}


@component
def blind_spots(context: Context, notes: Sequence[str]) -> Values:
    """Show what may be missing from the page.

    Loading failures get a warning, because they could change any answer. Permanent limits on what
    the user can see are collapsed behind "Why?".
    """
    failed = set(describe_load_failures(context["org"])) if notes else set()
    return {
        "gaps": [note for note in notes if note in failed],
        "notes": [note for note in notes if note not in failed],
    }


@component
def not_loaded(context: Context, what: str, *, reason: str = "") -> Values:
    return with_site_variables(context, what=what, reason=reason)


@component
def pager(context: Context, page: Page[Any], *, key: str = "page", label: str = "") -> Values:
    """Show Previous and Next links. Each pager on a page needs a different `key`."""
    ends = (
        dict.fromkeys(f"{end:,}" for end in (page.start_index(), page.end_index())) if page else ()
    )
    return with_site_variables(
        context, page=page, key=key, label=label, span="\N{EN DASH}".join(ends)
    )


@component
def export_menu(context: Context, kinds: str, *, key: str = "", value: object = "") -> Values:
    """Show the Export menu. Its links carry the page's filters, plus `key` set to `value`."""
    files = [(kind, *EXPORTS[kind]) for kind in kinds.split()]
    return with_site_variables(context, files=files, formats=FORMATS, key=key, value=value)


@component
def history_menu(context: Context, url: str, *, key: str, subject: Team | Repo | Person) -> Values:
    """Show owners the History menu for a team, repository or person."""
    name = getattr(subject, "slug", "") or getattr(subject, "login", "") or subject.name
    return with_site_variables(
        context, url=url, query=urlencode({key: name}), subject_id=subject.id
    )


@component
def log_filters(context: Context) -> Values:
    boxes = [
        ("login", "Person", "person"),
        ("team", "Team", "people"),
        ("repo", "Repository", "repo"),
    ]
    chosen = context["request"].GET
    return with_site_variables(context, boxes=[(*box, chosen.get(box[0], "")) for box in boxes])


@component
def field_errors(context: Context, field: forms.BoundField) -> Values:
    return {"field": field}


@component
def form_errors(context: Context, form: forms.BaseForm) -> Values:
    return {"form": form}


@component
def name_filter(context: Context, placeholder: str) -> Values:
    return with_site_variables(context, placeholder=placeholder)


@component
def subtree_filter(context: Context, choices: Iterable[Team], *, chosen: Team | None) -> Values:
    return {"choices": choices, "chosen": chosen}


@component
def repo_filters(context: Context) -> Values:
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
    labels = {role: role[0].upper() + role[1:] for role in roles}
    return filter_select(context, "role", "Any role", options=labels)


@register.inclusion_tag("components/filter_select.html", takes_context=True)
def source_filter(context: Context) -> Values:
    sources = {"own": "Direct", "inherited": "Inherited"}
    return filter_select(context, "source", "Direct and inherited", options=sources)
