"""Chooses the (person, repository) pairs to check against GitHub: a few per kind of access."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice

from dashboard.org.access.access_sources import SourceKind, base_role, list_person_sources
from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import WRITE, covers
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, DetailKey

Pair = tuple[Person, Repo]

PER_CASE = 3
PRELOAD_COUNT = 8
# These two keep the search short in a large organization.
MAX_CANDIDATES = 3000
PEOPLE_PER_GROUP = 8


class AccessCase(StrEnum):
    """A kind of access that the sample should cover. The value is its label in the report."""

    OWNER = "Owner"
    OWN_GRANT = "Direct team role"
    INHERITED = "Inherited team role"
    COLLABORATOR = "Direct access"
    CUSTOM_ROLE = "Custom role"
    ORG_ROLE = "Organization role"
    BASE = "Base permission only"
    NO_ACCESS = "No access"
    PUBLIC = "Public repository"
    ARCHIVED = "Archived repository"


_CASE_OF_KIND = {
    SourceKind.OWNER: AccessCase.OWNER,
    SourceKind.TEAM: AccessCase.OWN_GRANT,
    SourceKind.COLLABORATOR: AccessCase.COLLABORATOR,
    SourceKind.ORG_ROLE: AccessCase.ORG_ROLE,
    SourceKind.BASE: AccessCase.BASE,
}


def choose_sample(org: Org) -> list[Pair]:
    """Choose the (person, repository) pairs to check with GitHub: a few per kind of access."""
    chosen: dict[tuple[int, int], Pair] = {}
    for case, candidates in _list_candidates(org).items():
        pairs = islice(candidates, MAX_CANDIDATES)
        fitting = (pair for pair in pairs if case in classify_access(org, *pair))
        chosen |= {(person.id, repo.id): (person, repo) for person, repo in _pick_varied(fitting)}
    return list(chosen.values())


def find_sample_needs(org: Org) -> set[DetailKey]:
    """Return the data to load before sampling, so that the sample can include custom roles.

    Custom role names take extra calls, so only the likeliest teams and repositories are loaded.
    """
    teams = sorted(org.teams.values(), key=lambda team: -len(team.grants or ()))
    repos = sorted(_list_repos_to_sample(org), key=lambda repo: -len(repo.collaborators or ()))
    return needs.for_ids(
        org, Detail.ROLE_NAMES, (team.id for team in teams[:PRELOAD_COUNT])
    ) | needs.for_ids(org, Detail.COLLABORATORS, (repo.id for repo in repos[:PRELOAD_COUNT]))


def classify_access(org: Org, person: Person, repo: Repo) -> list[AccessCase]:
    """Return the kinds of access that a person and repository are an example of.

    The source of the highest role comes first, because GitHub's answer tests only that source.
    """
    winner = next((s for s in list_person_sources(org, person, repo) if s.assured), None)
    if winner is None:
        cases = [] if repo.public else [AccessCase.NO_ACCESS]
    elif winner.kind is SourceKind.TEAM and len(winner.teams) > 1:
        cases = [AccessCase.INHERITED]
    else:
        cases = [_CASE_OF_KIND[winner.kind]]
    further = {
        AccessCase.CUSTOM_ROLE: bool(winner and winner.assured and not winner.assured.built_in),
        AccessCase.PUBLIC: repo.public,
        AccessCase.ARCHIVED: repo.archived,
    }
    return cases + [case for case, applies in further.items() if applies]


def _list_candidates(org: Org) -> dict[AccessCase, Iterable[Pair]]:
    """Return, for each kind of access, the (person, repository) pairs that may be examples."""
    repos = _list_repos_to_sample(org)
    members = [person for person in org.members_by_login if not person.owner]
    public = [repo for repo in repos if repo.public]
    outside = [person for person in org.people_by_login if person.outside]
    archived = [repo for repo in repos if repo.archived]
    return {
        AccessCase.OWNER: _pair_evenly(org.owners, repos),
        AccessCase.OWN_GRANT: _list_team_pairs(org, repos),
        AccessCase.INHERITED: _list_team_pairs(org, repos, inherited=True),
        AccessCase.COLLABORATOR: _list_collaborator_pairs(org, repos),
        AccessCase.CUSTOM_ROLE: chain(
            _list_team_pairs(org, repos, custom=True),
            _list_collaborator_pairs(org, repos, custom=True),
        ),
        AccessCase.ORG_ROLE: _pair_evenly(_list_org_role_holders(org), repos),
        AccessCase.BASE: _pair_evenly(members, repos),
        AccessCase.NO_ACCESS: _pair_evenly(outside if base_role(org) else members + outside, repos),
        AccessCase.PUBLIC: _pair_evenly(members or org.owners, public),
        AccessCase.ARCHIVED: chain(
            _list_team_pairs(org, archived), _pair_evenly(members or org.owners, archived)
        ),
    }


def _list_repos_to_sample(org: Org) -> list[Repo]:
    """Return the repositories to sample, with active and private ones first.

    GitHub may answer only those who can write, and "read" proves little on a public repository.
    """
    writable = [repo for repo in org.repos_by_name if covers(repo.viewer_role, WRITE)]
    repos = org.repos_by_name if org.viewer.owner or not writable else writable
    return sorted(repos, key=lambda repo: (repo.archived, repo.visibility != "private"))


def _pick_varied(pairs: Iterable[Pair]) -> list[Pair]:
    """Pick up to `PER_CASE` pairs, preferring different people and repositories."""
    picked: list[Pair] = []
    spare: list[Pair] = []
    for person, repo in pairs:
        repeats = any(person.id == other.id or repo.id == place.id for other, place in picked)
        (spare if repeats else picked).append((person, repo))
        if len(picked) == PER_CASE:
            break
    return (picked + spare)[:PER_CASE]


def _pair_evenly(people: Sequence[Person], repos: Sequence[Repo]) -> Iterator[Pair]:
    """Pair each repository with the next few people, or with more if repositories are few."""
    each = min(len(people), max(PEOPLE_PER_GROUP, MAX_CANDIDATES // max(1, len(repos))))
    for position, repo in enumerate(repos):
        for offset in range(each):
            yield people[(position * each + offset) % len(people)], repo


def _list_team_pairs(
    org: Org, repos: Sequence[Repo], *, inherited: bool = False, custom: bool = False
) -> Iterator[Pair]:
    """Yield (person, repository) pairs in which the person has access through a team.

    With `inherited`, only through a parent team. With `custom`, only with a custom role.
    """
    for repo in repos:
        for team in org.teams_granted(repo.id):
            if custom and (team.grants or {})[repo.id].role.built_in:
                continue
            ids = org.all_members(team) - set(team.members) if inherited else team.members
            yield from ((person, repo) for person in _pick_non_owners(org, ids))


def _list_collaborator_pairs(
    org: Org, repos: Sequence[Repo], *, custom: bool = False
) -> Iterator[Pair]:
    """Yield (collaborator, repository) pairs. With `custom`, only those with a custom role."""
    for repo in repos:
        grants = (repo.collaborators or {}).items()
        ids = [key for key, grant in grants if not (custom and grant.role.built_in)]
        yield from ((person, repo) for person in _pick_non_owners(org, ids))


def _list_org_role_holders(org: Org) -> list[Person]:
    """Return a few non-owners who have each organization role, directly or through a team."""
    holders = []
    for role in org.org_roles:
        teams = [org.teams[key] for key in role.team_ids if key in org.teams]
        holders += _pick_non_owners(org, role.person_ids.union(*map(org.all_members, teams)))
    return holders


def _pick_non_owners(org: Org, ids: Iterable[int]) -> list[Person]:
    """Return the first few of these people who are not owners, since admin hides other roles."""
    people = (org.people[key] for key in sorted(ids) if key in org.people)
    return list(islice((person for person in people if not person.owner), PEOPLE_PER_GROUP))
