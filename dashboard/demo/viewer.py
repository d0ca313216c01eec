"""What one caller can see and do in the simulated GitHub."""

from dataclasses import dataclass
from functools import cached_property

from .access import AccessResolver
from .quirks import Quirks
from .roles import PROJECT_ROLES, RANKS, rank
from .tokens import Token
from .world import SimProject, SimRepo, SimTeam, User, World


@dataclass(frozen=True)
class Site:
    """The simulated GitHub installation: its organization, address, product and quirks."""

    world: World
    url: str
    ghes: bool
    quirks: Quirks
    # The Enterprise Server release, such as "3.14".
    release: str = ""


class SimViewer:
    """The caller's permissions. It caches, so it must be used for only one call."""

    def __init__(self, site: Site, token: Token, user: User) -> None:
        self.site = site
        self.world = site.world
        self.token = token
        self.user = user
        self.access = AccessResolver(site.world, enterprise_teams=not site.ghes)
        self.is_owner = user.id in site.world.owners
        self.is_member = self.access.is_member(user)

    def sees_team(self, team: SimTeam) -> bool:
        if not self.is_member or (team.enterprise and self.site.ghes):
            return False
        return team.privacy != "secret" or self.is_owner or self.user.id in team.members

    @cached_property
    def teams(self) -> list[SimTeam]:
        """The teams that the caller can see, sorted by slug."""
        return sorted(filter(self.sees_team, self.world.teams.values()), key=lambda t: t.slug)

    def maintains(self, team: SimTeam) -> bool:
        """Return whether the caller is a maintainer of the team or an organization owner."""
        return self.is_owner or team.members.get(self.user.id) == "maintainer"

    @property
    def can_create_teams(self) -> bool:
        return self.is_owner or (self.is_member and self.world.members_can_create_teams)

    def role(self, repo: SimRepo) -> str | None:
        """Return the caller's highest role on a repository."""
        return self.access.user_role(self.user, repo)

    def holds(self, level: str, repo: SimRepo) -> bool:
        """Return whether the caller has at least this role on a repository."""
        return rank(self.world, self.role(repo)) >= RANKS[level]

    @cached_property
    def _sees_every_repo(self) -> bool:
        """Whether the caller sees all repositories. This shortcut speeds up long lists."""
        has_base_role = self.is_member and self.world.base_permission != "none"
        return self.token.allows(["repo"]) and (self.is_owner or has_base_role)

    def sees_repo(self, repo: SimRepo) -> bool:
        if self._sees_every_repo or not repo.private:
            return True
        if not self.token.allows(["repo"]):
            return False
        return (repo.visibility == "internal" and self.is_member) or self.role(repo) is not None

    def visible_grants(self, roles: dict[int, str]) -> list[tuple[SimRepo, str]]:
        """Given roles by repository id, list those on repositories that the caller can see."""
        repos = (self.world.repos.get(repo_id) for repo_id in sorted(roles))
        return [(repo, roles[repo.id]) for repo in repos if repo and self.sees_repo(repo)]

    def can_list_collaborators(self, repo: SimRepo) -> bool:
        return self.is_member and self.holds("write", repo)

    def collaborators(self, repo: SimRepo, affiliation: str) -> list[tuple[User, str]]:
        """List collaborators, each with their highest role, which hides a lower direct role."""
        ids = set(repo.collaborators)
        if affiliation == "all":
            ids |= self.world.members
        elif affiliation == "outside":
            ids -= self.world.members
        users = (self.world.users[user_id] for user_id in sorted(ids))
        return [(user, role) for user in users if (role := self.access.user_role(user, repo))]

    def invitees(self, team: SimTeam) -> list[User]:
        """List a team's invitees. Enterprise Server adds people at once, so it has none."""
        return [] if self.site.ghes else [self.world.users[user_id] for user_id in team.invited]

    def sees_project(self, project: SimProject) -> bool:
        return self.is_member or project.public

    def projects(self, *, classic: bool) -> list[SimProject]:
        """List the projects, or the classic projects, that the caller can see."""
        everything = self.world.projects.values()
        return [p for p in everything if p.classic == classic and self.sees_project(p)]

    def project_role(self, project: SimProject) -> str:
        if self.is_owner or self.user.id in project.admins:
            return "admin"
        held = (team.projects.get(project.id, "read") for team in self.access.reach(self.user))
        return max(held, key=PROJECT_ROLES.index, default="read")

    def team_projects(self, team: SimTeam, *, classic: bool) -> list[tuple[SimProject, str]]:
        """List a team's projects, or its classic projects, each with the team's role."""
        inherited = self.site.quirks.child_lists_parent_projects
        roles = self.access.team_projects(team, inherited=inherited)
        projects = (self.world.projects.get(project_id) for project_id in sorted(roles))
        return [(p, roles[p.id]) for p in projects if p and p.classic == classic]
