"""A team's Overview tab."""

from heapq import nsmallest

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.access import authority
from dashboard.org.access.paths import Cell, Kind, Path, cell, granted_repo_ids, team_org_roles
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Repo, Stage, Team
from dashboard.org.roles import Role, strength
from dashboard.views.common.counts import member_count
from dashboard.views.common.http import Request
from dashboard.views.frame import details
from dashboard.views.teams.layout import MEMBERS_SHOWN, SHOWN_IN_A_CARD, team_page, team_view


@require_GET
@team_view(Stage.OUTLINE)
def overview(request: Request, org: Org, team: Team) -> HttpResponse:
    people = sorted(
        (org.people[person_id] for person_id in team.members), key=lambda p: p.login.lower()
    )
    cells = _list_strongest_repos(org, team)
    names = needs.for_cells(org, (), ((team, repo.id) for repo, _ in cells))
    details.fill_in(request, names | needs.of(org, Detail.LDAP_NAME, [team.id]))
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
        "org_roles": team_org_roles(org, team),
    }
    return team_page(request, org, team, "overview", context)


def _list_strongest_repos(org: Org, team: Team) -> list[tuple[Repo, Cell]]:
    """Return the team's first few repositories, direct or inherited, by role and then by name."""

    def rank(repo_id: int, role: Role | None) -> tuple[int, str]:
        return -strength(role), org.repos[repo_id].name.lower()

    # The top few overall must be among the top few of this team or of one of its ancestors.
    candidates = {
        repo_id
        for holder in org.lineage(team)
        for repo_id, _ in nsmallest(
            SHOWN_IN_A_CARD,
            (holder.grants or {}).items(),
            key=lambda item: rank(item[0], Path(Kind.TEAM, item[1]).assured),
        )
    }
    cells = [(org.repos[repo_id], cell(org, team, repo_id)) for repo_id in candidates]
    return nsmallest(SHOWN_IN_A_CARD, cells, key=lambda pair: rank(pair[0].id, pair[1].role))
