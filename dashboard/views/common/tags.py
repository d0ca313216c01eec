"""Template tags and filters that format text, links and small pieces of markup."""

import re
import zlib
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

from django import template
from django.utils import timezone
from django.utils.html import escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import capfirst

from dashboard.forms.lookups import team_key
from dashboard.org import wording
from dashboard.org.access.access_sources import AccessSource, SourceKind
from dashboard.org.model import Org, Person, Team
from dashboard.org.planning.impact import RoleChange
from dashboard.views.common import links

register = template.Library()

AVATAR_HUES = 8
LONGEST_CHAIN = 5
TEAMS_LINKED = PEOPLE_LINKED = 3
NAMES_AT_FIRST = 12

register.filter(links.team_url)
register.filter(links.repo_url)
register.filter(links.person_url)
register.filter(links.change_url)
register.filter(links.repo_on_github)
register.filter(links.team_on_github)
register.filter(wording.counted)
register.filter(team_key)


@register.simple_tag
@cache
def icon(name: str) -> SafeString:
    """Render the Octicon with this name."""
    return format_html('<svg class="icon" aria-hidden="true"><use href="#i-{}"/></svg>', name)


@register.simple_tag
def avatar(login: str, name: str = "") -> SafeString:
    """Render an avatar from initials, so that no image has to be loaded from GitHub."""
    initials = "".join(word[0] for word in re.findall(r"[^\W_]+", name or login)[:2]).upper()
    hue = zlib.crc32(login.lower().encode()) % AVATAR_HUES
    return format_html(
        '<span class="avatar hue-{}" data-initials="{}" aria-hidden="true"></span>', hue, initials
    )


@register.filter
def level_icon(level: str) -> str:
    """Return the name of the icon for a Django message level, such as "success"."""
    return {"success": "check", "info": "info"}.get(level, "alert")


@register.filter
def with_code(text: str) -> SafeString:
    """Escape the text, and wrap anything between backticks in `<code>`."""
    return mark_safe(re.sub("`(.*?)`", r"<code>\1</code>", escape(text)))


@register.filter
def ago(moment: datetime) -> str:
    """Return how long ago a time was, such as "3 hours ago"."""
    minutes = int((timezone.now() - moment).total_seconds() // 60)
    for unit, size in (("day", 24 * 60), ("hour", 60), ("minute", 1)):
        if minutes >= size:
            return f"{wording.counted(minutes // size, unit)} ago"
    return "just now"


@register.simple_tag
def moment(when: datetime) -> SafeString:
    """Render a timestamp in UTC. JavaScript converts it to the user's time zone."""
    return format_html(
        '<time datetime="{}" data-local>{}</time>',
        when.isoformat(timespec="seconds"),
        wording.format_utc(when),
    )


@register.filter
def local_time(text: str) -> str:
    """Render text that holds a UTC time in the user's time zone, and leave other text as it is.

    The log stores expiry times as text, among other values.
    """
    when = wording.parse_utc(text)
    return moment(when) if when else text


@register.simple_tag(takes_context=True)
def page_link(context: Any, key: str, number: int) -> str:
    """Return the current query string, with the page number in parameter `key` set to `number`."""
    params = context["request"].GET.copy()
    params.pop("columns", None)  # Each page of the grid has its own columns.
    params[key] = str(number)
    return f"?{params.urlencode()}"


@register.simple_tag(takes_context=True)
def filters_with(context: Any, key: str, value: object) -> str:
    """Return the current query string, with `key` set to `value` if `key` is given."""
    params = context["request"].GET.copy()
    if key:
        params[key] = str(value)
    return f"?{params.urlencode()}" if params else ""


@register.simple_tag(takes_context=True)
def team_links(context: Any, teams: Sequence[Team], *, tab: str = "") -> SafeString:
    """Render links to the first few teams, and a count of the rest. `tab` is added to each URL."""
    linked = ((links.team_url(context["org"], t), tab, t.name) for t in teams[:TEAMS_LINKED])
    more = f" and {len(teams) - TEAMS_LINKED} more" if teams[TEAMS_LINKED:] else ""
    return format_html("{}{}", format_html_join(", ", '<a href="{}{}">{}</a>', linked), more)


@register.simple_tag(takes_context=True)
def any_of(context: Any, people: Sequence[Person]) -> SafeString:
    """Render links to the first few people that the user can ask, such as "Ann, bob or cy"."""
    link = '<a href="{}" hx-boost="false">{}</a>'
    names: list[str] = [
        format_html(link, links.person_url(context["org"], person), person.name or person.login)
        for person in people[:PEOPLE_LINKED]
    ]
    others = len(people[PEOPLE_LINKED:])
    names += [wording.counted(others, "other")] if others else []
    return mark_safe(wording.join_with_or(names) or "an owner")


@register.simple_tag
def describe_source(org: Org, source: AccessSource) -> SafeString:
    """Describe why a person has access, with links, such as "Member of SRE, child of Platform"."""
    if source.kind is SourceKind.OWNER:
        return mark_safe("Owner")
    if not source.teams:
        return escape(capfirst(re.sub("^(an?|the) ", "", source.source)))
    linked = [
        format_html('<a href="{}">{}</a>', links.team_url(org, t), t.name) for t in source.teams
    ]
    if len(linked) > LONGEST_CHAIN:
        chain = format_html("{}, {} levels under {}", linked[0], len(linked) - 1, linked[-1])
    else:
        chain = format_html_join(", child of ", "{}", ((link,) for link in linked))
    holds = f", which has {source.source}" if source.kind is SourceKind.ORG_ROLE else ""
    return format_html("Member of {}{}", chain, holds)


@register.simple_tag
def affected_names(change: RoleChange, most: int) -> SafeString:
    """List up to `most` people or teams whose role changes, collapsing all but the first few."""
    names = [person.login for person in change.people[:most]] or [
        t.name for t in change.teams[:most]
    ]

    def join_as_html(some: list[str]) -> SafeString:
        return format_html_join(", ", '<span class="whole">{}</span>', ((name,) for name in some))

    rest, unnamed = names[NAMES_AT_FIRST:], len(change.who) - len(names)
    if not rest:
        return format_html("{}{}", join_as_html(names), f" and {unnamed:,} more" if unnamed else "")
    return format_html(
        "{}<details><summary>and {} more</summary>{}{}</details>",
        join_as_html(names[:NAMES_AT_FIRST]),
        f"{len(rest) + unnamed:,}",
        join_as_html(rest),
        ", …" if unnamed else "",
    )
