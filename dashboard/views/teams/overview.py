"""A team's Overview tab."""

from heapq import nsmallest

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.access import authority
from dashboard.org.access.paths import (
    AccessSource,
    SourceKind,
    TeamAccess,
    get_team_access,
    granted_repo_ids,
    list_team_org_roles,
)
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Repo, Stage, Team
from dashboard.org.roles import Role, strength
from dashboard.views.common.counts import member_count
from dashboard.views.common.http import Request
from dashboard.views.frame import details
from dashboard.views.teams.layout import ITEMS_PER_CARD, MEMBERS_SHOWN, render_team_page, team_view


@require_GET
@team_view(Stage.OUTLINE)
def overview(request: Request, org: Org, team: Team) -> HttpResponse:
    people = sorted(
        (org.people[person_id] for person_id in team.members), key=lambda p: p.login.lower()
    )
    cells = _list_strongest_repos(org, team)
    names = needs.for_cells(org, (), ((team, repo.id) for repo, _ in cells))
    details.load_in_background(request, names | needs.for_ids(org, Detail.LDAP_NAME, [team.id]))
    children = org.children(team)
    maintainers = [p for p in people if team.members[p.id] == "maintainer"][:MEMBERS_SHOWN]
    members = [p for p in people if team.members[p.id] != "maintainer"][:MEMBERS_SHOWN]
    context = {
        "children": [(child, member_count(org, child.id)) for child in children[:MEMBERS_SHOWN]],
        "more_children": max(0, len(children) - MEMBERS_SHOWN),
        "can_nest": not (team.secret or team.enterprise),
        "cannot_add_child": authority.cannot_create(org) or authority.cannot_move_under(org, team),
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
