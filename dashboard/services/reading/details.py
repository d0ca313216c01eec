"""The slower details of a read. Whatever cannot be had stays marked as unknown."""

from collections.abc import Callable, Mapping

from msgspec.structs import replace

from dashboard.org.authority import administers
from dashboard.org.blind_spots import COLLABORATORS
from dashboard.org.model import Org, OrgRole, Repo
from dashboard.org.ownership import (
    Listing,
    doubtful_repo_ids,
    individual_grants,
    with_own_grants,
    with_untraced_grants,
)
from dashboard.org.roles import WRITE, Role, strength
from dashboard.services.reading.calls import Calls

NODES_PER_LIGHT_QUERY = 100
REPOS_PER_QUERY = 50
UNNAMED_ORG_ROLE = "(name not visible)"

# Waits for calls already started, and adds their results to the organisation.
Completion = Callable[[Org], Org]
# Roles by team id and repository id, as GitHub reports them.
Reported = Mapping[int, Mapping[int, Role]]


def read_listings(calls: Calls, org: Org, reported: Reported) -> dict[int, Listing]:
    """The team lists of the repositories where one can tell own grants from others."""

    def read(repo_id: int) -> Listing:
        return calls.github.orgs.repo_teams(org.login, org.repos[repo_id].name)

    # A team that is on every repository may hold a role that the viewer is not allowed to list.
    samples = {
        min(org.repos, key=lambda key: (roles[key].strength, -strength(org.repos[key].viewer_role)))
        for roles in reported.values()
        if org.repos and roles.keys() >= org.repos.keys()
    }
    wanted = samples | doubtful_repo_ids(with_own_grants(org, reported, {}))
    return dict(calls.each(read, calls.affordable(sorted(wanted))))


def with_settled_grants(org: Org, reported: Reported, listings: Mapping[int, Listing]) -> Org:
    org = replace(org, org_roles=org.org_roles + _unlisted_org_roles(org, listings))
    return with_untraced_grants(with_own_grants(org, reported, listings), reported, listings)


def _unlisted_org_roles(org: Org, listings: Mapping[int, Listing]) -> tuple[OrgRole, ...]:
    """Roles that show only as the source of a team's access in a repository's team list."""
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


def with_ldap_names(calls: Calls, org: Org) -> Org:
    """Enterprise Server promises the DN on a single team alone, though a list may carry it."""
    teams = list(org.teams.values())
    if not org.enterprise_server or any(team.settings.ldap_dn for team in teams):
        return org
    by_id = calls.github.teams.by_id
    read = calls.each(lambda team: by_id(org.id, team.id).get(), calls.affordable(teams))
    mapped = {
        team.id: replace(team, settings=replace(team.settings, ldap_dn=full.settings.ldap_dn))
        for team, full in read
        if full.settings.ldap_dn
    }
    return replace(org, teams=org.teams | mapped)


def start_reading_invitations(calls: Calls, org: Org) -> Completion:
    asked = [
        team
        for team in org.teams.values()
        if administers(org, team) and not (team.enterprise or org.enterprise_server)
    ]
    wait = calls.batched(calls.github.batches.invitations, asked, NODES_PER_LIGHT_QUERY)

    def complete(org: Org) -> Org:
        found = wait()
        missed = calls.affordable([team.id for team in asked if team.id not in found])
        by_id = calls.github.teams.by_id
        found |= calls.each(lambda team_id: tuple(by_id(org.id, team_id).invitations()), missed)
        teams = dict(org.teams)
        for team_id, invited in found.items():
            if invited and team_id in teams and (roster := teams[team_id].roster):
                teams[team_id] = replace(teams[team_id], roster=replace(roster, invited=invited))
        return replace(org, teams=teams)

    return complete


def start_reading_collaborators(calls: Calls, org: Org, may_have_custom_roles: bool) -> Completion:
    # GitHub shows a repository's collaborators only to those who can write to it.
    asked = [
        repo
        for repo in org.repos.values()
        if org.viewer.owner or strength(repo.viewer_role) >= WRITE.strength
    ]
    wait = calls.batched(calls.github.batches.collaborators, asked, REPOS_PER_QUERY)

    def complete(org: Org) -> Org:
        found = wait()

        def needs_rest(repo: Repo) -> bool:
            return repo.id not in found or any(
                may_have_custom_roles or not role.built_in for role in found[repo.id].values()
            )

        again = [repo for repo in asked if needs_rest(repo)]
        names = {person.id: person.name for people in found.values() for person in people}
        for repo in again:
            found.pop(repo.id, None)
        read = calls.github.orgs.collaborators
        by_rest = calls.each(
            lambda repo: read(org.login, repo.name),
            calls.affordable(again),
            lambda _: COLLABORATORS,
        )
        found |= {repo.id: people for repo, people in by_rest}

        people = dict(org.people)
        for person in {person for collaborators in found.values() for person in collaborators}:
            known = people.get(person.id, person)
            people[person.id] = replace(known, name=known.name or names.get(person.id, ""))
        org = replace(org, people=people)
        repos = dict(org.repos)
        for repo_id, collaborators in found.items():
            roles = {person.id: role for person, role in collaborators.items()}
            grants = individual_grants(org, repos[repo_id], roles)
            repos[repo_id] = replace(repos[repo_id], collaborators=grants)
        return replace(org, repos=repos)

    return complete
