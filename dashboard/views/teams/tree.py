"""The team tree: one flat window of rows in tree order, so its size has a bound."""

from __future__ import annotations

from functools import cached_property
from html import escape
from urllib.parse import unquote, urlsplit

from django.core.paginator import Page, Paginator
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe
from django.views.decorators.http import require_GET
from django_htmx.http import replace_url

from dashboard.org.access import authority
from dashboard.org.browsing.search import tree_matches
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Stage, Team
from dashboard.views.common import links
from dashboard.views.common.counts import member_count, repo_count
from dashboard.views.common.http import Request, current_page, wants_all_of_it
from dashboard.views.frame.admission import org_view

TEAMS_PER_PAGE = 300
DEEPEST_INDENT = 8
MOST_SUBTREE_CHOICES = 300

_ROW = (
    '<li class="in-{indent}{context}" data-id="{id}" aria-level="{level}">{fold}'
    '<a href="{url}"{current}><span class="truncate">{name}</span>{badges}'
    '<span class="count" title="People">{members}</span>'
    '<span class="count" title="Repositories">{repos}</span></a></li>\n'
)
_FOLD = (
    '<button type="button" class="fold" aria-expanded="true" aria-label="Teams under {name}">'
    '<svg class="icon" aria-hidden="true"><use href="#i-chevron-down"/></svg></button>'
)


class Tree:
    """Lazy, so that a response without the tree does not pay for it."""

    def __init__(
        self, org: Org, params: QueryDict, current: Team | None, *, whole: bool = False
    ) -> None:
        self._org, self._current = org, current
        self._size = max(1, len(org.teams)) if whole else TEAMS_PER_PAGE
        self.query = params.get("q", "").strip()
        self._page_asked = params.get("tree_page")

    @property
    def movable(self) -> bool:
        org = self._org
        maintains = any(authority.administers(org, team) for team in org.teams_of(org.viewer.id))
        return (org.viewer.owner or maintains) and not authority.cannot_write(org)

    @cached_property
    def _matches(self) -> tuple[set[int], set[int]]:
        return tree_matches(self._org, self.query)

    @property
    def match_count(self) -> int:
        return len(self._matches[0])

    @cached_property
    def page(self) -> Page[Team]:
        shown, positions = self._org.tree_order, self._org.tree_positions
        at = positions.get(self._current.id, 0) if self._current else 0
        if self.query:
            kept = sorted(positions[key] for key in self._matches[1] if key in positions)
            shown, at = [shown[position] for position in kept], kept.index(at) if at in kept else 0
        number = self._page_asked or at // self._size + 1
        return Paginator(shown, self._size).get_page(number)

    @cached_property
    def rows(self) -> SafeString:
        """Not a template loop, which took three quarters of every team page's time."""
        return mark_safe("".join(map(self._row, self.page)))

    def _row(self, team: Team) -> str:
        org, name = self._org, escape(team.name)
        children, depth = org.children(team), len(org.lineage(team)) - 1
        if self.query:
            children = [child for child in children if child.id in self._matches[1]]
        badged = team.secret or team.enterprise or team.from_ldap or team.idp_groups
        return _ROW.format(
            id=team.id,
            name=name,
            url=links.team_url(org, team),
            level=depth + 1,
            indent=min(depth, DEEPEST_INDENT),
            context=" context" if self.query and team.id not in self._matches[0] else "",
            current=' aria-current="page"' if team is self._current else "",
            fold=_FOLD.format(name=name) if children else "",
            badges=render_to_string("components/team_badges.html", {"team": team})
            if badged
            else "",
            members=member_count(org, team.id),
            repos=repo_count(org, team.id),
        )


def subtree_choices(org: Org, chosen: Team | None) -> list[Team]:
    choices = _parents(org)
    return (
        choices if chosen is None or any(team is chosen for team in choices) else [chosen, *choices]
    )


@remembered("teams")
def _parents(org: Org) -> list[Team]:
    """Teams worth filtering by. Among very many, the top ones and those with most children."""
    parents = [team for team in org.tree_order if org.children(team)]
    parents.sort(key=lambda team: (team.parent_id is not None, -len(org.children(team))))
    return sorted(parents[:MOST_SUBTREE_CHOICES], key=lambda team: team.name.casefold())


@require_GET
@org_view(Stage.OUTLINE)
def tree(request: Request, org: Org) -> HttpResponse:
    """The rows alone. The filter goes into the address of whichever page is showing them."""
    if wants_all_of_it(request):
        whole = Tree(org, request.GET, None, whole=True)
        return render(request, "teams/tree.html#list", {"tree": whole})
    address = urlsplit(current_page(request, f"{links.org_url(org.login)}teams/"))
    params = QueryDict(address.query, mutable=True)
    if request.GET.get("q", "") != params.get("q", "") or "tree_page" in request.GET:
        for key in ("q", "tree_page"):
            params.setlist(key, [value for value in request.GET.getlist(key)[-1:] if value])
    slug = unquote("".join(address.path.split("/")[4:5]))
    response = render(
        request, "teams/tree.html", {"tree": Tree(org, params, org.team_by_slug(slug))}
    )
    if request.htmx.trigger == "tree":  # A reload after an edit, which must not move the address.
        return response
    return replace_url(response, address._replace(query=params.urlencode()).geturl())
