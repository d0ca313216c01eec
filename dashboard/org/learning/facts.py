"""Small updates to an organisation, so that one edit does not mean reading it all again.

Each fact is as narrow as what was read, so facts from edits made side by side never undo each
other, and can be replayed over a newer read.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.learning.details import DetailsSeen
from dashboard.org.learning.people import with_collaborator, without_person
from dashboard.org.learning.refining import refined
from dashboard.org.memory import Part, carry_over
from dashboard.org.model import INVITED, Grant, Invitation, Org, Person, Repo, Roster, Team

K = TypeVar("K")
V = TypeVar("V")


class TeamSeen(Struct, frozen=True, tag=True):
    """A new team in full, or the slug and settings of a known one."""

    team: Team
    # Just created, and GitHub has yet to answer a read of it.
    unread: bool = False


class TeamGone(Struct, frozen=True, tag=True):
    team_id: int


class GrantsSeen(Struct, frozen=True, tag=True):
    team_id: int
    grants: dict[int, Grant | None]


class ProjectsSeen(Struct, frozen=True, tag=True):
    team_id: int
    projects: dict[str, str | None]


class MemberSeen(Struct, frozen=True, tag=True):
    """`role` is a team role, INVITED, or None for someone who is not a direct member."""

    team_id: int
    person: Person
    role: str | None


class IdpGroupsSeen(Struct, frozen=True, tag=True):
    team_id: int
    groups: tuple[str, ...]


class RepoSeen(Struct, frozen=True, tag=True):
    repo: Repo


class CollaboratorSeen(Struct, frozen=True, tag=True):
    """Someone's individual grant on a repository, or else their invitation to it, or neither."""

    repo_id: int
    person: Person
    grant: Grant | None
    invitation: Invitation | None = None


class PersonGone(Struct, frozen=True, tag=True):
    """Neither in the organisation nor invited to it."""

    person: Person


class OrgRenamed(Struct, frozen=True, tag=True):
    login: str


TeamFact = GrantsSeen | ProjectsSeen | MemberSeen | IdpGroupsSeen
_Change = TeamSeen | TeamGone | RepoSeen | OrgRenamed | TeamFact
Fact = _Change | CollaboratorSeen | PersonGone | DetailsSeen


def learn(org: Org, facts: Iterable[Fact]) -> Org:
    """The organisation, or a copy of it, with the facts taken in."""
    pending: list[_Change] = []
    for fact in facts:
        if not isinstance(fact, DetailsSeen | CollaboratorSeen | PersonGone):
            pending.append(fact)
            continue
        org, pending = _changed(org, pending) if pending else org, []
        if isinstance(fact, DetailsSeen):
            org = refined(org, fact)
        elif isinstance(fact, PersonGone):
            org = without_person(org, fact.person)
        else:
            org = with_collaborator(org, fact.repo_id, fact.person, fact.grant, fact.invitation)
    return _changed(org, pending) if pending else org


def not_overtaken(seen: DetailsSeen, org: Org, meanwhile: Sequence[Fact]) -> DetailsSeen:
    """Without the answers that may be from before an edit. Those stay unread."""
    edited = {fact.team_id for fact in meanwhile if isinstance(fact, TeamFact)}
    edited |= {fact.team.id for fact in meanwhile if isinstance(fact, TeamSeen)}
    teams = {below.id for key in edited & org.teams.keys() for below in org.subtree(org.teams[key])}
    repos = {key for fact in meanwhile if isinstance(fact, GrantsSeen) for key in fact.grants}
    shared = {fact.repo_id for fact in meanwhile if isinstance(fact, CollaboratorSeen)}

    def without(answers: Mapping[int, V], keys: set[int]) -> dict[int, V]:
        return {key: answer for key, answer in answers.items() if key not in keys}

    return replace(
        seen,
        listings=without(seen.listings, repos),
        collaborators=without(seen.collaborators, shared),
        repo_invitations=without(seen.repo_invitations, shared),
        role_names=without(seen.role_names, teams),
        ldap_names=without(seen.ldap_names, teams),
        classic_projects=without(seen.classic_projects, teams),
        invitations=without(seen.invitations, teams),
    )


def _changed(org: Org, facts: Iterable[_Change]) -> Org:
    teams = dict(org.teams)
    repos, people, former_slugs, login = org.repos, org.people, org.former_slugs, org.login
    changed: set[Part] = {"teams"}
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
            # A fact can outlive its repository or its person, when it is replayed over a new read.
            case GrantsSeen() if fact.team_id in teams:
                listed = {key: grant for key, grant in fact.grants.items() if key in repos}
                teams[fact.team_id] = _updated(teams[fact.team_id], replace(fact, grants=listed))
            case MemberSeen() if fact.role not in (None, INVITED) and fact.person.id not in people:
                pass
            case _ if fact.team_id in teams:
                teams[fact.team_id] = _updated(teams[fact.team_id], fact)
        if isinstance(fact, MemberSeen):
            known_as = people.get(fact.person.id, fact.person)
            if known_as.login != fact.person.login:
                people = people | {known_as.id: replace(known_as, login=fact.person.login)}
                changed.add("people")
    learnt = replace(
        org, login=login, teams=teams, repos=repos, people=people, former_slugs=former_slugs
    )
    carry_over(org, learnt, changed)
    return learnt


def _merge_settings(known: Team, seen: Team) -> Team:
    """Return the known team with the new settings, keeping any that the reply left out."""
    kept = {field: getattr(known.settings, field) for field in seen.unreported}
    settings = replace(seen.settings, **kept)
    return replace(known, slug=seen.slug, settings=settings, unreported=seen.unreported)


def _updated(team: Team, fact: TeamFact) -> Team:
    match fact:
        case GrantsSeen():
            grants, untraced = _merged(team.grants, fact.grants), team.untraced - fact.grants.keys()
            return replace(team, grants=grants, untraced=untraced)
        case ProjectsSeen():
            return replace(team, projects=_merged(team.projects, fact.projects))
        case MemberSeen():
            return replace(team, roster=team.roster and _roster_with(team.roster, fact))
        case IdpGroupsSeen():
            return replace(team, idp_groups=fact.groups)


def _roster_with(roster: Roster, fact: MemberSeen) -> Roster:
    person, members = fact.person, dict(roster.members)
    members.pop(person.id, None)
    invited = tuple(login for login in roster.invited if login.lower() != person.login.lower())
    if fact.role == INVITED:
        invited += (person.login,)
    elif fact.role:
        members[person.id] = fact.role
    return replace(roster, members=members, invited=invited)


def _merged(known: Mapping[K, V] | None, seen: Mapping[K, V | None]) -> dict[K, V] | None:
    if known is None:  # One entry does not make an unread list known.
        return None
    return {key: value for key, value in {**known, **seen}.items() if value is not None}
