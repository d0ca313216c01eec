"""Works out which details must be loaded for a page, a preview or an export."""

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
    """Return the details of this kind that have yet to be loaded for these ids."""
    outstanding = unread(org, detail)
    return {(detail, key) for key in subject_ids if key in outstanding} if outstanding else set()


def for_cells(org: Org, own_or_not: Iterable[Cell], roles_only: Iterable[Cell] = ()) -> set[Need]:
    """Return the details needed to show the roles of these (team, repository id) pairs.

    For `own_or_not` they also tell direct from inherited access; for `roles_only` they only name
    the role. Names come from the team's list or the repository's, whichever takes fewer calls.
    """
    pending_listings = unread(org, Detail.LISTING)
    if not (pending_listings or unread(org, Detail.ROLE_NAMES)):
        return set()
    cells, listings = list(own_or_not), set()
    for team, key in cells:
        if key in pending_listings and key not in listings and _needs_team_list(org, team, key):
            listings.add(key)
    unnamed: dict[int, set[int]] = defaultdict(set)
    for team, key in (*cells, *roles_only) if unread(org, Detail.ROLE_NAMES) else ():
        just_listed = key in known(org, Detail.LISTING) and key not in pending_listings
        holder = next((t for t in org.lineage(team) if key in (t.grants or ())), None)
        if holder and holder.id in unread(org, Detail.ROLE_NAMES) and not just_listed:
            unnamed[key].add(holder.id)

    def plan(by_listing: set[int]) -> set[Need]:
        teams = set().union(*(ids for key, ids in unnamed.items() if key not in by_listing))
        return of(org, Detail.LISTING, by_listing) | of(org, Detail.ROLE_NAMES, teams)

    return min(plan(listings), plan(listings | (unnamed.keys() & pending_listings)), key=len)


def cells_of(org: Org, teams: Iterable[Team]) -> Iterator[Cell]:
    """Yield a (team, repository id) pair for each direct or inherited role of these teams."""
    return ((team, key) for team in teams for key in granted_repo_ids(org, team))


def holders_of(org: Org, repo_ids: Iterable[int]) -> Iterator[Cell]:
    """Yield a (team, repository id) pair for each team with a direct role on these repositories."""
    return ((team, key) for key in repo_ids for team in org.teams_granted(key))


def for_reach(org: Org, people: Iterable[Person], repo_ids: Iterable[int]) -> set[Need]:
    """Return the details needed to show these people's roles on these repositories, and why."""
    wanted, person_ids = set(repo_ids), {person.id for person in people}
    teams = {t.id: t for key in person_ids for own in org.teams_of(key) for t in org.lineage(own)}
    cells = (
        (team, key) for team in teams.values() for key in wanted.intersection(team.grants or ())
    )
    with_collaborators = (key for key in wanted if _may_have_collaborator(org, key, person_ids))
    return for_cells(org, cells) | of(org, Detail.COLLABORATORS, with_collaborators)


def for_filter(org: Org, filters: Filters, teams: Iterable[Team]) -> set[Need]:
    """Return the details needed to filter these teams' access by custom role or by source.

    The filter can depend on role names, so the cells that it hides need theirs too.
    """
    cells = (cell for cell in cells_of(org, teams) if filters.allows_repo(org.repos[cell[1]]))
    return for_cells(org, (), cells) if filters.by_custom_role or filters.source else set()


def for_projects(org: Org, teams: Iterable[Team]) -> set[Need]:
    """Return the details needed to show these teams' direct and inherited projects."""
    return of(org, Detail.CLASSIC_PROJECTS, (t.id for team in teams for t in org.lineage(team)))


def for_members(org: Org, teams: Iterable[Team]) -> set[Need]:
    """Return the details needed to tell if these teams come from LDAP, and who is invited."""
    teams = list(teams)
    unflagged = (team.id for team in teams if not team.from_ldap)
    return of(org, Detail.LDAP_NAME, unflagged) | of(org, Detail.INVITATIONS, (t.id for t in teams))


@remembered("teams")
def for_all_grants(org: Org) -> set[Need]:
    """Return the details needed to show every team's repository roles."""
    return for_cells(org, cells_of(org, org.teams.values()))


def for_all_access(org: Org) -> set[Need]:
    """Return the details needed to show all repository access, of teams and of collaborators."""
    return for_all_grants(org) | of(org, Detail.COLLABORATORS, org.repos)


def for_everything(org: Org) -> set[Need]:
    """Return the details needed to show all access, team memberships and projects."""
    others = (Detail.LDAP_NAME, Detail.CLASSIC_PROJECTS, Detail.INVITATIONS)
    return for_all_access(org).union(*(of(org, detail, org.teams) for detail in others))


def for_membership(org: Org, team: Team, person: Person) -> set[Need]:
    """Return the details needed to preview a person joining or leaving a team."""
    repo_ids_granted = granted_repo_ids(org, team)
    names = for_cells(
        org, (), _iter_cells_with_ancestors(org, [team, *org.teams_of(person.id)], repo_ids_granted)
    )
    with_collaborators = (
        key for key in repo_ids_granted if _may_have_collaborator(org, key, {person.id})
    )
    return for_members(org, [team]) | names | of(org, Detail.COLLABORATORS, with_collaborators)


def for_individuals(org: Org, repo_ids: Collection[int]) -> set[Need]:
    """Return the details needed to show these repositories' collaborators and invitations.

    They include the team roles that can mask a collaborator's direct role.
    """
    with_collaborators = (key for key in repo_ids if org.repos[key].collaborators)
    masks = for_cells(org, (), holders_of(org, with_collaborators))
    return (
        masks | of(org, Detail.COLLABORATORS, repo_ids) | of(org, Detail.REPO_INVITATIONS, repo_ids)
    )


def for_uses(org: Org, repo_ids: Collection[int], *, rules: bool = True) -> set[Need]:
    """Return the details needed to find team references in these repositories."""
    return of(org, Detail.CODE_OWNERS, repo_ids) | of(org, Detail.RULES, repo_ids if rules else ())


def _needs_team_list(org: Org, team: Team, repo_id: int) -> bool:
    """Return whether the repository's team list could show if this team's access is direct."""
    own = (team.grants or {}).get(repo_id)
    if (own and own.exact) or (own is None and repo_id not in known(org, Detail.LISTING)):
        return False
    return any(p.kind is Kind.TEAM for p in inherited_paths(org, team, repo_id) if p.grant.exact)


def _iter_cells_with_ancestors(
    org: Org, teams: Iterable[Team], repo_ids: set[int]
) -> Iterator[Cell]:
    for holder in (above for team in teams for above in org.lineage(team)):
        yield from ((holder, key) for key in repo_ids.intersection(holder.grants or ()))


def _may_have_collaborator(org: Org, repo_id: int, person_ids: set[int]) -> bool:
    collaborators = org.repos[repo_id].collaborators
    return collaborators is None or not person_ids.isdisjoint(collaborators)
