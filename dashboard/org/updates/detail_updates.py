"""Applies loaded details to an organization. They add precision, but never change role levels."""

from collections.abc import Mapping

from msgspec.structs import replace

from dashboard.org.access.access_sources import get_team_access, list_inherited_sources
from dashboard.org.memoization import CacheDependency, copy_cached_values
from dashboard.org.model import UNKNOWN_PERSON, Certainty, Grant, Org, Team
from dashboard.org.ownership import Listed, Listing, explained, individual_grants, own_grant
from dashboard.org.roles import READ, Role, covers
from dashboard.org.updates.details import Detail, DetailsSeen, get_loaded_ids, get_pending_ids


def apply_details(org: Org, seen: DetailsSeen) -> Org:
    """Return the organization with the loaded details applied."""
    teams = dict(org.teams)
    result = replace(org, teams=teams)
    _refine_grants(org, result, seen)
    for key, name in seen.ldap_names.items():
        if team := teams.get(key):
            teams[key] = replace(team, settings=replace(team.settings, ldap_dn=name))
    for key, roles in seen.classic_projects.items():
        if (team := teams.get(key)) and team.projects is not None:
            current = {k: role for k, role in team.projects.items() if not _is_classic(org, k)}
            teams[key] = replace(team, projects=current | roles)
    for key, invited in seen.invitations.items():
        if (team := teams.get(key)) and team.roster:
            teams[key] = replace(team, roster=replace(team.roster, invited=invited))
    for detail, key, reason in seen.refused:
        if detail is Detail.CLASSIC_PROJECTS and key in teams:
            teams[key] = replace(teams[key], projects=None, refusal=reason)
        elif detail is Detail.ROLE_NAMES and key in teams:
            teams[key] = replace(teams[key], refusal=reason)
    result = _apply_collaborators(_mark_loaded(_apply_metadata(result, seen), seen), seen)
    changed: set[CacheDependency] = (
        {"teams", "repos", "people"} if seen.collaborators else {"teams"}
    )
    copy_cached_values(org, result, changed | {"refusals"} if seen.refused else changed)
    return result


def copy_earlier_details(org: Org, earlier: Org) -> Org:
    """Copy the previous sync's details into a new sync, wherever the role levels are unchanged."""
    seen = DetailsSeen(carried=True)

    def wanted(detail: Detail) -> frozenset[int]:
        return get_pending_ids(org, detail) & get_loaded_ids(earlier, detail)

    def as_before(team: Team, repo_id: int) -> Role | None:
        old = earlier.teams.get(team.id)
        role = (
            get_team_access(earlier, old, repo_id).role
            if old and old.parent_id == team.parent_id
            else None
        )
        return (
            role
            if role and _is_same_level(role, get_team_access(org, team, repo_id).role)
            else None
        )

    for repo_id in wanted(Detail.LISTING):
        holders = org.teams_granted(repo_id)
        if all(as_before(team, repo_id) for team in holders):
            seen.listings[repo_id] = _rebuild_team_list(earlier, repo_id)
    for team_id in wanted(Detail.ROLE_NAMES):
        roles = {key: as_before(org.teams[team_id], key) for key in org.teams[team_id].grants or ()}
        if all(roles.values()):
            seen.role_names[team_id] = {key: role for key, role in roles.items() if role}
    for repo_id in wanted(Detail.COLLABORATORS) & earlier.repos.keys():
        old, new = (o.repos[repo_id].collaborators for o in (earlier, org))
        if old is not None and (new is None or _are_same_levels(old, new)):
            seen.collaborators[repo_id] = [(earlier.people[k], g.role) for k, g in old.items()]
    for key, team in earlier.teams.items():
        if key in get_loaded_ids(earlier, Detail.LDAP_NAME) and key in get_pending_ids(
            org, Detail.LDAP_NAME
        ):
            seen.ldap_names[key] = team.settings.ldap_dn
    for key in wanted(Detail.CLASSIC_PROJECTS) & earlier.teams.keys():
        held = (earlier.teams[key].projects or {}).items()
        seen.classic_projects[key] = {k: role for k, role in held if _is_classic(org, k)}
    for key in wanted(Detail.INVITATIONS) & earlier.teams.keys():
        seen.invitations[key] = roster.invited if (roster := earlier.teams[key].roster) else ()
    for key in wanted(Detail.REPO_INVITATIONS) & earlier.repo_invitations.keys():
        unnamed = earlier.unnamed_invitations.get(key, ())
        seen.repo_invitations[key] = earlier.repo_invitations[key] + unnamed
    if wanted(Detail.ORG_INVITATIONS):
        seen.org_invitations[org.id] = earlier.invited or ()
    return apply_details(org, seen)


def _apply_metadata(org: Org, seen: DetailsSeen) -> Org:
    named, unnamed = dict(org.repo_invitations), dict(org.unnamed_invitations)
    for key, listed in seen.repo_invitations.items():
        named[key] = tuple(item for item in listed if item.person != UNKNOWN_PERSON)
        unnamed[key] = tuple(x for x in listed if x.person == UNKNOWN_PERSON and not x.expired)
    return replace(
        org,
        repo_invitations=named,
        unnamed_invitations={key: pending for key, pending in unnamed.items() if pending},
        deploy_keys=org.deploy_keys | seen.deploy_keys,
        code_owners=org.code_owners | seen.code_owners,
        rules=org.rules | seen.rules,
        invited=seen.org_invitations.get(org.id, org.invited),
    )


