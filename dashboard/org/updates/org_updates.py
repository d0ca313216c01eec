"""Small updates to a synced organization, so that an edit does not require a full sync.

Each update covers only what was fetched. So updates from concurrent edits never overwrite each
other, and can be replayed over a newer sync.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.memoization import CacheDependency, copy_cached_values
from dashboard.org.model import INVITED, Grant, Invitation, Org, Person, Repo, Roster, Team
from dashboard.org.updates.detail_updates import apply_details
from dashboard.org.updates.details import DetailsSeen

K = TypeVar("K")
V = TypeVar("V")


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


class TeamSeen(Struct, frozen=True, tag=True):
    """An update that adds a new team, or sets the slug and settings of an existing one."""

    team: Team
    # True if the team was just created and GitHub does not return it yet.
    unread: bool = False


class TeamGone(Struct, frozen=True, tag=True):
    """An update that removes a deleted team."""

    team_id: int


class GrantsSeen(Struct, frozen=True, tag=True):
    """An update to a team's direct roles, by repository id. None removes the role."""

    team_id: int
    grants: dict[int, Grant | None]


class ProjectsSeen(Struct, frozen=True, tag=True):
    """An update to a team's roles, by project key. None removes the role."""

    team_id: int
    projects: dict[str, str | None]


class MemberSeen(Struct, frozen=True, tag=True):
    """An update to one person's membership in a team.

    `role` is a team role, INVITED, or None for someone who is not a direct member.
    """

    team_id: int
    person: Person
    role: str | None


class IdpGroupsSeen(Struct, frozen=True, tag=True):
    """An update to the identity provider groups that a team is synced with."""

    team_id: int
    groups: tuple[str, ...]


class RepoSeen(Struct, frozen=True, tag=True):
    """An update that adds or replaces a repository."""

    repo: Repo


class CollaboratorSeen(Struct, frozen=True, tag=True):
    """An update to a person's direct access, or invitation, to a repository. None removes it."""

    repo_id: int
    person: Person
    grant: Grant | None
    invitation: Invitation | None = None


class PersonGone(Struct, frozen=True, tag=True):
    """An update for a person who is no longer in the organization or invited to it."""

    person: Person


class OrgRenamed(Struct, frozen=True, tag=True):
    login: str


TeamUpdate = GrantsSeen | ProjectsSeen | MemberSeen | IdpGroupsSeen
_BatchableUpdate = TeamSeen | TeamGone | RepoSeen | OrgRenamed | TeamUpdate
Update = _BatchableUpdate | CollaboratorSeen | PersonGone | DetailsSeen


def apply_updates(org: Org, facts: Iterable[Update]) -> Org:
    """Return the organization with the updates applied, leaving the original unchanged."""
    pending: list[_BatchableUpdate] = []
    for fact in facts:
        if not isinstance(fact, DetailsSeen | CollaboratorSeen | PersonGone):
            pending.append(fact)
            continue
        org, pending = _apply_batch(org, pending) if pending else org, []
        if isinstance(fact, DetailsSeen):
            org = apply_details(org, fact)
        elif isinstance(fact, PersonGone):
            org = remove_person_from_org(org, fact.person)
        else:
            org = apply_collaborator(org, fact.repo_id, fact.person, fact.grant, fact.invitation)
    return _apply_batch(org, pending) if pending else org


def drop_stale_details(seen: DetailsSeen, org: Org, meanwhile: Sequence[Update]) -> DetailsSeen:
    """Drop the loaded details that a concurrent edit may have made stale. They stay pending."""
    edited = {fact.team_id for fact in meanwhile if isinstance(fact, TeamUpdate)}
    edited |= {fact.team.id for fact in meanwhile if isinstance(fact, TeamSeen)}
    teams = {below.id for key in edited & org.teams.keys() for below in org.subtree(org.teams[key])}
    repos = {key for fact in meanwhile if isinstance(fact, GrantsSeen) for key in fact.grants}
    collaborator_repos = {fact.repo_id for fact in meanwhile if isinstance(fact, CollaboratorSeen)}

    def without(answers: Mapping[int, V], keys: set[int]) -> dict[int, V]:
        return {key: answer for key, answer in answers.items() if key not in keys}

    return replace(
        seen,
        listings=without(seen.listings, repos),
        collaborators=without(seen.collaborators, collaborator_repos),
        repo_invitations=without(seen.repo_invitations, collaborator_repos),
        role_names=without(seen.role_names, teams),
        ldap_names=without(seen.ldap_names, teams),
        classic_projects=without(seen.classic_projects, teams),
        invitations=without(seen.invitations, teams),
    )


