"""The exported tables. Their columns are a public interface, and their rows are sorted."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from dashboard.org import unreported
from dashboard.org.access import unknowns
from dashboard.org.access.access_lists import group_sources_by_repo, has_team_grant
from dashboard.org.access.access_sources import (
    AccessSource,
    SourceKind,
    TeamAccess,
    get_team_access,
    granted_repo_ids,
    iter_org_wide_sources,
    list_team_org_roles,
    merge_sources,
    rank_sources,
)
from dashboard.org.browsing.filters import Filters
from dashboard.org.model import INVITED, UNKNOWN_ROLE, Org, Repo, Team
from dashboard.org.roles import ADMIN, NO_ROLE, covers, role_name

Row = tuple[str, ...]

WILDCARD = "*"
UNKNOWN = "unknown"
ACTIVE = "active"


class Table(Struct, frozen=True):
    """A table to export: its name, column headings and rows."""

    name: str
    columns: Row
    rows: Iterator[Row]
    # Warnings about data that the token could not see.
    notes: list[str] = []


def build_teams_table(org: Org, filters: Filters) -> Table:
    """Build the teams export, with one row of settings per team."""

    def rows() -> Iterator[Row]:
        for team in _sort_teams(org, filters):
            parent, settings = org.parent(team), team.settings
            above = parent.slug if parent else ""
            yield team.slug, team.name, above, settings.privacy, settings.description

    columns = ("team", "name", "parent", "privacy", "description")
    notes = _merge_notes(
        unknowns.describe_unknown_teams(org), unreported.describe_teams(filters.teams(org))
    )
    return Table("teams", columns, rows(), notes)


def build_members_table(org: Org, filters: Filters) -> Table:
    """Build the members export, with one row per direct team membership."""

    def rows() -> Iterator[Row]:
        for team in _sort_teams(org, filters):
            people = filter(filters.allows_person, (org.people[key] for key in team.members))
            for person in sorted(people, key=lambda person: person.login.lower()):
                if filters.role in ("", team.members[person.id]):
                    yield team.slug, person.login, team.members[person.id]

    return Table("members", ("team", "login", "role"), rows(), unknowns.describe_unknown_teams(org))


def build_grants_table(org: Org, filters: Filters) -> Table:
    """Build the export of team permissions, with one row per team and repository."""

    def rows() -> Iterator[Row]:
        for team in _sort_teams(org, filters):
            for path in rank_sources(list_team_org_roles(org, team))[:1]:
                if filters.allows_cell(TeamAccess(None, path)):
                    yield team.slug, WILDCARD, path.grant.role.name, NO_ROLE, _name_source(path)
            for repo in _sort_repos(org, granted_repo_ids(org, team), filters):
                held = get_team_access(org, team, repo.id)
                if has_team_grant(org, team, repo.id) and filters.allows_cell(held):
                    via = "" if held.is_own or not held.inherited else _name_source(held.inherited)
                    yield (
                        team.slug,
                        repo.name,
                        role_name(held.role),
                        get_direct_role_name(held),
                        via,
                    )

    columns = ("team", "repo", "role", "own", "via")
    return Table("grants", columns, rows(), unknowns.describe_unknown_grants(org))


def build_access_table(org: Org, filters: Filters) -> Table:
    """Build the access report: each person's role on each repository, and its source."""

    def rows() -> Iterator[Row]:
        yield WILDCARD, WILDCARD, org.base_permission or UNKNOWN, "base permission"
        chosen_teams = filters.subtree or filters.team or filters.team_query
        in_teams = set().union(*(team.members for team in filters.teams(org)))
        for person in filters.people(org):
            if chosen_teams and person.id not in in_teams:
                continue
            blanket, specific = (
                list(iter_org_wide_sources(org, person)),
                group_sources_by_repo(org, person),
            )
            everywhere = rank_sources(p for p in blanket if p.kind is not SourceKind.BASE)
            found = [(WILDCARD, path) for path in _drop_covered(everywhere)]
            for repo in _sort_repos(org, set(specific), filters):
                paths = merge_sources(specific[repo.id], blanket)
                found += ((repo.name, path) for path in _drop_covered(paths))
            for repo_name, path in found:
                if filters.role in ("", role := _name_role(path)):
                    yield person.login, repo_name, role, _name_source(path)

    notes = _merge_notes(
        unknowns.describe_unknown_access(org, filters.repos(org)),
        unreported.describe_collaborators(org, filters.repos(org)),
    )
    return Table("access", ("login", "repo", "role", "via"), rows(), notes)


