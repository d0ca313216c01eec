"""The org chart's HTML: nested lists that the browser lays out, collapses and paginates.

It is built in Python because a template loop over hundreds of teams would dominate the page's time.
"""

from collections import deque
from collections.abc import Iterator, Set
from html import escape

from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from dashboard.org.model import Org, Team
from dashboard.views.chart import cards
from dashboard.views.common import links

_CARD_HTML = (
    '<div class="team{classes}" data-id="{id}"><a href="{url}">{name}</a> '
    '<span class="counts">{counts}</span> <span class="leads">{maintainers}</span>{extra}</div>'
)
_COLLAPSE_BUTTON_HTML = (
    '<button type="button" class="fold needs-script" aria-expanded="true" '
    'aria-label="Teams under {name}" data-under="{under}"></button>'
)


def render_tree(org: Org, root: Team, found: Set[int], limit: int) -> SafeString:
    """Render a team and its descendants as nested HTML lists.

    Only the `limit` teams nearest the root are shown. Their parents link to the rest.
    """
    return mark_safe(
        "".join(_render_subtree(org, root, found, _find_nearest_ids(org, root, limit)))
    )


def render_group(org: Org, standalone: cards.PrefixGroup, found: Set[int]) -> SafeString:
    """Render a group of standalone teams as HTML list items."""
    return mark_safe(
        "".join(f"<li>{_render_card(org, team, found)}</li>" for team in standalone.teams)
    )


def _render_subtree(org: Org, root: Team, found: Set[int], shown: Set[int]) -> Iterator[str]:
    pending: list[Team | str] = [root]
    while pending:
        team = pending.pop()
        if isinstance(team, str):
            yield team
            continue
        children = [
            child for child in org.children(team) if child.id in shown and child is not root
        ]
        yield f"<li>{_render_card(org, team, found, _render_controls(org, team, children))}"
        pending += ["</ul></li>", *reversed(children), "<ul>"] if children else ["</li>"]


def _render_controls(org: Org, team: Team, shown: list[Team]) -> str:
    """Render a team's "+N more" link and collapse button, where needed."""
    omitted = len(org.children(team)) - len(shown)
    under = f"{reverse('org-chart', args=[org.login])}?under={team.id}"
    more = f' <a class="more" href="{under}">+{omitted} more</a>' if omitted else ""
    return more + (
        _COLLAPSE_BUTTON_HTML.format(name=escape(team.name), under=len(shown)) if shown else ""
    )


def _render_card(org: Org, team: Team, found: Set[int], extra: str = "") -> str:
    marks = {"parent": org.children(team), "secret": team.secret, "found": team.id in found}
    return _CARD_HTML.format(
        id=team.id,
        classes="".join(f" {name}" for name, applies in marks.items() if applies),
        url=links.team_url(org, team),
        name=escape(team.name),
        counts=cards.format_counts(org, team) + " · secret" * team.secret,
        maintainers=escape(cards.format_maintainers(org, team)),
        extra=extra,
    )


def _find_nearest_ids(org: Org, root: Team, limit: int) -> set[int]:
    """Return the ids of up to `limit` teams nearest the root, breadth first."""
    shown, pending = set[int](), deque([root])
    while pending and len(shown) < limit:
        team = pending.popleft()
        shown.add(team.id)
        pending += (child for child in org.children(team) if child is not root)
    return shown
