"""A team's Overview tab."""

from heapq import nsmallest

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.access import permissions
from dashboard.org.access.access_sources import (
    AccessSource,
    SourceKind,
    TeamAccess,
    get_team_access,
    granted_repo_ids,
    list_team_org_roles,
)
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Repo, Stage, Team
from dashboard.org.roles import Role, strength
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.views.account.home import build_personal_summary
from dashboard.views.common.http import Request, render_page
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view
from dashboard.views.history.controls import get_unseen_changes
from dashboard.views.teams.layout import render_team_page, team_view
from dashboard.views.teams.tree import Tree, member_count

ITEMS_PER_CARD = 8
MEMBERS_SHOWN = 24
HIDDEN_ITEMS_NOTE = (
    "Secret teams that you are not in and repositories that you cannot access are hidden."
)


@require_GET
@team_view(Stage.OUTLINE)
def overview(request: Request, org: Org, team: Team) -> HttpResponse:
    """Show a team's Overview tab: its child teams, top repositories, members and settings."""
    people = sorted((org.people[key] for key in team.members), key=lambda p: p.login.lower())
    cells = _list_strongest_repos(org, team)
    names = needs.for_cells(org, (), ((team, repo.id) for repo, _ in cells))
    lazy_loading.load_in_background(
        request, names | needs.for_ids(org, Detail.LDAP_NAME, [team.id])
    )
    children = org.children(team)
    maintainers = [p for p in people if team.members[p.id] == "maintainer"][:MEMBERS_SHOWN]
    members = [p for p in people if team.members[p.id] != "maintainer"][:MEMBERS_SHOWN]
    cannot_create_child = permissions.cannot_create(org) or permissions.cannot_move_under(org, team)
    context = {
        "children": [(child, member_count(org, child.id)) for child in children[:MEMBERS_SHOWN]],
        "more_children": max(0, len(children) - MEMBERS_SHOWN),
        "can_add_child": not (team.secret or team.enterprise or cannot_create_child),
        "maintainers": maintainers,
        "members": members,
        "more_members": len(people) - len(maintainers) - len(members),
        "cells": cells,
        "more_repos": len(granted_repo_ids(org, team)) - len(cells),
        "org_roles": list_team_org_roles(org, team),
    }
    return render_team_page(request, org, team, "overview", context)


def _list_strongest_repos(org: Org, team: Team) -> list[tuple[Repo, TeamAccess]]:
    """Return the team's first few repositories, direct or inherited, by role and then by name."""

    def rank(repo_id: int, role: Role | None) -> tuple[int, str]:
        return -strength(role), org.repos[repo_id].name.lower()

    # The top few overall must be among the top few of this team or of one of its ancestors.
    candidates = {
        repo_id
        for holder in org.lineage(team)
        for repo_id, _ in nsmallest(
            ITEMS_PER_CARD,
            (holder.grants or {}).items(),
            key=lambda item: rank(item[0], AccessSource(SourceKind.TEAM, item[1]).assured),
        )
    }
    cells = [(org.repos[repo_id], get_team_access(org, team, repo_id)) for repo_id in candidates]
    return nsmallest(ITEMS_PER_CARD, cells, key=lambda pair: rank(pair[0].id, pair[1].role))


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    """Show the Teams page: the team tree, the viewer's own teams and the organization's totals."""
    levels, largest_teams = _summarize_tree(org)
    context = {
        "title": "Teams",
        "tree": Tree(org, request.GET, None),
        "cannot_create": permissions.cannot_create(org),
        "counted": org.stage > Stage.OUTLINE,
        "summary": build_personal_summary(request.sign_in.account, request.snapshot, org),
        "news": get_unseen_changes(request, org),
        "notes": [] if org.viewer.owner else [HIDDEN_ITEMS_NOTE],
        "levels": levels,
        "my_teams": org.teams_of(org.viewer.id)[: 2 * ITEMS_PER_CARD],
        "largest_teams": largest_teams,
        "owners": org.owners[:MEMBERS_SHOWN],
    }
    return render_page(request, "teams/index.html", context, partials=["pane"])


@memoized("teams")
def _summarize_tree(org: Org) -> tuple[int, list[tuple[Team, int]]]:
    """Return the tree's depth, and the largest top-level teams with their descendant counts."""
    sizes = [(t, len(org.subtree(t)) - 1) for t in org.children(None) if org.children(t)]
    levels = max((depth + 1 for _, depth in org.walk()), default=0)
    return levels, sorted(sizes, key=lambda pair: -pair[1])[:ITEMS_PER_CARD]
