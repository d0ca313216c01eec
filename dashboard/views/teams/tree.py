"""The team tree, rendered as a flat, paginated list so that its size is bounded."""

import sys
from functools import cached_property
from html import escape
from urllib.parse import unquote, urlsplit

from django.core.paginator import Page, Paginator
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe
from django.views.decorators.http import require_GET
from django_htmx.http import replace_url

from dashboard.org.access import permissions
from dashboard.org.access.access_sources import grants_known, team_repo_ids
from dashboard.org.browsing.search import get_team_index
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Stage, Team
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, is_print_request
from dashboard.views.frame.org_views import org_view

TEAMS_PER_PAGE = 300
MAX_INDENT = 8
MAX_SUBTREE_CHOICES = 300

_BADGES_TEMPLATE = "components/team_badges.html"
_ROW_HTML = (
    '<li class="in-{indent}{context}" data-id="{id}" aria-level="{level}">{fold}'
    '<a href="{url}"{current}><span class="truncate">{name}</span>{badges}'
    '<span class="count" title="People">{members}</span>'
    '<span class="count" title="Repositories">{repos}</span></a></li>\n'
)
_COLLAPSE_BUTTON_HTML = (
    '<button type="button" class="fold" aria-expanded="true" aria-label="Teams under {name}">'
    '<svg class="icon" aria-hidden="true"><use href="#i-chevron-down"/></svg></button>'
)


class Tree:
    """One page of the team tree, optionally filtered.

    Everything is computed lazily, so a response that omits the tree costs nothing.
    """

    def __init__(
        self, org: Org, params: QueryDict, current: Team | None, *, whole: bool = False
    ) -> None:
        self._org, self._current = org, current
        self._size = max(1, len(org.teams)) if whole else TEAMS_PER_PAGE
        self.query = params.get("q", "").strip()
        self._requested_page = params.get("tree_page")

    @property
    def movable(self) -> bool:
        """Whether the viewer can move at least one team."""
        return can_manage_any_team(self._org) and not permissions.cannot_write(self._org)

    @cached_property
    def matching_ids(self) -> set[int]:
        """The ids of the teams whose names match the tree's filter."""
        return {team.id for team in get_team_index(self._org).find_matches(self.query)}

    @cached_property
    def _shown_ids(self) -> set[int]:
        """The ids of the teams that match the tree's filter, and of their ancestors."""
        org = self._org
        return {above.id for key in self.matching_ids for above in org.lineage(org.teams[key])}

    @cached_property
    def page(self) -> Page[Team]:
        """The requested page of teams, or by default the one with the current team."""
        shown, positions = self._org.tree_order, self._org.tree_positions
        at = positions.get(self._current.id, 0) if self._current else 0
        if self.query:
            kept = sorted(positions[key] for key in self._shown_ids if key in positions)
            shown, at = [shown[position] for position in kept], kept.index(at) if at in kept else 0
        number = self._requested_page or at // self._size + 1
        return Paginator(shown, self._size).get_page(number)

    @cached_property
    def rows(self) -> SafeString:
        """The HTML for this page's teams.

        Built in Python because a template loop took three quarters of each team page's time.
        """
        return mark_safe("".join(map(self._render_row, self.page)))

    def _render_row(self, team: Team) -> str:
        """Return the HTML list item for one team in the sidebar's tree."""
        org, name = self._org, escape(team.name)
        children, depth = org.children(team), len(org.lineage(team)) - 1
        if self.query:
            children = [child for child in children if child.id in self._shown_ids]
        has_badges = team.secret or team.enterprise or team.from_ldap or team.idp_groups
        return _ROW_HTML.format(
            id=team.id,
            name=name,
            url=links.team_url(org, team),
            level=depth + 1,
            indent=min(depth, MAX_INDENT),
            context=" context" if self.query and team.id not in self.matching_ids else "",
            current=' aria-current="page"' if team is self._current else "",
            fold=_COLLAPSE_BUTTON_HTML.format(name=name) if children else "",
            badges=render_to_string(_BADGES_TEMPLATE, {"team": team}) if has_badges else "",
            members=member_count(org, team.id),
            repos=repo_count(org, team.id),
        )


@memoized("teams", most=sys.maxsize)
def member_count(org: Org, team_id: int) -> str:
    """Return the number of people in a team or its child teams as text, or a sign if unknown."""
    team = org.teams[team_id]
    known = all(below.roster for below in org.subtree(team))
    return f"{len(org.all_members(team)):,}" if known else _get_placeholder(org)


@memoized("teams", "repos", most=sys.maxsize)
def repo_count(org: Org, team_id: int) -> str:
    """Return the number of a team's repositories, with inherited ones, or a sign if unknown."""
    team = org.teams[team_id]
    known = grants_known(org, team)
    return f"{len(team_repo_ids(org, team)):,}" if known else _get_placeholder(org)


def _get_placeholder(org: Org) -> str:
    """Return what to show for an unknown count: "…" while it is loading, or else "?"."""
    return "…" if org.stage is Stage.OUTLINE else "?"


def can_manage_any_team(org: Org) -> bool:
    """Return whether the viewer is an organization owner, or a maintainer of some team."""
    mine = org.teams_of(org.viewer.id)
    return org.viewer.owner or any(permissions.can_manage_team(org, team) for team in mine)


def list_subtree_choices(org: Org, chosen: Team | None) -> list[Team]:
    """Return the parent teams to offer in a filter, always including the chosen team."""
    choices = _list_parent_teams(org)
    return [chosen, *choices] if chosen and all(t is not chosen for t in choices) else choices


@memoized("teams")
def _list_parent_teams(org: Org) -> list[Team]:
    """Return the teams that have children, sorted by name.

    If there are too many, top-level teams and those with the most children are kept.
    """
    parents = [team for team in org.tree_order if org.children(team)]
    parents.sort(key=lambda team: (team.parent_id is not None, -len(org.children(team))))
    return sorted(parents[:MAX_SUBTREE_CHOICES], key=lambda team: team.name.casefold())


@require_GET
@org_view(Stage.OUTLINE)
def tree(request: Request, org: Org) -> HttpResponse:
    """Render only the team tree, and put its filter in the current page's URL."""
    if is_print_request(request):
        whole = Tree(org, request.GET, None, whole=True)
        return render(request, "teams/tree.html#list", {"tree": whole})
    address = urlsplit(get_current_url(request, reverse("teams", args=[org.login])))
    params = QueryDict(address.query, mutable=True)
    if request.GET.get("q", "") != params.get("q", "") or "tree_page" in request.GET:
        for key in ("q", "tree_page"):
            params.setlist(key, [value for value in request.GET.getlist(key)[-1:] if value])
    slug = unquote("".join(address.path.split("/")[4:5]))
    current = org.team_by_slug(slug)
    response = render(request, "teams/tree.html", {"tree": Tree(org, params, current)})
    if request.htmx.trigger == "tree":  # A reload after an edit must not change the URL.
        return response
    return replace_url(response, address._replace(query=params.urlencode()).geturl())
