"""The text on each team's org chart card, and the grouping of standalone teams.

A standalone team has no parent and no children.
"""

import re
from collections import defaultdict, deque
from collections.abc import Sequence, Set
from html import escape
from typing import NamedTuple

from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from dashboard.org.access import viewer_access
from dashboard.org.model import Org, Team
from dashboard.views.common import links
from dashboard.views.teams.tree import member_count, repo_count

MAINTAINERS_SHOWN = 2
_WORD_END = re.compile(r"(?<=[^\W_])(?=[\W_]|$)")
_CARD_HTML = (
    '<div class="team{classes}" data-id="{id}"><a href="{url}">{name}</a> '
    '<span class="counts">{counts}</span> <span class="leads">{maintainers}</span>{extra}</div>'
)
_COLLAPSE_BUTTON_HTML = (
    '<button type="button" class="fold needs-script" aria-expanded="true" '
    'aria-label="Teams under {name}" data-under="{under}"></button>'
)


class PrefixGroup(NamedTuple):
    """Standalone teams whose names start with the same words."""

    # Empty for the group of teams that share no prefix.
    prefix: str
    teams: list[Team]

    @property
    def heading(self) -> str:
        return self.prefix or "Other teams"


def format_counts(org: Org, team: Team) -> str:
    """Return a team's size as text, such as "5 people · 2 repos"."""
    people, repos = member_count(org, team.id), repo_count(org, team.id)
    people_noun = "person" if people == "1" else "people"
    return f"{people} {people_noun} · {repos} repo{'s' * (repos != '1')}"


def format_maintainers(org: Org, team: Team) -> str:
    """Return the names of a team's first few maintainers, such as "Ann, Bo +3"."""
    names = [person.name or person.login for person in viewer_access.list_maintainers(org, team)]
    more = f" +{len(names) - MAINTAINERS_SHOWN}" if names[MAINTAINERS_SHOWN:] else ""
    return ", ".join(names[:MAINTAINERS_SHOWN]) + more


def split_roots(org: Org, roots: Sequence[Team]) -> tuple[list[Team], list[PrefixGroup]]:
    """Split top-level teams into those with children (largest first) and groups of the others."""
    standalone = [team for team in roots if not org.children(team)] if len(roots) > 1 else []
    trees = [team for team in roots if org.children(team) or not standalone]
    return sorted(trees, key=lambda team: -len(org.subtree(team))), group_by_prefix(standalone)


def group_by_prefix(teams: Sequence[Team]) -> list[PrefixGroup]:
    """Group teams by the longest whole-word name prefix that they share with another team."""
    sharing: dict[str, list[tuple[str, Team]]] = defaultdict(list)
    for team in teams:
        for end in _WORD_END.finditer(team.name):
            prefix = team.name[: end.start()]
            sharing[prefix.casefold()].append((prefix, team))
    left, groups = {team.id for team in teams}, []
    for key in sorted(sharing, key=len, reverse=True):
        unplaced = [team for _, team in sharing[key] if team.id in left]
        if len(unplaced) > 1:
            groups.append(PrefixGroup(sharing[key][0][0], unplaced))
            left.difference_update(team.id for team in unplaced)
    groups.sort(key=lambda group: group.prefix.casefold())
    return groups + [PrefixGroup("", [team for team in teams if team.id in left])] * bool(left)


def render_tree(org: Org, root: Team, found: Set[int], limit: int) -> SafeString:
    """Render a team and its descendants as nested HTML lists, highlighting the ids in `found`.

    Only the `limit` teams nearest the root are shown. Their parents link to the rest.
    """
    shown, html = _find_nearest_ids(org, root, limit), []
    # A stack of teams and closing tags, because a tree can be too deep for recursion.
    pending: list[Team | str] = [root]
    while pending:
        team = pending.pop()
        if isinstance(team, str):
            html.append(team)
            continue
        children = [c for c in org.children(team) if c.id in shown and c is not root]
        html.append(f"<li>{_render_card(org, team, found, _render_controls(org, team, children))}")
        pending += ["</ul></li>", *reversed(children), "<ul>"] if children else ["</li>"]
    return mark_safe("".join(html))


def render_group(org: Org, group: PrefixGroup, found: Set[int]) -> SafeString:
    """Render a group's teams as HTML list items, highlighting those with an id in `found`."""
    return mark_safe("".join(f"<li>{_render_card(org, team, found)}</li>" for team in group.teams))


def _render_controls(org: Org, team: Team, shown: list[Team]) -> str:
    """Render a team's "+N more" link and collapse button, where needed."""
    omitted = len(org.children(team)) - len(shown)
    under = f"{reverse('org-chart', args=[org.login])}?under={team.id}"
    more = f' <a class="more" href="{under}">+{omitted} more</a>' if omitted else ""
    button = _COLLAPSE_BUTTON_HTML.format(name=escape(team.name), under=len(shown))
    return more + button if shown else more


def _render_card(org: Org, team: Team, found: Set[int], extra: str = "") -> str:
    """Render a team's box in the org chart, highlighted if its id is in `found`."""
    marks = {"parent": org.children(team), "secret": team.secret, "found": team.id in found}
    return _CARD_HTML.format(
        id=team.id,
        classes="".join(f" {name}" for name, applies in marks.items() if applies),
        url=links.team_url(org, team),
        name=escape(team.name),
        counts=format_counts(org, team) + " · secret" * team.secret,
        maintainers=escape(format_maintainers(org, team)),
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
