"""Takes in what has become of one person outside any team."""

from msgspec.structs import replace

from dashboard.org.memory import Part, carry_over
from dashboard.org.model import Grant, Invitation, Org, Person, Roster


def with_collaborator(
    org: Org, repo_id: int, person: Person, grant: Grant | None, invitation: Invitation | None
) -> Org:
    repo = org.repos.get(repo_id)
    if repo is None:
        return org
    learnt, changed = org, set[Part](["repos"])
    if repo.collaborators is not None:  # One entry does not make an unread list known.
        grants = {key: held for key, held in repo.collaborators.items() if key != person.id}
        grants |= {person.id: grant} if grant else {}
        learnt = replace(org, repos=org.repos | {repo_id: replace(repo, collaborators=grants)})
    known = org.people.get(person.id)
    if (grant and not known) or (known and known.login != person.login):
        named = replace(known, login=person.login) if known else person
        learnt = replace(learnt, people=org.people | {person.id: named})
        changed.add("people")
    if invitation or repo_id in org.repo_invitations:
        others = (i for i in org.repo_invitations.get(repo_id, ()) if i.person.id != person.id)
        invitations = (*others, *filter(None, [invitation]))
        learnt = replace(learnt, repo_invitations=org.repo_invitations | {repo_id: invitations})
    if learnt is not org:
        carry_over(org, learnt, changed)
    return learnt


def without_person(org: Org, person: Person) -> Org:
    """An outsider loses only the invitation. A member loses every path."""
    login = person.login.lower()
    member = person.id in org.people and not org.people[person.id].outside

    def left(roster: Roster) -> Roster:
        members = {key: role for key, role in roster.members.items() if key != person.id}
        invited = tuple(other for other in roster.invited if other.lower() != login)
        return replace(roster, members=members, invited=invited)

    teams = {
        team.id: replace(team, roster=left(team.roster))
        for team in org.teams.values()
        if team.roster and (person.id in team.members or team.roster.invited)
    }
    invited = org.invited and tuple(other for other in org.invited if other.lower() != login)
    learnt = replace(org, teams=org.teams | teams, invited=invited)
    if not member:
        return learnt
    for repo in org.repos_shared_with(person.id):
        learnt = with_collaborator(learnt, repo.id, person, None, None)
    return replace(
        learnt,
        people={key: other for key, other in org.people.items() if key != person.id},
        org_roles=tuple(replace(r, person_ids=r.person_ids - {person.id}) for r in org.org_roles),
    )
