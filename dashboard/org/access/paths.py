"""Who can reach what, and why: every path from a team or a person to a repository."""

from collections.abc import Iterable, Iterator
from enum import StrEnum

from msgspec import Struct

from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Team
from dashboard.org.roles import ADMIN, READ, Role, any_covers, built_in_role, drop_covered, strength


class Kind(StrEnum):
    OWNER = "owner"
    TEAM = "team"
    INDIVIDUAL = "individual"
    ORG_ROLE = "org_role"
    BASE = "base"


class Path(Struct, frozen=True):
    """One reason for access. `teams` runs from the nearest team up to the one that holds it."""

    kind: Kind
    grant: Grant
    teams: tuple[Team, ...] = ()
    org_role: str = ""

    @property
    def assured(self) -> Role | None:
        """The role this path gives for certain."""
        if self.grant.exact:
            return self.grant.role
        return READ if self.grant.certainty is Certainty.HIDDEN else None

    @property
    def holder(self) -> Team | None:
        return self.teams[-1] if self.teams else None

    @property
    def source(self) -> str:
        """What gives the access, worded to follow "through"."""
        match self.kind:
            case Kind.OWNER:
                return "being an owner"
            case Kind.BASE:
                return "the base permission"
            case Kind.INDIVIDUAL:
                return "an individual grant"
            case Kind.ORG_ROLE:
                return f"the organisation role {self.org_role}"
            case Kind.TEAM:
                return self.teams[-1].name


class Cell(Struct, frozen=True):
    """What one team has on one repository: its own grant, and the best that reaches it anyway."""

    own: Grant | None
    inherited: Path | None
    # What passes for its own grant may be an organisation role that the viewer cannot list.
    untraced: bool = False

    @property
    def floor(self) -> Role | None:
        return self.inherited.assured if self.inherited else None

    @property
    def is_own(self) -> bool:
        """Whether the team's own grant is what sets its role."""
        own = self.own
        return own is not None and own.exact and own.role.strength >= strength(self.floor)

    @property
    def surely_own(self) -> bool:
        return self.is_own and not self.untraced

    @property
    def role(self) -> Role | None:
        if self.own and self.is_own:
            return self.own.role
        if self.own and not self.inherited:
            return Path(Kind.TEAM, self.own).assured
        return self.floor


def ranked(paths: Iterable[Path]) -> list[Path]:
    """The winning path first. Among equals the given order stands, so the nearest wins."""
    return sorted(paths, key=lambda path: (-strength(path.assured), not path.grant.exact))


def best_role(paths: Iterable[Path]) -> Role | None:
    return max((path.assured for path in paths), key=strength, default=None)


def combine_roles(paths: Iterable[Path]) -> tuple[Role, ...]:
    """Return the roles that these paths add up to, strongest first."""
    return drop_covered(path.assured for path in paths)


def list_possible_roles(org: Org, grant: Grant) -> list[Role]:
    """Return the roles that a grant could be. A hidden one could be any weaker custom role."""
    if grant.exact:
        return [grant.role]
    return [
        grant.role,
        *(role for role in org.custom_roles if role.strength <= grant.role.strength),
    ]


def find_covering_path(org: Org, grant: Grant, paths: Iterable[Path]) -> Path | None:
    """Return the best of these paths that covers a grant, if they surely make it redundant."""
    found = ranked(paths)
    held = [path.assured for path in found]
    if not all(any_covers(held, role) for role in list_possible_roles(org, grant)):
        return None
    return next(path for path in found if any_covers([path.assured], grant.role))


def team_paths(org: Org, team: Team, repo_id: int) -> Iterator[Path]:
    line = org.lineage(team)
    yield from _grant_paths(line, repo_id)
    yield from _org_role_paths(org, line)


def team_org_roles(org: Org, team: Team) -> list[Path]:
    return list(_org_role_paths(org, org.lineage(team)))


