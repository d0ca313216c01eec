"""Infers teams' direct grants during a sync, and marks the details that could refine them."""

from collections.abc import Mapping

from msgspec.structs import replace

from dashboard.org.model import Org, OrgRole, Repo
from dashboard.org.ownership import Listing, with_own_grants, with_untraced_grants
from dashboard.org.roles import ADMIN, Role, strength
from dashboard.org.updates.details import Detail
from dashboard.services.sync.bulk_queries import mark_pending
from dashboard.services.sync.call_pool import CallPool

UNNAMED_ORG_ROLE = "(name not visible)"

# Roles by team id and repository id, as GitHub reports them.
Reported = Mapping[int, Mapping[int, Role]]


def infer_team_grants(calls: CallPool, org: Org, reported: Reported) -> Org:
    """Return the organization with its teams' direct grants inferred from the reported roles."""
    if org.custom_roles:
        reported = {
            team_id: {key: org.resolve_role(role) for key, role in roles.items()}
            for team_id, roles in reported.items()
        }
    listings = _fetch_sample_team_lists(calls, org, reported)
    org = replace(org, org_roles=org.org_roles + _infer_org_roles(org, listings))
    org = with_untraced_grants(with_own_grants(org, reported, {}), reported, listings)
    granted = set().union(*(team.grants or () for team in org.teams.values()))
    listable = (key for key in granted if _may_list_teams(org, org.repos[key]))
    unnamed = (team.id for team in org.teams.values() if not team.roles_named)
    return mark_pending(mark_pending(org, Detail.LISTING, listable), Detail.ROLE_NAMES, unnamed)


def _may_list_teams(org: Org, repo: Repo) -> bool:
    """Return whether the viewer can list a repository's teams, which requires admin access."""
    return org.viewer.owner or repo.viewer_role == ADMIN


def _fetch_sample_team_lists(calls: CallPool, org: Org, reported: Reported) -> dict[int, Listing]:
    """Fetch the team list of one repository for each team that has access to all of them.

    Such a team may hold an organization role that the viewer is not allowed to list.
    """
    samples = {
        min(org.repos, key=lambda key: (roles[key].strength, -strength(org.repos[key].viewer_role)))
        for roles in reported.values()
        if org.repos and roles.keys() >= org.repos.keys()
    }
    asked = sorted(key for key in samples if _may_list_teams(org, org.repos[key]))
    read = calls.github.orgs.repo_teams
    return dict(
        calls.each(lambda key: read(org.login, org.repos[key].name), asked, keeps_reserve=False)
    )


def _infer_org_roles(org: Org, listings: Mapping[int, Listing]) -> tuple[OrgRole, ...]:
    """Return the organization roles that appear only as a source in a repository's team list."""
    known = set().union(*(role.team_ids for role in org.org_roles))
    found: dict[int, Role] = {}
    for listing in listings.values():
        for team_id, listed in listing.items():
            team = org.teams.get(team_id)
            if team is None or listed.source in (None, "direct"):
                continue
            if not any(holder.id in known for holder in org.lineage(team)):
                found[team_id] = min(found.get(team_id, listed.role), listed.role, key=strength)
    return tuple(OrgRole(UNNAMED_ORG_ROLE, role, frozenset([key])) for key, role in found.items())
