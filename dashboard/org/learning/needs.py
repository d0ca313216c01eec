"""Which unread details a page, a preview or an export depends on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from dashboard.org.access.paths import Kind, granted_repo_ids, inherited_paths
from dashboard.org.browsing.filters import Filters
from dashboard.org.learning.details import Detail, Need, known, unread
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Person, Team

# A team and a repository's id.
Cell = tuple[Team, int]


def of(org: Org, detail: Detail, subject_ids: Iterable[int]) -> set[Need]:
    outstanding = unread(org, detail)
    return {(detail, key) for key in subject_ids if key in outstanding} if outstanding else set()


def for_cells(org: Org, own_or_not: Iterable[Cell], roles_only: Iterable[Cell] = ()) -> set[Need]:
    """Roles get their names from a team's list or a repository's, whichever takes fewer calls."""
    askable = unread(org, Detail.LISTING)
    if not (askable or unread(org, Detail.ROLE_NAMES)):
        return set()
    cells, listings = list(own_or_not), set()
    for team, key in cells:
        if key in askable and key not in listings and _in_doubt(org, team, key):
            listings.add(key)
    unnamed: dict[int, set[int]] = defaultdict(set)
    for team, key in (*cells, *roles_only) if unread(org, Detail.ROLE_NAMES) else ():
        just_listed = key in known(org, Detail.LISTING) and key not in askable
        holder = next((t for t in org.lineage(team) if key in (t.grants or ())), None)
        if holder and holder.id in unread(org, Detail.ROLE_NAMES) and not just_listed:
            unnamed[key].add(holder.id)

    def plan(by_listing: set[int]) -> set[Need]:
        teams = set().union(*(ids for key, ids in unnamed.items() if key not in by_listing))
        return of(org, Detail.LISTING, by_listing) | of(org, Detail.ROLE_NAMES, teams)

    return min(plan(listings), plan(listings | (unnamed.keys() & askable)), key=len)


def cells_of(org: Org, teams: Iterable[Team]) -> Iterator[Cell]:
    return ((team, key) for team in teams for key in granted_repo_ids(org, team))


def holders_of(org: Org, repo_ids: Iterable[int]) -> Iterator[Cell]:
    return ((team, key) for key in repo_ids for team in org.teams_granted(key))


def for_reach(org: Org, people: Iterable[Person], repo_ids: Iterable[int]) -> set[Need]:
    """For these people's roles on these repositories, and the paths that give them."""
    wanted, person_ids = set(repo_ids), {person.id for person in people}
    teams = {t.id: t for key in person_ids for own in org.teams_of(key) for t in org.lineage(own)}
    cells = (
        (team, key) for team in teams.values() for key in wanted.intersection(team.grants or ())
    )
    shared = (key for key in wanted if _may_include(org, key, person_ids))
    return for_cells(org, cells) | of(org, Detail.COLLABORATORS, shared)


def for_filter(org: Org, filters: Filters, teams: Iterable[Team]) -> set[Need]:
    """Which of these teams' cells pass may turn on role names, so hidden cells need theirs too."""
    cells = (cell for cell in cells_of(org, teams) if filters.allows_repo(org.repos[cell[1]]))
    return for_cells(org, (), cells) if filters.by_custom_role or filters.source else set()


def for_projects(org: Org, teams: Iterable[Team]) -> set[Need]:
    return of(org, Detail.CLASSIC_PROJECTS, (t.id for team in teams for t in org.lineage(team)))


def for_members(org: Org, teams: Iterable[Team]) -> set[Need]:
    """Whether the members can be changed, and who has been invited."""
    teams = list(teams)
    unflagged = (team.id for team in teams if not team.from_ldap)
    return of(org, Detail.LDAP_NAME, unflagged) | of(org, Detail.INVITATIONS, (t.id for t in teams))


@remembered("teams")
def for_all_grants(org: Org) -> set[Need]:
    return for_cells(org, cells_of(org, org.teams.values()))


def for_all_access(org: Org) -> set[Need]:
    return for_all_grants(org) | of(org, Detail.COLLABORATORS, org.repos)


def for_everything(org: Org) -> set[Need]:
    others = (Detail.LDAP_NAME, Detail.CLASSIC_PROJECTS, Detail.INVITATIONS)
    return for_all_access(org).union(*(of(org, detail, org.teams) for detail in others))


def for_membership(org: Org, team: Team, person: Person) -> set[Need]:
    """For what someone gains or loses with a team."""
    reach = granted_repo_ids(org, team)
    names = for_cells(org, (), _held_above(org, [team, *org.teams_of(person.id)], reach))
    shared = (key for key in reach if _may_include(org, key, {person.id}))
    return for_members(org, [team]) | names | of(org, Detail.COLLABORATORS, shared)


def for_individuals(org: Org, repo_ids: Collection[int]) -> set[Need]:
    """For these repositories' individual grants, what masks them, and their invitations."""
    shared = (key for key in repo_ids if org.repos[key].collaborators)
    masks = for_cells(org, (), holders_of(org, shared))
    return (
        masks | of(org, Detail.COLLABORATORS, repo_ids) | of(org, Detail.REPO_INVITATIONS, repo_ids)
    )


def for_uses(org: Org, repo_ids: Collection[int], *, rules: bool = True) -> set[Need]:
    """For what names a team in these repositories."""
    return of(org, Detail.CODE_OWNERS, repo_ids) | of(org, Detail.RULES, repo_ids if rules else ())


def _in_doubt(org: Org, team: Team, repo_id: int) -> bool:
    """Whether the repository's team list could say more, or confirm what it said last time."""
    own = (team.grants or {}).get(repo_id)
    if (own and own.exact) or (own is None and repo_id not in known(org, Detail.LISTING)):
        return False
    return any(p.kind is Kind.TEAM for p in inherited_paths(org, team, repo_id) if p.grant.exact)


def _held_above(org: Org, teams: Iterable[Team], repo_ids: set[int]) -> Iterator[Cell]:
    for holder in (above for team in teams for above in org.lineage(team)):
        yield from ((holder, key) for key in repo_ids.intersection(holder.grants or ()))


def _may_include(org: Org, repo_id: int, person_ids: set[int]) -> bool:
    collaborators = org.repos[repo_id].collaborators
    return collaborators is None or not person_ids.isdisjoint(collaborators)
