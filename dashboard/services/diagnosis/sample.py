"""Chooses the people and repositories to ask GitHub about: a few for each way of having access."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice

from dashboard.org.access.paths import Kind, base_role, person_paths
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail, Need
from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import WRITE, covers

Pair = tuple[Person, Repo]

PER_CASE = 3
SCOUTED = 8
# These two keep the search short in a large organisation.
MOST_CANDIDATES = 3000
PEOPLE_PER_GROUP = 8


class Case(StrEnum):
    OWNER = "Owner"
    OWN_GRANT = "Team's own grant"
    INHERITED = "Inherited grant"
    INDIVIDUAL = "Individual grant"
    CUSTOM_ROLE = "Custom role"
    ORG_ROLE = "Organisation role"
    BASE = "Base permission only"
    NO_ACCESS = "No access"
    PUBLIC = "Public repository"
    ARCHIVED = "Archived repository"


_CASE_OF_KIND = {
    Kind.OWNER: Case.OWNER,
    Kind.TEAM: Case.OWN_GRANT,
    Kind.INDIVIDUAL: Case.INDIVIDUAL,
    Kind.ORG_ROLE: Case.ORG_ROLE,
    Kind.BASE: Case.BASE,
}


def choose(org: Org) -> list[Pair]:
    """The same pairs for the same organisation, and at most `PER_CASE` chosen for each case."""
    chosen: dict[tuple[int, int], Pair] = {}
    for case, candidates in _candidates(org).items():
        fitting = (p for p in islice(candidates, MOST_CANDIDATES) if case in cases_of(org, *p))
        chosen |= {(person.id, repo.id): (person, repo) for person, repo in _varied(fitting)}
    return list(chosen.values())


def needs_for_variety(org: Org) -> set[Need]:
    """A custom role shows only in details, so a few of the likeliest are read before choosing."""
    teams = sorted(org.teams.values(), key=lambda team: -len(team.grants or ()))
    repos = sorted(_worth_asking_about(org), key=lambda repo: -len(repo.collaborators or ()))
    return needs.of(org, Detail.ROLE_NAMES, (team.id for team in teams[:SCOUTED])) | needs.of(
        org, Detail.COLLABORATORS, (repo.id for repo in repos[:SCOUTED])
    )


def cases_of(org: Org, person: Person, repo: Repo) -> list[Case]:
    """What sets the person's role comes first, since GitHub's answer tests that path alone."""
    winner = next((path for path in person_paths(org, person, repo) if path.assured), None)
    if winner is None:
        cases = [] if repo.public else [Case.NO_ACCESS]
    elif winner.kind is Kind.TEAM and len(winner.teams) > 1:
        cases = [Case.INHERITED]
    else:
        cases = [_CASE_OF_KIND[winner.kind]]
    further = {
        Case.CUSTOM_ROLE: bool(winner and winner.assured and not winner.assured.built_in),
        Case.PUBLIC: repo.public,
        Case.ARCHIVED: repo.archived,
    }
    return cases + [case for case, applies in further.items() if applies]


def _candidates(org: Org) -> dict[Case, Iterable[Pair]]:
    repos = _worth_asking_about(org)
    members = [person for person in org.members_by_login if not person.owner]
    outsiders = [person for person in org.people_by_login if person.outside]
    archived = [repo for repo in repos if repo.archived]
    return {
        Case.OWNER: _spread(org.owners, repos),
        Case.OWN_GRANT: _through_teams(org, repos),
        Case.INHERITED: _through_teams(org, repos, inherited=True),
        Case.INDIVIDUAL: _individually(org, repos),
        Case.CUSTOM_ROLE: chain(
            _through_teams(org, repos, custom=True), _individually(org, repos, custom=True)
        ),
        Case.ORG_ROLE: _spread(_org_role_holders(org), repos),
        Case.BASE: _spread(members, repos),
        Case.NO_ACCESS: _spread(outsiders if base_role(org) else members + outsiders, repos),
        Case.PUBLIC: _spread(members or org.owners, [repo for repo in repos if repo.public]),
        Case.ARCHIVED: chain(
            _through_teams(org, archived), _spread(members or org.owners, archived)
        ),
    }


def _worth_asking_about(org: Org) -> list[Repo]:
    """GitHub may answer only those who can write, and "read" proves little on a public one."""
    writable = [repo for repo in org.repos_by_name if covers(repo.viewer_role, WRITE)]
    repos = org.repos_by_name if org.viewer.owner or not writable else writable
    return sorted(repos, key=lambda repo: (repo.archived, repo.visibility != "private"))


def _varied(pairs: Iterable[Pair]) -> list[Pair]:
    """Each with another person and another repository, as far as there are any."""
    picked: list[Pair] = []
    spare: list[Pair] = []
    for person, repo in pairs:
        repeats = any(person.id == other.id or repo.id == place.id for other, place in picked)
        (spare if repeats else picked).append((person, repo))
        if len(picked) == PER_CASE:
            break
    return (picked + spare)[:PER_CASE]


def _spread(people: Sequence[Person], repos: Sequence[Repo]) -> Iterator[Pair]:
    """The next few people for each repository, and more of them where repositories are few."""
    each = min(len(people), max(PEOPLE_PER_GROUP, MOST_CANDIDATES // max(1, len(repos))))
    for position, repo in enumerate(repos):
        for offset in range(each):
            yield people[(position * each + offset) % len(people)], repo


def _through_teams(
    org: Org, repos: Sequence[Repo], *, inherited: bool = False, custom: bool = False
) -> Iterator[Pair]:
    for repo in repos:
        for team in org.teams_granted(repo.id):
            if custom and (team.grants or {})[repo.id].role.built_in:
                continue
            ids = org.all_members(team) - set(team.members) if inherited else team.members
            yield from ((person, repo) for person in _few(org, ids))


def _individually(org: Org, repos: Sequence[Repo], *, custom: bool = False) -> Iterator[Pair]:
    for repo in repos:
        grants = (repo.collaborators or {}).items()
        ids = [key for key, grant in grants if not (custom and grant.role.built_in)]
        yield from ((person, repo) for person in _few(org, ids))


def _org_role_holders(org: Org) -> list[Person]:
    holders = []
    for role in org.org_roles:
        teams = [org.teams[key] for key in role.team_ids if key in org.teams]
        holders += _few(org, role.person_ids.union(*map(org.all_members, teams)))
    return holders


def _few(org: Org, ids: Iterable[int]) -> list[Person]:
    """Without owners, whose admin role hides every other path."""
    people = (org.people[key] for key in sorted(ids) if key in org.people)
    return list(islice((person for person in people if not person.owner), PEOPLE_PER_GROUP))
