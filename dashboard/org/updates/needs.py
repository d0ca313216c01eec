"""Works out which details must be loaded for a page, a preview or an export."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from dashboard.org.access.access_sources import SourceKind, granted_repo_ids, list_inherited_sources
from dashboard.org.browsing.filters import Filters
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Person, Team
from dashboard.org.updates.details import Detail, DetailKey, get_loaded_ids, get_pending_ids

# A team and a repository's id.
TeamRepoPair = tuple[Team, int]


def for_ids(org: Org, detail: Detail, subject_ids: Iterable[int]) -> set[DetailKey]:
    """Return the details of this kind that have yet to be loaded for these ids."""
    outstanding = get_pending_ids(org, detail)
    return {(detail, key) for key in subject_ids if key in outstanding} if outstanding else set()


def for_cells(
    org: Org, own_or_not: Iterable[TeamRepoPair], roles_only: Iterable[TeamRepoPair] = ()
) -> set[DetailKey]:
    """Return the details needed to show the roles of these (team, repository id) pairs.

    For `own_or_not` they also tell direct from inherited access; for `roles_only` they only name
    the role. Names come from the team's list or the repository's, whichever takes fewer calls.
    """
    pending_listings = get_pending_ids(org, Detail.LISTING)
    if not (pending_listings or get_pending_ids(org, Detail.ROLE_NAMES)):
        return set()
    cells, listings = list(own_or_not), set()
    for team, key in cells:
        if key in pending_listings and key not in listings and _needs_team_list(org, team, key):
            listings.add(key)
    unnamed: dict[int, set[int]] = defaultdict(set)
    for team, key in (*cells, *roles_only) if get_pending_ids(org, Detail.ROLE_NAMES) else ():
        just_listed = key in get_loaded_ids(org, Detail.LISTING) and key not in pending_listings
        holder = next((t for t in org.lineage(team) if key in (t.grants or ())), None)
        if holder and holder.id in get_pending_ids(org, Detail.ROLE_NAMES) and not just_listed:
            unnamed[key].add(holder.id)

    def plan(by_listing: set[int]) -> set[DetailKey]:
        teams = set().union(*(ids for key, ids in unnamed.items() if key not in by_listing))
        return for_ids(org, Detail.LISTING, by_listing) | for_ids(org, Detail.ROLE_NAMES, teams)

    return min(plan(listings), plan(listings | (unnamed.keys() & pending_listings)), key=len)


def iter_team_repo_pairs(org: Org, teams: Iterable[Team]) -> Iterator[TeamRepoPair]:
    """Yield a (team, repository id) pair for each direct or inherited role of these teams."""
    return ((team, key) for team in teams for key in granted_repo_ids(org, team))


def iter_pairs_on_repos(org: Org, repo_ids: Iterable[int]) -> Iterator[TeamRepoPair]:
    """Yield a (team, repository id) pair for each team with a direct role on these repositories."""
    return ((team, key) for key in repo_ids for team in org.teams_granted(key))


def for_people_access(
    org: Org, people: Iterable[Person], repo_ids: Iterable[int]
) -> set[DetailKey]:
    """Return the details needed to show these people's roles on these repositories, and why."""
    wanted, person_ids = set(repo_ids), {person.id for person in people}
    teams = {t.id: t for key in person_ids for own in org.teams_of(key) for t in org.lineage(own)}
    cells = (
        (team, key) for team in teams.values() for key in wanted.intersection(team.grants or ())
    )
    with_collaborators = (key for key in wanted if _may_have_collaborator(org, key, person_ids))
    return for_cells(org, cells) | for_ids(org, Detail.COLLABORATORS, with_collaborators)


def for_filter(org: Org, filters: Filters, teams: Iterable[Team]) -> set[DetailKey]:
    """Return the details needed to filter these teams' access by custom role or by source.

    The filter can depend on role names, so the cells that it hides need theirs too.
    """
    cells = (
        cell for cell in iter_team_repo_pairs(org, teams) if filters.allows_repo(org.repos[cell[1]])
    )
    return for_cells(org, (), cells) if filters.by_custom_role or filters.source else set()


