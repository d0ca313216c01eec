"""Finds every source of a team's or a person's access to a repository."""

from collections.abc import Iterable, Iterator
from enum import StrEnum

from msgspec import Struct

from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Team
from dashboard.org.roles import ADMIN, READ, Role, any_covers, built_in_role, drop_covered, strength


class SourceKind(StrEnum):
    """The kinds of source that repository access can come from."""

    OWNER = "owner"
    TEAM = "team"
    COLLABORATOR = "individual"
    ORG_ROLE = "org_role"
    BASE = "base"


class AccessSource(Struct, frozen=True):
    """One source of access to a repository, such as a team's grant or being an owner.

    `teams` runs from the nearest team up to the ancestor that holds the access.
    """

    kind: SourceKind
    grant: Grant
    teams: tuple[Team, ...] = ()
    org_role: str = ""

    @property
    def assured(self) -> Role | None:
        """The role that this source is certain to give."""
        if self.grant.exact:
            return self.grant.role
        return READ if self.grant.certainty is Certainty.HIDDEN else None

    @property
    def holder(self) -> Team | None:
        """The team that holds the grant or the organization role, if any."""
        return self.teams[-1] if self.teams else None

    @property
    def source(self) -> str:
        """A description of this source, worded to follow "through"."""
        match self.kind:
            case SourceKind.OWNER:
                return "being an owner"
            case SourceKind.BASE:
                return "the base permission"
            case SourceKind.COLLABORATOR:
                return "direct access"
            case SourceKind.ORG_ROLE:
                return f"the organization role {self.org_role}"
            case SourceKind.TEAM:
                return self.teams[-1].name


class TeamAccess(Struct, frozen=True):
    """A team's access to one repository: its direct grant, and its best inherited source."""

    own: Grant | None
    inherited: AccessSource | None
    # True if the apparent direct grant may be an organization role that the viewer cannot list.
    untraced: bool = False

    @property
    def floor(self) -> Role | None:
        """The role that the team inherits, and would keep without a direct grant."""
        return self.inherited.assured if self.inherited else None

    @property
    def is_own(self) -> bool:
        """Whether the team's direct grant is what sets its role."""
        own = self.own
        return own is not None and own.exact and own.role.strength >= strength(self.floor)

    @property
    def is_surely_direct(self) -> bool:
        """Whether the team's role is direct, and cannot come from a hidden organization role."""
        return self.is_own and not self.untraced

    @property
    def role(self) -> Role | None:
        """The team's effective role."""
        if self.own and self.is_own:
            return self.own.role
        if self.own and not self.inherited:
            return AccessSource(SourceKind.TEAM, self.own).assured
        return self.floor


def rank_sources(paths: Iterable[AccessSource]) -> list[AccessSource]:
    """Sort sources of access, strongest first. Ties keep their order, so the nearest wins."""
    return sorted(paths, key=lambda path: (-strength(path.assured), not path.grant.exact))


def best_role(paths: Iterable[AccessSource]) -> Role | None:
    return max((path.assured for path in paths), key=strength, default=None)


def combine_roles(paths: Iterable[AccessSource]) -> tuple[Role, ...]:
    """Return the roles that these sources add up to, strongest first."""
    return drop_covered(path.assured for path in paths)


def list_possible_roles(org: Org, grant: Grant) -> list[Role]:
    """Return the roles that a grant could be. A hidden one could be any weaker custom role."""
    if grant.exact:
        return [grant.role]
    return [
        grant.role,
        *(role for role in org.custom_roles if role.strength <= grant.role.strength),
    ]


def find_covering_source(
    org: Org, grant: Grant, paths: Iterable[AccessSource]
) -> AccessSource | None:
    """Return the best source that covers a grant, if these sources surely make it redundant."""
    found = rank_sources(paths)
    held = [path.assured for path in found]
    if not all(any_covers(held, role) for role in list_possible_roles(org, grant)):
        return None
    return next(path for path in found if any_covers([path.assured], grant.role))


def iter_team_sources(org: Org, team: Team, repo_id: int) -> Iterator[AccessSource]:
    """Yield a team's sources of access to a repository: grants, then organization roles."""
    line = org.lineage(team)
    yield from _grant_paths(line, repo_id)
    yield from _org_role_paths(org, line)


def list_team_org_roles(org: Org, team: Team) -> list[AccessSource]:
    """Return the organization roles of a team and its ancestors, as sources of access."""
    return list(_org_role_paths(org, org.lineage(team)))


def list_inherited_sources(org: Org, team: Team, repo_id: int) -> list[AccessSource]:
    """Return a team's sources of access to a repository, other than its direct grant."""
    return [
        path
        for path in iter_team_sources(org, team, repo_id)
        if path.kind is not SourceKind.TEAM or len(path.teams) > 1
    ]


