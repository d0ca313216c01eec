"""A team's overview."""

from heapq import nsmallest

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.access import authority
from dashboard.org.access.paths import cell, team_org_roles
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.model import Org, Stage, Team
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
