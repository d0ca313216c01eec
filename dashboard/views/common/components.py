"""The shared pieces of markup, as tags. Each sees its named arguments and the frame, and no more.

A tag's template is `templates/components/NAME.html`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, TypeVar

from django import forms, template
from django.core.paginator import Page
from django.template import Context
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dashboard.models import ChangeRow
from dashboard.org.access.paths import Path
from dashboard.org.model import Person, Repo, Team
from dashboard.org.roles import Role
from dashboard.org.wording import Difference
from dashboard.views.common.tags import icon as drawn

Values = dict[str, Any]
Component = TypeVar("Component", bound=Callable[..., Values])

PATHS_AT_FIRST = 4
_FRAME = ("request", "org", "base", "snapshot", "github")
_ICONS = {"warning": "alert", "danger": "alert"}

register = template.Library()


def components_of(library: template.Library) -> Callable[[Component], Component]:
    def add(function: Component) -> Component:
        library.inclusion_tag(f"components/{function.__name__}.html", takes_context=True)(function)
        return function

    return add


component = components_of(register)


def framed(context: Context, **values: Any) -> Values:
    return {key: context.get(key) for key in _FRAME} | values


@register.simple_block_tag
def notice(content: SafeString, *, tone: str = "", icon: str = "", role: str = "") -> SafeString:
    """`tone` is "warning" or "danger", with "edge" after it for one that spans the window."""
    attributes = {"class": f"notice {tone}".strip(), "role": role}
    return format_html(
        "<p{}>{}<span>{}</span></p>",
        format_html_join("", ' {}="{}"', (pair for pair in attributes.items() if pair[1])),
        drawn(icon or _ICONS.get(tone, "info")),
        content,
    )


@component
def person_link(context: Context, person: Person, *, brief: bool = False) -> Values:
    return framed(context, person=person, brief=brief)


@component
def standing(context: Context, person: Person) -> Values:
    return {"person": person}


@component
def repo_link(context: Context, repo: Repo) -> Values:
    return framed(context, repo=repo, symbol="repo" if repo.public else "lock")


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
def paths(context: Context, found: Sequence[Path]) -> Values:
    """Why someone has access: each path as a short linked chain, the winning one first."""
    return framed(context, first=found[:PATHS_AT_FIRST], rest=found[PATHS_AT_FIRST:])


@component
def end_time(context: Context, when: datetime | None) -> Values:
    return framed(context, when=when)


@component
def differences(context: Context, items: Iterable[Difference]) -> Values:
    return {"differences": items}


@component
def result(context: Context, row: ChangeRow) -> Values:
    return {"row": row}


@component
def blind_spots(context: Context, notes: Sequence[str]) -> Values:
    return {"notes": notes}


@component
def not_loaded(context: Context, what: str, *, reason: str = "") -> Values:
    return framed(context, what=what, reason=reason)


@component
def pager(context: Context, page: Page[Any], *, key: str = "page", label: str = "") -> Values:
    """A second pager on a page needs a `key` of its own."""
    ends = (
        dict.fromkeys(f"{end:,}" for end in (page.start_index(), page.end_index())) if page else ()
    )
    return framed(context, page=page, key=key, label=label, span="\N{EN DASH}".join(ends))


@component
def export_menu(context: Context, kinds: str, *, key: str = "", value: object = "") -> Values:
    """`key` and `value` say what the page is about. The address supplies the filters."""
    return framed(context, kinds=kinds.split(), key=key, value=value)


@component
def field_errors(context: Context, field: forms.BoundField) -> Values:
    return {"field": field}


@component
def form_errors(context: Context, form: forms.BaseForm) -> Values:
    return {"form": form}


@component
def name_filter(context: Context, placeholder: str) -> Values:
    return framed(context, placeholder=placeholder)


@component
def subtree_filter(context: Context, choices: Iterable[Team], *, chosen: Team | None) -> Values:
    return {"choices": choices, "chosen": chosen}


@component
def repo_filters(context: Context) -> Values:
    visibilities = {name: name.capitalize() for name in ("public", "private", "internal")}
    archived = {"no": "Not archived", "yes": "Archived"}
    return framed(context, visibilities=visibilities, archived=archived)


@component
def filter_select(
    context: Context, name: str, anything: str, *, options: Mapping[str, str]
) -> Values:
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
    sources = {"own": "Own", "inherited": "Inherited"}
    return filter_select(context, "source", "Own and inherited", options=sources)
