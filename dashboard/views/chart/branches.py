"""The chart's markup: nested lists, which the browser lays out, folds and breaks across pages.

It is built here, since a template loop over hundreds of teams would be most of the page's time.
"""

from collections import deque
from collections.abc import Iterator, Set
from html import escape

from django.utils.safestring import SafeString, mark_safe

from dashboard.org.model import Org, Team
from dashboard.views.chart import cards
from dashboard.views.common import links

_CARD = (
    '<div class="team{classes}" data-id="{id}"><a href="{url}">{name}</a> '
    '<span class="counts">{counts}</span> <span class="leads">{maintainers}</span>{extra}</div>'
)
_FOLD = (
    '<button type="button" class="fold needs-script" aria-expanded="true" '
    'aria-label="Teams under {name}" data-under="{under}"></button>'
)


def tree(org: Org, root: Team, found: Set[int], most: int) -> SafeString:
    """The `most` teams nearest the top. The rest are behind a link from their parents."""
    return mark_safe("".join(_branch(org, root, found, _nearest(org, root, most))))


def group(org: Org, lone: cards.Group, found: Set[int]) -> SafeString:
    return mark_safe("".join(f"<li>{_card(org, team, found)}</li>" for team in lone.teams))


def _branch(org: Org, root: Team, found: Set[int], shown: Set[int]) -> Iterator[str]:
    waiting: list[Team | str] = [root]
    while waiting:
        team = waiting.pop()
        if isinstance(team, str):
            yield team
            continue
        children = [
            child for child in org.children(team) if child.id in shown and child is not root
        ]
        yield f"<li>{_card(org, team, found, _controls(org, team, children))}"
        waiting += ["</ul></li>", *reversed(children), "<ul>"] if children else ["</li>"]


def _controls(org: Org, team: Team, shown: list[Team]) -> str:
    omitted = len(org.children(team)) - len(shown)
    under = f"{links.org_url(org.login)}chart/?under={team.id}"
    more = f' <a class="more" href="{under}">+{omitted} more</a>' if omitted else ""
    return more + (_FOLD.format(name=escape(team.name), under=len(shown)) if shown else "")


def _card(org: Org, team: Team, found: Set[int], extra: str = "") -> str:
    marks = {"parent": org.children(team), "secret": team.secret, "found": team.id in found}
    return _CARD.format(
        id=team.id,
        classes="".join(f" {name}" for name, applies in marks.items() if applies),
        url=links.team_url(org, team),
        name=escape(team.name),
        counts=cards.counts(org, team) + " · secret" * team.secret,
        maintainers=escape(cards.maintainers(org, team)),
        extra=extra,
    )


def _nearest(org: Org, root: Team, most: int) -> set[int]:
    shown, waiting = set[int](), deque([root])
    while waiting and len(shown) < most:
        team = waiting.popleft()
        shown.add(team.id)
        waiting += (child for child in org.children(team) if child is not root)
    return shown
