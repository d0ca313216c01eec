"""Tells direct grants from inherited access in the roles that GitHub reports.

GitHub reports one role for a team on a repository, which may come from an ancestor or an
organization role. A role that no other source explains is direct. For the rest, only the
repository's team list can help, because it omits teams that only inherit.
"""

from collections.abc import Iterable, Mapping

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.access_sources import (
    AccessSource,
    SourceKind,
    list_inherited_sources,
    list_person_sources,
)
from dashboard.org.model import Certainty, Grant, Org, Repo, Team
from dashboard.org.roles import READ, Role


class Listed(Struct, frozen=True):
    """A team's entry in a repository's team list. Older servers do not give the source."""

    role: Role
    source: str | None = None


Listing = Mapping[int, Listed]


def own_grant(
    org: Org, team: Team, repo_id: int, reported: Role | None, listing: Listing | None
) -> Grant | None:
    """Infer a team's direct grant on a repository from the role that GitHub reports."""
    if reported is None:
        return None
    others = list_inherited_sources(org, team, repo_id)
    if not explained(reported, others):
        return Grant(reported)
    if listing is None:
        return Grant(reported, Certainty.POSSIBLE)
    listed = listing.get(team.id)
    if listed is None:
        return None
    has_org_role = any(path.kind is SourceKind.ORG_ROLE for path in others)
    if listed.source != "direct" and (listed.source or has_org_role):
        return Grant(reported, Certainty.POSSIBLE)
    return _build_grant(min(reported, listed.role, key=lambda role: role.strength), others)


def with_own_grants(
    org: Org, reported: Mapping[int, Mapping[int, Role]], listings: Mapping[int, Listing]
) -> Org:
    """Return the organization with every team's direct grants inferred from the reported roles.

    `reported` is keyed by team id, then repository id.
    """
    teams = {team.id: replace(team, grants=None) for team in org.teams.values()}
    settled = replace(org, teams=teams)
    for team, _ in org.walk():  # Parents first: a child's grants depend on its parent's.
        parent = settled.parent(team)
        if team.id not in reported or (parent and parent.grants is None):
            continue
        grants = {
            repo_id: own_grant(settled, teams[team.id], repo_id, role, listings.get(repo_id))
            for repo_id, role in reported[team.id].items()
            if repo_id in org.repos
        }
        teams[team.id] = replace(team, grants={key: own for key, own in grants.items() if own})
    return replace(settled)


def with_untraced_grants(
    org: Org, reported: Mapping[int, Mapping[int, Role]], listings: Mapping[int, Listing]
) -> Org:
    """Mark the grants that may really be an organization role that the viewer cannot list.

    This applies to a team that has access to every visible repository.
    """
    if org.org_roles_known or not org.repos:
        return org
    teams = dict(org.teams)
    for team_id, roles in reported.items():
        team = teams.get(team_id)
        if not (team and team.grants and roles.keys() >= org.repos.keys()):
            continue
        weakest = min((roles[key] for key in org.repos), key=lambda role: role.strength)
        at_that = {key for key, grant in team.grants.items() if grant == Grant(weakest)}
        entries = (listings.get(key, {}).get(team_id) for key in at_that)
        if weakest.built_in and not any(entry and entry.source == "direct" for entry in entries):
            teams[team_id] = replace(team, untraced=frozenset(at_that))
    return replace(org, teams=teams)


def doubtful_repo_ids(org: Org) -> set[int]:
    """Return the repositories whose team list would show whether a team's access is direct."""
    return {
        repo_id
        for team in org.teams.values()
        for repo_id, grant in (team.grants or {}).items()
        if not grant.exact
        and any(
            path.kind is SourceKind.TEAM and path.grant.exact
            for path in list_inherited_sources(org, team, repo_id)
        )
    }


def individual_grants(org: Org, repo: Repo, reported: Mapping[int, Role]) -> dict[int, Grant]:
    """Infer the collaborators' direct grants on a repository from their reported roles.

    GitHub reports a collaborator's highest role from any source, which can mask the direct one.
    """
    bare = replace(repo, collaborators=None)
    return {
        person_id: _build_grant(role, list_person_sources(org, org.people[person_id], bare))
        for person_id, role in reported.items()
        if person_id in org.people
    }


def _build_grant(reported: Role, others: Iterable[AccessSource]) -> Grant:
    # Nothing is weaker than read, so read cannot be masking anything.
    masked = reported != READ and explained(reported, others)
    return Grant(reported, Certainty.HIDDEN if masked else Certainty.EXACT)


def explained(reported: Role, others: Iterable[AccessSource]) -> bool:
    """Return whether one of the other sources of access could account for the reported role."""
    # Some replies give a custom role as the built-in role it extends.
    return any(reported.name in (path.grant.role.name, path.grant.role.base) for path in others)