def inherited_paths(org: Org, team: Team, repo_id: int) -> list[Path]:
    """Every path but the team's own grant."""
    return [
        path
        for path in team_paths(org, team, repo_id)
        if path.kind is not Kind.TEAM or len(path.teams) > 1
    ]


def cell(org: Org, team: Team, repo_id: int) -> Cell:
    assured = [path for path in inherited_paths(org, team, repo_id) if path.assured]
    best = ranked(assured)[0] if assured else None
    return Cell((team.grants or {}).get(repo_id), best, repo_id in team.untraced)


def would_report(org: Org, team_id: int, repo_id: int, reported: Role | None) -> bool:
    """Whether GitHub's answer fits the snapshot. It may or may not count organisation roles."""
    every = list(team_paths(org, org.teams[team_id], repo_id))
    paths = [path for path in every if path.assured]
    through_teams = [path for path in paths if path.kind is Kind.TEAM]
    least = max((strength(path.assured) for path in through_teams), default=0)
    if reported is None:
        return not any(path.grant.exact for path in through_teams)
    hidden = [path.grant.role for path in every if not path.grant.exact]
    if any(least <= reported.strength <= bound.strength for bound in hidden):
        return True
    return reported.strength >= least and any(reported == path.grant.role for path in paths)


def granted_repo_ids(org: Org, team: Team) -> set[int]:
    """The repositories that the team or one of its ancestors has a grant on."""
    return set().union(*(holder.grants or () for holder in org.lineage(team)))


def team_repo_ids(org: Org, team: Team) -> set[int]:
    """Every repository the team reaches."""
    return set(org.repos) if team_org_roles(org, team) else granted_repo_ids(org, team)


def grants_known(org: Org, team: Team) -> bool:
    return all(holder.grants is not None for holder in org.lineage(team))


def blanket_paths(org: Org, person: Person) -> Iterator[Path]:
    """A person's paths that lead to every repository."""
    if person.owner:
        yield Path(Kind.OWNER, Grant(ADMIN))
    for org_role in org.org_roles:
        if person.id in org_role.person_ids:
            yield Path(Kind.ORG_ROLE, Grant(org_role.role), org_role=org_role.name)
    for team in org.teams_of(person.id):
        yield from team_org_roles(org, team)
    if not person.outside and (base := base_role(org)):
        yield Path(Kind.BASE, Grant(base))


def specific_paths(org: Org, person: Person, repo: Repo) -> Iterator[Path]:
    """A person's paths through a team's or an individual grant on this repository."""
    for team in org.teams_of(person.id):
        yield from _grant_paths(org.lineage(team), repo.id)
    if repo.collaborators and (grant := repo.collaborators.get(person.id)):
        yield Path(Kind.INDIVIDUAL, grant)


def person_paths(org: Org, person: Person, repo: Repo) -> list[Path]:
    """Every path from a person to a repository, the winning one first."""
    return winner_first(specific_paths(org, person, repo), list(blanket_paths(org, person)))


def winner_first(specific: Iterable[Path], blanket: list[Path]) -> list[Path]:
    """Among equals, being an owner comes first, and other access to every repository last."""
    owner = [path for path in blanket[:1] if path.kind is Kind.OWNER]
    return ranked([*owner, *specific, *blanket[len(owner) :]])


def person_role(org: Org, person: Person, repo: Repo) -> Role | None:
    return best_role(person_paths(org, person, repo))


def base_role(org: Org) -> Role | None:
    return built_in_role(org.base_permission or "")


def _grant_paths(line: list[Team], repo_id: int) -> Iterator[Path]:
    for distance, holder in enumerate(line, start=1):
        if holder.grants and (grant := holder.grants.get(repo_id)):
            yield Path(Kind.TEAM, grant, tuple(line[:distance]))


def _org_role_paths(org: Org, line: list[Team]) -> Iterator[Path]:
    for org_role in org.org_roles:
        for distance, holder in enumerate(line, start=1):
            if holder.id in org_role.team_ids:
                teams = tuple(line[:distance])
                yield Path(Kind.ORG_ROLE, Grant(org_role.role), teams, org_role.name)