def _refine_grants(org: Org, result: Org, seen: DetailsSeen) -> None:
    """Apply role names and repository team lists to the grants in `result.teams`, in place.

    Parents go first, because a child's grants are interpreted against its parent's.
    """
    cells: dict[int, set[int]] = {key: set(roles) for key, roles in seen.role_names.items()}
    for repo_id, listing in seen.listings.items():
        for team_id in (*listing, *(team.id for team in org.teams_granted(repo_id))):
            cells.setdefault(team_id, set()).add(repo_id)
    for team_id in sorted(
        cells.keys() & org.tree_positions.keys(), key=org.tree_positions.__getitem__
    ):
        team, names = result.teams[team_id], seen.role_names.get(team_id)
        if team.grants is None:
            continue
        grants, untraced = dict(team.grants), team.untraced
        for repo_id in cells[team_id] & org.repos.keys():
            listing_seen = seen.listings.get(repo_id)
            entry = (listing_seen or {}).get(team_id)
            name = (names or {}).get(repo_id) or (entry.role if entry else None)
            own = _apply_role_name(result, team, repo_id, name)
            if listing_seen is not None:
                again = repo_id in get_loaded_ids(org, Detail.LISTING)
                own = _apply_team_list(result, team, repo_id, own, listing_seen, again=again)
            if entry and entry.source == "direct" and repo_id in untraced:
                untraced = frozenset()
            if own:
                grants[repo_id] = own
            else:
                grants.pop(repo_id, None)
        named = team.roles_named or names is not None
        result.teams[team_id] = replace(team, grants=grants, roles_named=named, untraced=untraced)


def _apply_role_name(org: Org, team: Team, repo_id: int, name: Role | None) -> Grant | None:
    """Return a team's direct grant on a repository, with the role's real name applied."""
    own = (team.grants or {}).get(repo_id)
    if own and name and not name.built_in and name.base == READ.name:
        # A base of read may only mean that the response had no flags. Use GraphQL's level.
        name = org.assignable_roles.get(name.name) or Role(name.name, own.role.base)
    if own is None or name is None or own.role == name or not _is_same_level(own.role, name):
        return own
    if not explained(name, list_inherited_sources(org, team, repo_id)):
        return Grant(name)
    return own if own.exact else replace(own, role=name)


def _apply_team_list(
    org: Org, team: Team, repo_id: int, own: Grant | None, listing: Listing, *, again: bool
) -> Grant | None:
    """Return a team's direct grant, if any, according to the repository's team list.

    `again` means that the list was loaded before. A team that only inherited then may have direct
    access now.
    """
    if own and own.exact:
        return own
    entry, floor = listing.get(team.id), get_team_access(org, team, repo_id).floor
    if entry is None or (
        own is None and not (again and floor and entry.source in (None, "direct"))
    ):
        return None
    listed = org.resolve_role(entry.role)
    if not covers(floor, listed):  # Nothing masks it now.
        return Grant(listed) if own else None
    return own_grant(org, team, repo_id, own.role if own else floor, listing)


def _mark_loaded(org: Org, seen: DetailsSeen) -> Org:
    """Record which details have been loaded or refused, so that they are no longer pending."""
    answered = {detail: set(found) for detail, found in seen.answers().items() if found}
    asked = {} if seen.carried else {detail: set(ids) for detail, ids in answered.items()}
    for detail, key, _ in seen.refused:
        asked.setdefault(detail, set()).add(key)
    named = {team_id for listing in seen.listings.values() for team_id in listing}
    reasons = {str(detail): reason for detail, _, reason in seen.refused}
    return replace(
        org,
        unread_details=org.unread_details
        | {d: get_pending_ids(org, d) - ids for d, ids in asked.items()},
        known_details=org.known_details
        | {d: get_loaded_ids(org, d) | ids for d, ids in answered.items()},
        unlisted_teams=org.unlisted_teams | (set() if seen.carried else named - org.teams.keys()),
        refusals=org.refusals | reasons,
    )


def _apply_collaborators(org: Org, seen: DetailsSeen) -> Org:
    listed = {key: people for key, people in seen.collaborators.items() if key in org.repos}
    if not listed:
        return org
    newcomers = {p.id: p for people in listed.values() for p, _ in people if p.id not in org.people}
    org, repos = replace(org, people=org.people | newcomers), dict(org.repos)
    for repo_id, people in listed.items():
        roles = {person.id: org.resolve_role(role) for person, role in people}
        grants = individual_grants(org, repos[repo_id], roles)
        repos[repo_id] = replace(repos[repo_id], collaborators=grants)
    return replace(org, repos=repos)


def _rebuild_team_list(org: Org, repo_id: int) -> dict[int, Listed]:
    """Rebuild a repository's team list from an earlier sync."""
    listing = {}
    for team in org.teams_granted(repo_id):
        held = get_team_access(org, team, repo_id)
        if held.own and held.role:
            sure = held.own.certainty is not Certainty.POSSIBLE
            source = None if held.untraced else "direct" if sure else "organization"
            listing[team.id] = Listed(held.role, source)
    return listing


def _is_same_level(one: Role, other: Role | None) -> bool:
    """Return whether two roles have the same base or the same name.

    GraphQL reports a custom role as its base, and a new built-in role by name only.
    """
    return other is not None and (one.base == other.base or one.name == other.name)


def _are_same_levels(old: Mapping[int, Grant], new: Mapping[int, Grant]) -> bool:
    return old.keys() == new.keys() and all(
        _is_same_level(g.role, new[k].role) for k, g in old.items()
    )


def _is_classic(org: Org, key: str) -> bool:
    return key in org.projects and org.projects[key].classic