def build_collaborators_table(org: Org, filters: Filters) -> Table:
    """Build the export of direct access to repositories, including pending invitations."""

    def rows() -> Iterator[Row]:
        found = []
        for repo in filters.repos(org):
            granted = repo.collaborators or {}
            for key, grant in granted.items():
                found.append(
                    (org.people[key], repo, grant.role.name if grant.exact else UNKNOWN, ACTIVE)
                )
            for invitation in org.repo_invitations.get(repo.id, ()):
                person = org.people.get(invitation.person.id, invitation.person)
                if not (invitation.expired or person.id in granted):
                    found.append((person, repo, invitation.role.name, INVITED))
        for person, repo, role, state in sorted(found, key=lambda row: row[0].login.lower()):
            if filters.allows_person(person) and filters.role in ("", role):
                yield person.login, repo.name, role, person.standing.value, state

    columns = ("login", "repo", "role", "standing", "state")
    notes = _merge_notes(
        unknowns.describe_unknown_collaborators(org, filters.repos(org)),
        unreported.describe_collaborators(org, filters.repos(org)),
        unreported.describe_invitations(org, filters.repos(org)),
    )
    return Table("collaborators", columns, rows(), notes)


TABLES: dict[str, Callable[[Org, Filters], Table]] = {
    "teams": build_teams_table,
    "members": build_members_table,
    "grants": build_grants_table,
    "access": build_access_table,
    "collaborators": build_collaborators_table,
}


def get_direct_role_name(held: TeamAccess) -> str:
    """Return the name of a team's direct role on a repository, or "none" or "unknown"."""
    if held.own is None:
        return NO_ROLE
    return held.own.role.name if held.own.exact and not held.untraced else UNKNOWN


def _drop_covered(find_matches: list[AccessSource]) -> list[AccessSource]:
    """Return the best source, and each source of a custom or unknown role that may add to it."""
    kept, unknown = list[AccessSource](), list[AccessSource]()
    for path in find_matches:
        if path.grant.role == UNKNOWN_ROLE:
            unknown.append(path)
        elif not any(covers(better.assured, path.assured) for better in kept) or not kept:
            kept.append(path)
    # The best comes last, for scripts that keep one role for each person and repository.
    kept.reverse()
    if not unknown or any(covers(path.assured, ADMIN) for path in kept):
        return kept
    return [*(path for path in kept if path.kind is not SourceKind.BASE), unknown[0]]


def _name_role(path: AccessSource) -> str:
    return UNKNOWN if path.grant.role == UNKNOWN_ROLE else role_name(path.assured)


def _merge_notes(*lists: list[str]) -> list[str]:
    return list(dict.fromkeys(note for notes in lists for note in notes))


def _name_source(path: AccessSource) -> str:
    """Return the value of the `via` column, which names the source of the access."""
    match path.kind:
        case SourceKind.TEAM:
            return path.teams[-1].slug
        case SourceKind.ORG_ROLE:
            return path.org_role
        case SourceKind.OWNER:
            return "owner"
        case SourceKind.INDIVIDUAL:
            return "individual grant"
        case SourceKind.BASE:
            return "base permission"


def _sort_teams(org: Org, filters: Filters) -> list[Team]:
    return sorted(filters.teams(org), key=lambda team: team.slug)


def _sort_repos(org: Org, repo_ids: set[int], filters: Filters) -> list[Repo]:
    repos = filter(filters.allows_repo, (org.repos[key] for key in repo_ids))
    return sorted(repos, key=lambda repo: repo.name.lower())
