"""Applies updates to a person's direct access and organization membership."""

from msgspec.structs import replace

from dashboard.org.memory import CacheDependency, copy_cached_values
from dashboard.org.model import Grant, Invitation, Org, Person, Roster


def apply_collaborator(
    org: Org, repo_id: int, person: Person, grant: Grant | None, invitation: Invitation | None
) -> Org:
    """Return the organization with a person's direct role and invitation on a repository set."""
    repo = org.repos.get(repo_id)
    if repo is None:
        return org
    updated, changed = org, set[CacheDependency](["repos"])
    if repo.collaborators is not None:  # One entry cannot fill in a list that was never loaded.
        grants = {key: held for key, held in repo.collaborators.items() if key != person.id}
        grants |= {person.id: grant} if grant else {}
        updated = replace(org, repos=org.repos | {repo_id: replace(repo, collaborators=grants)})
    known = org.people.get(person.id)
    if (grant and not known) or (known and known.login != person.login):
        named = replace(known, login=person.login) if known else person
        updated = replace(updated, people=org.people | {person.id: named})
        changed.add("people")
    if invitation or repo_id in org.repo_invitations:
        others = (i for i in org.repo_invitations.get(repo_id, ()) if i.person.id != person.id)
        invitations = (*others, *filter(None, [invitation]))
        updated = replace(updated, repo_invitations=org.repo_invitations | {repo_id: invitations})
    if updated is not org:
        copy_cached_values(org, updated, changed)
    return updated


def remove_person_from_org(org: Org, person: Person) -> Org:
    """Return the organization without a person's membership and invitations to join.

    A member loses all access. Anyone else loses only the invitations.
    """
    login = person.login.lower()
    member = person.id in org.people and not org.people[person.id].outside

    def remove_from(roster: Roster) -> Roster:
        members = {key: role for key, role in roster.members.items() if key != person.id}
        invited = tuple(other for other in roster.invited if other.lower() != login)
        return replace(roster, members=members, invited=invited)

    teams = {
        team.id: replace(team, roster=remove_from(team.roster))
        for team in org.teams.values()
        if team.roster and (person.id in team.members or team.roster.invited)
    }
    invited = org.invited and tuple(other for other in org.invited if other.lower() != login)
    updated = replace(org, teams=org.teams | teams, invited=invited)
    if not member:
        return updated
    for repo in org.repos_shared_with(person.id):
        updated = apply_collaborator(updated, repo.id, person, None, None)
    return replace(
        updated,
        people={key: other for key, other in org.people.items() if key != person.id},
        org_roles=tuple(replace(r, person_ids=r.person_ids - {person.id}) for r in org.org_roles),
    )