def get_team_access(org: Org, team: Team, repo_id: int) -> TeamAccess:
    """Return a team's direct and inherited access to a repository."""
    assured = [path for path in list_inherited_sources(org, team, repo_id) if path.assured]
    best = rank_sources(assured)[0] if assured else None
    return TeamAccess((team.grants or {}).get(repo_id), best, repo_id in team.untraced)


def matches_reported_role(org: Org, team_id: int, repo_id: int, reported: Role | None) -> bool:
    """Return whether the role that GitHub reports for a team matches the synced data.

    GitHub may or may not count organization roles, so either answer matches.
    """
    every = list(iter_team_sources(org, org.teams[team_id], repo_id))
    paths = [path for path in every if path.assured]
    through_teams = [path for path in paths if path.kind is SourceKind.TEAM]
    least = max((strength(path.assured) for path in through_teams), default=0)
    if reported is None:
        return not any(path.grant.exact for path in through_teams)
    hidden = [path.grant.role for path in every if not path.grant.exact]
    if any(least <= reported.strength <= bound.strength for bound in hidden):
        return True
    return reported.strength >= least and any(reported == path.grant.role for path in paths)


def granted_repo_ids(org: Org, team: Team) -> set[int]:
    """Return the ids of the repositories on which a team or one of its ancestors has a grant."""
    return set().union(*(holder.grants or () for holder in org.lineage(team)))


def team_repo_ids(org: Org, team: Team) -> set[int]:
    """Return the ids of all repositories that a team has access to, from any source."""
    return set(org.repos) if list_team_org_roles(org, team) else granted_repo_ids(org, team)


def grants_known(org: Org, team: Team) -> bool:
    """Return whether the grants of a team and all its ancestors were loaded."""
    return all(holder.grants is not None for holder in org.lineage(team))


def iter_org_wide_sources(org: Org, person: Person) -> Iterator[AccessSource]:
    """Yield a person's sources of access that apply to every repository."""
    if person.owner:
        yield AccessSource(SourceKind.OWNER, Grant(ADMIN))
    for org_role in org.org_roles:
        if person.id in org_role.person_ids:
            yield AccessSource(SourceKind.ORG_ROLE, Grant(org_role.role), org_role=org_role.name)
    for team in org.teams_of(person.id):
        yield from list_team_org_roles(org, team)
    if not person.outside and (base := base_role(org)):
        yield AccessSource(SourceKind.BASE, Grant(base))


def iter_repo_sources(org: Org, person: Person, repo: Repo) -> Iterator[AccessSource]:
    """Yield a person's sources of access to this one repository: teams and direct access."""
    for team in org.teams_of(person.id):
        yield from _grant_paths(org.lineage(team), repo.id)
    if repo.collaborators and (grant := repo.collaborators.get(person.id)):
        yield AccessSource(SourceKind.COLLABORATOR, grant)


def list_person_sources(org: Org, person: Person, repo: Repo) -> list[AccessSource]:
    """Return all of a person's sources of access to a repository, strongest first."""
    return merge_sources(
        iter_repo_sources(org, person, repo), list(iter_org_wide_sources(org, person))
    )


def merge_sources(
    specific: Iterable[AccessSource], blanket: list[AccessSource]
) -> list[AccessSource]:
    """Combine repository-specific and organization-wide sources of access, strongest first.

    In a tie, being an owner comes first, and other organization-wide access comes last.
    """
    owner = [path for path in blanket[:1] if path.kind is SourceKind.OWNER]
    return rank_sources([*owner, *specific, *blanket[len(owner) :]])


def get_person_role(org: Org, person: Person, repo: Repo) -> Role | None:
    """Return a person's effective role on a repository."""
    return best_role(list_person_sources(org, person, repo))


def base_role(org: Org) -> Role | None:
    """Return the role that the organization's base permission gives every member."""
    return built_in_role(org.base_permission or "")


def _grant_paths(line: list[Team], repo_id: int) -> Iterator[AccessSource]:
    for distance, holder in enumerate(line, start=1):
        if holder.grants and (grant := holder.grants.get(repo_id)):
            yield AccessSource(SourceKind.TEAM, grant, tuple(line[:distance]))


def _org_role_paths(org: Org, line: list[Team]) -> Iterator[AccessSource]:
    for org_role in org.org_roles:
        for distance, holder in enumerate(line, start=1):
            if holder.id in org_role.team_ids:
                teams = tuple(line[:distance])
                yield AccessSource(SourceKind.ORG_ROLE, Grant(org_role.role), teams, org_role.name)
