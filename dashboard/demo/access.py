"""Computes who has which role on a repository in the simulated GitHub."""

from collections.abc import Iterator
from functools import cached_property

from .roles import PROJECT_ROLES, strongest
from .world import SimRepo, SimTeam, User, World, children_by_parent


def team_role(world: World, team: SimTeam, repo: SimRepo) -> str | None:
    """Return a team's highest role, whether direct, inherited or from an organization role."""
    return AccessResolver(world).team_role(team, repo)


def user_role(world: World, user: User, repo: SimRepo) -> str | None:
    """Return a person's highest role from any source. Public access does not count."""
    return AccessResolver(world).user_role(user, repo)


def convert_to_outside_collaborator(world: World, user: User) -> None:
    """Remove a member, who keeps the roles that their teams gave them as direct access."""
    teams = AccessResolver(world).reach(user)
    kept = {
        key: strongest(world, [repo.collaborators.get(user.id), *(t.repos.get(key) for t in teams)])
        for key, repo in world.repos.items()
    }
    world.remove_member(user)
    for repo_id, role in kept.items():
        if role:
            world.repos[repo_id].collaborators[user.id] = role


class AccessResolver:
    """Computes roles and team hierarchies. It caches, so create a new one after a change."""

    def __init__(self, world: World, *, enterprise_teams: bool = True) -> None:
        self.world = world
        self._enterprise_teams = enterprise_teams
        self._reach: dict[int, list[SimTeam]] = {}

    @cached_property
    def teams(self) -> list[SimTeam]:
        return [t for t in self.world.teams.values() if self._enterprise_teams or not t.enterprise]

    @cached_property
    def _children(self) -> dict[int, list[SimTeam]]:
        return children_by_parent(self.teams)

    def is_member(self, user: User) -> bool:
        return user.id in self.world.members or user.id in self.world.owners

    def list_enterprise_teams(self, user: User) -> list[SimTeam]:
        """List the enterprise teams that make a person a member of the organization."""
        return [team for team in self.teams if team.enterprise and user.id in team.members]

    def children(self, team: SimTeam) -> list[SimTeam]:
        return self._children.get(team.id, [])

    def descendants(self, team: SimTeam) -> Iterator[SimTeam]:
        waiting = list(self.children(team))
        while waiting:
            below = waiting.pop()
            waiting += self.children(below)
            yield below

    def lineage(self, team: SimTeam) -> list[SimTeam]:
        """Return the team and then its ancestors, nearest first."""
        line = [team]
        while (parent_id := line[-1].parent_id) is not None:
            line.append(self.world.teams[parent_id])
        return line

    def member_ids_below(self, team: SimTeam) -> set[int]:
        """Return the ids of the members of a team's descendants."""
        return {user_id for below in self.descendants(team) for user_id in below.members}

    def member_ids(self, team: SimTeam) -> set[int]:
        """Return the ids of a team's members, including the members of its descendants."""
        return set(team.members) | self.member_ids_below(team)

    def membership_role(self, team: SimTeam, user_id: int) -> str:
        """Return "member" or "maintainer", as GitHub reports it: an owner is a maintainer."""
        if user_id in self.world.owners and not team.enterprise:
            return "maintainer"
        return team.members.get(user_id, "member")

    def reach(self, user: User) -> list[SimTeam]:
        """Return the teams that give a person access: their own teams and their ancestors."""
        if user.id not in self._reach:
            own = [team for team in self.teams if user.id in team.members]
            self._reach[user.id] = [above for team in own for above in self.lineage(team)]
        return self._reach[user.id]

    def org_wide_role(self, teams: list[SimTeam]) -> str | None:
        """Return the highest role that organization roles give these teams on every repository."""
        held = (
            role.base_role
            for role in self.world.organization_roles.values()
            if any(team.id in role.teams for team in teams)
        )
        return strongest(self.world, held)

    def team_role(self, team: SimTeam, repo: SimRepo, *, org_roles: bool = True) -> str | None:
        """Return a team's highest role on a repository, whether direct or inherited."""
        line = self.lineage(team)
        held = [source.repos.get(repo.id) for source in line]
        return strongest(self.world, [*held, self.org_wide_role(line) if org_roles else None])

    def team_repos(
        self, team: SimTeam, *, inherited: bool = True, org_roles: bool = True
    ) -> dict[int, str]:
        """Return the team's role on each repository that it has access to, by repository id."""
        sources = self.lineage(team) if inherited else [team]
        everywhere = self.org_wide_role(sources) if org_roles else None
        roles = dict.fromkeys(self.world.repos, everywhere) if everywhere else {}
        for source in sources:
            for repo_id, role in source.repos.items():
                roles[repo_id] = strongest(self.world, [role, roles.get(repo_id)]) or role
        return roles

    def team_projects(self, team: SimTeam, *, inherited: bool) -> dict[int, str]:
        """Return the team's role on each project that it has access to, by project id."""
        roles: dict[int, str] = {}
        for source in self.lineage(team) if inherited else [team]:
            for project_id, role in source.projects.items():
                roles[project_id] = max(role, roles.get(project_id, role), key=PROJECT_ROLES.index)
        return roles

    def user_role(self, user: User, repo: SimRepo) -> str | None:
        """Return a person's highest role on a repository, from any source but public access."""
        world = self.world
        if user.id in world.owners:
            return "admin"
        held = [repo.collaborators.get(user.id)]
        if self.is_member(user):
            teams = self.reach(user)
            held.append(None if world.base_permission == "none" else world.base_permission)
            held.append(self.org_wide_role(teams))
            held += [team.repos.get(repo.id) for team in teams]
            held += [r.base_role for r in world.organization_roles.values() if user.id in r.users]
        return strongest(world, held)
