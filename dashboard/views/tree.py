"""The team tree: one flat window of rows in tree order, so its size has a bound."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlsplit

from django.core.paginator import Page, Paginator
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_GET
from django_htmx.http import replace_url

from dashboard.org.access import grants_known, team_repo_ids
from dashboard.org.model import Org, Stage, Team
from dashboard.org.search import tree_matches
from dashboard.views import links
from dashboard.views.frame import org_view
from dashboard.views.http import Request, current_page

TEAMS_PER_PAGE = 300
DEEPEST_INDENT = 8
MOST_SUBTREE_CHOICES = 300


@dataclass(slots=True)
class TreeRow:
    team: Team
    id: str
    url: str
    level: str
    indent: str
    has_children: bool
    badged: bool
    current: bool
    context_only: bool
    members: str
    repos: str


class Tree:
    """Lazy, so that a response without the tree does not pay for it."""

    def __init__(self, org: Org, params: QueryDict, current: Team | None) -> None:
        self._org, self._current = org, current
        self.query = params.get("q", "").strip()
        self._page_asked = params.get("tree_page")

    @cached_property
    def _matches(self) -> tuple[set[int], set[int]]:
        return tree_matches(self._org, self.query)

    @property
    def match_count(self) -> int:
        return len(self._matches[0])

    @cached_property
    def page(self) -> Page[tuple[Team, int]]:
        shown = list(self._org.walk())
        if self.query:
            shown = [(team, depth) for team, depth in shown if team.id in self._matches[1]]
        at = next((at for at, (team, _) in enumerate(shown) if team is self._current), 0)
        return Paginator(shown, TEAMS_PER_PAGE).get_page(
            self._page_asked or at // TEAMS_PER_PAGE + 1
        )

    @cached_property
    def rows(self) -> list[TreeRow]:
        return [self._row(team, depth) for team, depth in self.page]

    def _row(self, team: Team, depth: int) -> TreeRow:
        org = self._org
        children = org.children(team)
        if self.query:
            children = [child for child in children if child.id in self._matches[1]]
        return TreeRow(
            team=team,
            id=str(team.id),
            url=links.team_url(org, team),
            level=str(depth + 1),
            indent=str(min(depth, DEEPEST_INDENT)),
            has_children=bool(children),
            badged=bool(team.secret or team.enterprise or team.settings.ldap_dn or team.idp_groups),
            current=team is self._current,
            context_only=bool(self.query) and team.id not in self._matches[0],
            members=member_count(org, team),
            repos=repo_count(org, team),
        )


def member_count(org: Org, team: Team) -> str:
    known = all(below.roster for below in org.subtree(team))
    return f"{len(org.all_members(team)):,}" if known else _unknown(org)


def repo_count(org: Org, team: Team) -> str:
    return f"{len(team_repo_ids(org, team)):,}" if grants_known(org, team) else _unknown(org)


def subtree_choices(org: Org, chosen: Team | None) -> list[Team]:
    """Teams worth filtering by. In a huge organisation, the ones with most teams under them."""
    parents = [team for team in org.tree_order if org.children(team) and team is not chosen]
    if len(parents) > MOST_SUBTREE_CHOICES:
        parents.sort(key=lambda team: (team.parent_id is not None, -len(org.children(team))))
    choices = parents[:MOST_SUBTREE_CHOICES] + ([chosen] if chosen else [])
    return sorted(choices, key=lambda team: team.name.casefold())


def _unknown(org: Org) -> str:
    return "…" if org.stage is Stage.OUTLINE else "?"


@require_GET
@org_view(Stage.OUTLINE)
def tree(request: Request, org: Org) -> HttpResponse:
    """The rows alone. The filter goes into the address of whichever page is showing them."""
    teams_url = f"{links.org_url(org.login)}teams/"
    address = urlsplit(current_page(request, teams_url))
    params = QueryDict(address.query, mutable=True)
    if request.GET.get("q", "") != params.get("q", "") or "tree_page" in request.GET:
        for key in ("q", "tree_page"):
            params.setlist(key, [value for value in request.GET.getlist(key)[-1:] if value])
    current = next(
        (team for team in org.teams.values() if address.path.startswith(links.team_url(org, team))),
        None,
    )
    response = render(request, "teams/tree.html", {"tree": Tree(org, params, current)})
    if request.htmx.trigger == "tree":  # A reload after an edit, which must not move the address.
        return response
    return replace_url(response, address._replace(query=params.urlencode()).geturl())