def for_projects(org: Org, teams: Iterable[Team]) -> set[DetailKey]:
    """Return the details needed to show these teams' direct and inherited projects."""
    return for_ids(
        org, Detail.CLASSIC_PROJECTS, (t.id for team in teams for t in org.lineage(team))
    )


def for_members(org: Org, teams: Iterable[Team]) -> set[DetailKey]:
    """Return the details needed to tell if these teams come from LDAP, and who is invited."""
    teams = list(teams)
    unflagged = (team.id for team in teams if not team.from_ldap)
    return for_ids(org, Detail.LDAP_NAME, unflagged) | for_ids(
        org, Detail.INVITATIONS, (t.id for t in teams)
    )


@memoized("teams")
def for_all_grants(org: Org) -> set[DetailKey]:
    """Return the details needed to show every team's repository roles."""
    return for_cells(org, iter_team_repo_pairs(org, org.teams.values()))


def for_all_access(org: Org) -> set[DetailKey]:
    """Return the details needed to show all repository access, of teams and of collaborators."""
    return for_all_grants(org) | for_ids(org, Detail.COLLABORATORS, org.repos)


def for_everything(org: Org) -> set[DetailKey]:
    """Return the details needed to show all access, team memberships and projects."""
    others = (Detail.LDAP_NAME, Detail.CLASSIC_PROJECTS, Detail.INVITATIONS)
    return for_all_access(org).union(*(for_ids(org, detail, org.teams) for detail in others))


def for_membership(org: Org, team: Team, person: Person) -> set[DetailKey]:
    """Return the details needed to preview a person joining or leaving a team."""
    repo_ids_granted = granted_repo_ids(org, team)
    names = for_cells(
        org, (), _iter_cells_with_ancestors(org, [team, *org.teams_of(person.id)], repo_ids_granted)
    )
    with_collaborators = (
        key for key in repo_ids_granted if _may_have_collaborator(org, key, {person.id})
    )
    return for_members(org, [team]) | names | for_ids(org, Detail.COLLABORATORS, with_collaborators)


def for_collaborators(org: Org, repo_ids: Collection[int]) -> set[DetailKey]:
    """Return the details needed to show these repositories' collaborators and invitations.

    They include the team roles that can mask a collaborator's direct role.
    """
    with_collaborators = (key for key in repo_ids if org.repos[key].collaborators)
    masks = for_cells(org, (), iter_pairs_on_repos(org, with_collaborators))
    return (
        masks
        | for_ids(org, Detail.COLLABORATORS, repo_ids)
        | for_ids(org, Detail.REPO_INVITATIONS, repo_ids)
    )


def for_references(org: Org, repo_ids: Collection[int], *, rules: bool = True) -> set[DetailKey]:
    """Return the details needed to find team references in these repositories."""
    return for_ids(org, Detail.CODE_OWNERS, repo_ids) | for_ids(
        org, Detail.RULES, repo_ids if rules else ()
    )


def _needs_team_list(org: Org, team: Team, repo_id: int) -> bool:
    """Return whether the repository's team list could show if this team's access is direct."""
    own = (team.grants or {}).get(repo_id)
    if (own and own.exact) or (own is None and repo_id not in get_loaded_ids(org, Detail.LISTING)):
        return False
    return any(
        p.kind is SourceKind.TEAM
        for p in list_inherited_sources(org, team, repo_id)
        if p.grant.exact
    )


def _iter_cells_with_ancestors(
    org: Org, teams: Iterable[Team], repo_ids: set[int]
) -> Iterator[TeamRepoPair]:
    for holder in (above for team in teams for above in org.lineage(team)):
        yield from ((holder, key) for key in repo_ids.intersection(holder.grants or ()))


def _may_have_collaborator(org: Org, repo_id: int, person_ids: set[int]) -> bool:
    collaborators = org.repos[repo_id].collaborators
    return collaborators is None or not person_ids.isdisjoint(collaborators)
