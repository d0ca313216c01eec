"""The teams screen: the organisation's overview, a team's overview, and what its tabs share."""

from collections.abc import Callable, Sequence
from functools import wraps
from heapq import nsmallest
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.views.decorators.http import require_GET

from dashboard.forms.identity import find_team, whole_number, with_shown_ids
from dashboard.org.access import authority
from dashboard.org.access.paths import cell, team_org_roles
from dashboard.org.access.projects import project_keys, projects_unread
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Stage, Team
from dashboard.views import details, links
from dashboard.views.counts import member_count, repo_count
from dashboard.views.frame import OrgView, org_view
from dashboard.views.http import Request, page
from dashboard.views.problems import Missing
from dashboard.views.tree import Tree

SHOWN_IN_A_CARD = 8
MEMBERS_SHOWN = 24


def team_view(needs: Stage = Stage.ACCESS) -> Callable[[OrgView], OrgView]:
    """Passes the view its team. A form names that by id, so it survives a rename."""

    def decorate(view: OrgView) -> OrgView:
        @org_view(needs)
        @wraps(view)
        def with_team(request: Request, org: Org, slug: str) -> HttpResponseBase:
            (posted,) = with_shown_ids([request.POST.get("team", "")], request.POST, "team")
            if whole_number(posted):
                # It is an id, unless it only repeats a slug that is all digits.
                by_id = org.teams.get(whole_number(posted))
                team = find_team(org, posted) if posted == slug else by_id
            else:
                team = org.team_by_slug(slug) or org.teams.get(
                    org.former_slugs.get(slug.lower(), 0)
                )
            if team is None:
                raise Missing(
                    f"{org.login} has no team {slug} that you can see. It may have been renamed or "
                    "deleted. If it is new, refresh."
                )
            if request.method == "GET" and team.slug.lower() != slug.lower():
                rest = request.get_full_path().split("/", 5)[5]
                return HttpResponseRedirect(links.team_url(org, team) + rest)
            return view(request, org, team)

        return with_team

    return decorate


def team_page(
    request: Request,
    org: Org,
    team: Team,
    tab: str,
    context: dict[str, Any],
    *,
    partials: Sequence[str] = (),
    status: int = 200,
) -> HttpResponse:
    shared = {
        "title": team.name if tab == "overview" else f"{tab.capitalize()} · {team.name}",
        "tree": Tree(org, request.GET, team),
        "team": team,
        "tab": tab,
        "url": links.team_url(org, team),
        "ancestors": org.lineage(team)[:0:-1],
        "member_count": member_count(org, team.id),
        "repo_count": repo_count(org, team.id),
        "project_count": None
        if team.projects is None or projects_unread(org, team)
        else len(project_keys(org, team)),
        "cannot_edit": authority.cannot_edit(org, team),
        "cannot_delete": authority.cannot_delete(org, team),
    }
    template = f"teams/{tab}.html"
    return page(request, template, shared | context, partials=["pane", *partials], status=status)


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    levels, branches = _shape(org)
    context = {
        "title": "Teams",
        "tree": Tree(org, request.GET, None),
        "cannot_create": authority.cannot_create(org),
        "people_count": len(org.members_by_login),
        "levels": levels,
        "my_teams": org.teams_of(org.viewer.id)[: 2 * SHOWN_IN_A_CARD],
        "branches": branches,
        "owners": org.owners[:MEMBERS_SHOWN],
    }
    return page(request, "teams/index.html", context, partials=["pane"])


@require_GET
@team_view(Stage.OUTLINE)
def overview(request: Request, org: Org, team: Team) -> HttpResponse:
    people = sorted(
        (org.people[person_id] for person_id in team.members), key=lambda p: p.login.lower()
    )
    # Own grants first, then those of the nearest ancestors, each strongest first.
    repo_ids = dict.fromkeys(
        key
        for holder in org.lineage(team)
        for key, _ in nsmallest(
            SHOWN_IN_A_CARD,
            (holder.grants or {}).items(),
            key=lambda item: (not item[1].exact, -item[1].role.strength, org.repos[item[0]].name),
        )
    )
    cells = [(org.repos[key], cell(org, team, key)) for key in list(repo_ids)[:SHOWN_IN_A_CARD]]
    names = needs.for_cells(org, (), ((team, repo.id) for repo, _ in cells))
    details.fill_in(request, names | needs.of(org, Detail.LDAP_NAME, [team.id]))
    children = org.children(team)
    context = {
        "children": [(child, member_count(org, child.id)) for child in children[:MEMBERS_SHOWN]],
        "more_children": max(0, len(children) - MEMBERS_SHOWN),
        "can_nest": not (team.secret or team.enterprise),
        "cannot_add_child": authority.cannot_create(org) or authority.cannot_move_under(org, team),
        "maintainers": [p for p in people if team.members[p.id] == "maintainer"][:MEMBERS_SHOWN],
        "members": [p for p in people if team.members[p.id] != "maintainer"][:MEMBERS_SHOWN],
        "cells": cells,
        "org_roles": team_org_roles(org, team),
    }
    return team_page(request, org, team, "overview", context)


@remembered("teams")
def _shape(org: Org) -> tuple[int, list[tuple[Team, int]]]:
    """How many levels there are, and the top-level teams with the most teams under them."""
    branches = [
        (team, len(org.subtree(team)) - 1) for team in org.children(None) if org.children(team)
    ]
    levels = max((depth + 1 for _, depth in org.walk()), default=0)
    return levels, sorted(branches, key=lambda pair: -pair[1])[:SHOWN_IN_A_CARD]
