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
            for source in rank_sources(list_team_org_roles(org, team))[:1]:
                if filters.allows_cell(TeamAccess(None, source)):
                    yield team.slug, WILDCARD, source.grant.role.name, NO_ROLE, _name_source(source)
            for repo in _sort_repos(org, granted_repo_ids(org, team), filters):
                held = get_team_access(org, team, repo.id)
                if has_team_grant(org, team, repo.id) and filters.allows_cell(held):
                    via = "" if held.is_own or not held.inherited else _name_source(held.inherited)
                    direct = _name_direct_role(held)
                    yield team.slug, repo.name, role_name(held.role), direct, via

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
            org_wide = list(iter_org_wide_sources(org, person))
            specific = group_sources_by_repo(org, person)
            everywhere = rank_sources(p for p in org_wide if p.kind is not SourceKind.BASE)
            found = [(WILDCARD, source) for source in _drop_covered(everywhere)]
            for repo in _sort_repos(org, set(specific), filters):
                sources = merge_sources(specific[repo.id], org_wide)
                found += ((repo.name, source) for source in _drop_covered(sources))
            for repo_name, source in found:
                if filters.role in ("", role := _name_role(source)):
                    yield person.login, repo_name, role, _name_source(source)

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
                role = grant.role.name if grant.exact else UNKNOWN
                found.append((org.people[key], repo, role, ACTIVE))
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


def _name_direct_role(held: TeamAccess) -> str:
    """Return the name of a team's direct role on a repository, or "none" or "unknown"."""
    if held.own is None:
        return NO_ROLE
    return held.own.role.name if held.own.exact and not held.untraced else UNKNOWN


def _drop_covered(sources: list[AccessSource]) -> list[AccessSource]:
    """Return the best source, and each source of a custom or unknown role that may add to it."""
    kept, unknown = list[AccessSource](), list[AccessSource]()
    for source in sources:
        if source.grant.role == UNKNOWN_ROLE:
            unknown.append(source)
        elif not any(covers(better.assured, source.assured) for better in kept) or not kept:
            kept.append(source)
    # The best comes last, for scripts that keep one role for each person and repository.
    kept.reverse()
    if not unknown or any(covers(source.assured, ADMIN) for source in kept):
        return kept
    return [*(source for source in kept if source.kind is not SourceKind.BASE), unknown[0]]


def _name_role(source: AccessSource) -> str:
    """Return the role that a source of access is sure to give, as exported, or "unknown"."""
    return UNKNOWN if source.grant.role == UNKNOWN_ROLE else role_name(source.assured)


def _merge_notes(*lists: list[str]) -> list[str]:
    """Join lists of warnings into one, without duplicates."""
    return list(dict.fromkeys(note for notes in lists for note in notes))


def _name_source(source: AccessSource) -> str:
    """Return the value of the `via` column, which names the source of the access."""
    match source.kind:
        case SourceKind.TEAM:
            return source.teams[-1].slug
        case SourceKind.ORG_ROLE:
            return source.org_role
        case SourceKind.OWNER:
            return "owner"
        case SourceKind.COLLABORATOR:
            return "individual grant"
        case SourceKind.BASE:
            return "base permission"


def _sort_teams(org: Org, filters: Filters) -> list[Team]:
    """Return the teams that pass the filters, sorted by slug."""
    return sorted(filters.teams(org), key=lambda team: team.slug)


def _sort_repos(org: Org, repo_ids: set[int], filters: Filters) -> list[Repo]:
    """Return those of the repositories that pass the filters, sorted by name."""
    repos = filter(filters.allows_repo, (org.repos[key] for key in repo_ids))
    return sorted(repos, key=lambda repo: repo.name.lower())