def _apply_batch(org: Org, facts: Iterable[_BatchableUpdate]) -> Org:
    teams = dict(org.teams)
    repos, people, former_slugs, login = org.repos, org.people, org.former_slugs, org.login
    changed: set[CacheDependency] = {"teams"}
    for fact in facts:
        if isinstance(fact, TeamSeen | MemberSeen):
            changed.add("rosters")
        if isinstance(fact, TeamSeen | TeamGone):
            changed.add("nesting")
        match fact:
            case TeamSeen(team) if known := teams.get(team.id):
                teams[team.id] = _merge_settings(known, team)
                if known.slug != team.slug:
                    former_slugs = former_slugs | {known.slug.lower(): team.id}
            case TeamSeen(team):
                teams[team.id] = team
            case TeamGone(team_id):
                teams.pop(team_id, None)
            case RepoSeen(repo):
                repos = repos | {repo.id: repo}
                changed.add("repos")
            case OrgRenamed():
                login = fact.login
            # An update that is replayed over a newer sync can name a deleted repository or person.
            case GrantsSeen() if fact.team_id in teams:
                listed = {key: grant for key, grant in fact.grants.items() if key in repos}
                teams[fact.team_id] = _apply_to_team(
                    teams[fact.team_id], replace(fact, grants=listed)
                )
            case MemberSeen() if fact.role not in (None, INVITED) and fact.person.id not in people:
                pass
            case _ if fact.team_id in teams:
                teams[fact.team_id] = _apply_to_team(teams[fact.team_id], fact)
        if isinstance(fact, MemberSeen):
            known_as = people.get(fact.person.id, fact.person)
            if known_as.login != fact.person.login:
                people = people | {known_as.id: replace(known_as, login=fact.person.login)}
                changed.add("people")
    updated = replace(
        org, login=login, teams=teams, repos=repos, people=people, former_slugs=former_slugs
    )
    copy_cached_values(org, updated, changed)
    return updated


def _merge_settings(known: Team, seen: Team) -> Team:
    """Return the known team with the new settings, keeping any that the reply left out."""
    kept = {field: getattr(known.settings, field) for field in seen.unreported}
    settings = replace(seen.settings, **kept)
    return replace(known, slug=seen.slug, settings=settings, unreported=seen.unreported)


def _apply_to_team(team: Team, fact: TeamUpdate) -> Team:
    match fact:
        case GrantsSeen():
            grants, untraced = (
                _merge_entries(team.grants, fact.grants),
                team.untraced - fact.grants.keys(),
            )
            return replace(team, grants=grants, untraced=untraced)
        case ProjectsSeen():
            return replace(team, projects=_merge_entries(team.projects, fact.projects))
        case MemberSeen():
            return replace(team, roster=team.roster and _apply_to_roster(team.roster, fact))
        case IdpGroupsSeen():
            return replace(team, idp_groups=fact.groups)


def _apply_to_roster(roster: Roster, fact: MemberSeen) -> Roster:
    person, members = fact.person, dict(roster.members)
    members.pop(person.id, None)
    invited = tuple(login for login in roster.invited if login.lower() != person.login.lower())
    if fact.role == INVITED:
        invited += (person.login,)
    elif fact.role:
        members[person.id] = fact.role
    return replace(roster, members=members, invited=invited)


def _merge_entries(known: Mapping[K, V] | None, seen: Mapping[K, V | None]) -> dict[K, V] | None:
    if known is None:  # One entry is not enough to fill in a list that was never loaded.
        return None
    return {key: value for key, value in {**known, **seen}.items() if value is not None}
