"""Template tags and filters, available in every template."""

import re
import zlib
from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from dashboard.org import wording
from dashboard.views import links

register = template.Library()

AVATAR_HUES = 8

for _link in (links.org_url, links.team_url, links.repo_url, links.person_url, links.change_url):
    register.filter(_link)
register.filter(links.team_url_in)
register.filter(wording.counted)


@register.simple_tag
def icon(name: str) -> SafeString:
    return format_html('<svg class="icon" aria-hidden="true"><use href="#i-{}"/></svg>', name)


@register.simple_tag
def avatar(login: str, name: str = "") -> SafeString:
    """Initials stand in for pictures, which would have to be loaded from GitHub."""
    initials = "".join(word[0] for word in re.findall(r"[^\W_]+", name or login)[:2]).upper()
    hue = zlib.crc32(login.lower().encode()) % AVATAR_HUES
    return format_html(
        '<span class="avatar hue-{}" data-initials="{}" aria-hidden="true"></span>', hue, initials
    )


@register.filter
def ago(moment: datetime) -> str:
    minutes = int((timezone.now() - moment).total_seconds() // 60)
    for unit, size in (("day", 24 * 60), ("hour", 60), ("minute", 1)):
        if minutes >= size:
            return f"{wording.counted(minutes // size, unit)} ago"
    return "just now"


@register.simple_tag
def moment(when: datetime) -> SafeString:
    """In UTC, until a script rewrites it in the reader's time zone."""
    return format_html(
        '<time datetime="{}" data-local>{}</time>',
        when.isoformat(timespec="seconds"),
        f"{when.day} {when:%b %Y, %H:%M} UTC",
    )
