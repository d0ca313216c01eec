"""GraphQL query resolvers.

A node is a dict. Its expensive fields are functions, which are called only when selected.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from dashboard.demo.messages import node_id, parse_node_id

from ..messages import Json
from ..roles import RANKS, graphql_name, rank
from ..tokens import ADMIN_ORG, SSO_REQUIRED
from ..viewer import SimViewer
from ..world import SimProject, SimRepo, SimTeam, User
from .connections import connection
from .errors import FieldError, build_unresolved_error
from .repo_resolvers import RepoResolvers

T = TypeVar("T")

MAX_NODE_IDS = 100


class Queries:
    def __init__(self, viewer: SimViewer) -> None:
        self.viewer = viewer
        self.world = viewer.world
        self.access = viewer.access
        self.quirks = viewer.site.quirks

    def fields(self) -> Json:
        return {
            "node": lambda _info, id: self.node(id),
            "nodes": self.nodes,
            "organization": self.organization,
            "viewer": self.user(self.viewer.user),
        }

    def find(self, global_id: str) -> SimTeam | SimRepo | SimProject | None:
        """Return the object with this node id, if the caller can see it."""
        viewer, world = self.viewer, self.world
        if viewer.token.sso_blocked:
            raise FieldError("FORBIDDEN", SSO_REQUIRED)
        kind, number = parse_node_id(global_id)
        if kind in ("T", "ET") and (team := world.teams.get(number)):
            return team if viewer.sees_team(team) else None
        if kind == "R" and (repo := world.repos.get(number)):
            return repo if viewer.sees_repo(repo) else None
        if kind == "PVT" and (project := world.projects.get(number)):
            return project if viewer.sees_project(project) and not project.classic else None
        return None

    def node(self, global_id: str) -> Json | FieldError:
        """Resolve a node id. An error is returned, not raised, so it nulls only one list item."""
        match found := self.find(global_id):
            case SimTeam() if found.id in self.quirks.graphql_broken_team_ids:
                return FieldError("SERVICE_UNAVAILABLE", "Something went wrong loading this team.")
            case SimTeam():
                return self.team(found)
            case SimRepo():
                return self.repo(found)
            case SimProject():
                return self.project(found)
        return build_unresolved_error(global_id)

    def nodes(self, _info: object, ids: list[str]) -> list[Json | FieldError]:
        if self.quirks.graphql_max_nodes is not None and len(ids) > self.quirks.graphql_max_nodes:
            raise TimeoutError
        if len(ids) > MAX_NODE_IDS:
            raise FieldError("ARGUMENT_LIMIT", f"You may not provide over {MAX_NODE_IDS} node ids.")
        return [self.node(global_id) for global_id in ids]

    def organization(self, _info: object, login: str) -> Json:
        viewer, world = self.viewer, self.world
        if login.lower() != world.login.lower():
            message = f"Could not resolve to an Organization with the login of '{login}'."
            raise FieldError("NOT_FOUND", message)
        if viewer.token.sso_blocked:
            raise FieldError("FORBIDDEN", SSO_REQUIRED)
        return {
            **_build_id_fields("Organization", "O", world.id),
            "login": world.login,
            "viewerCanAdminister": viewer.is_owner,
            "viewerCanCreateTeams": viewer.can_create_teams,
            "membersWithRole": self.members_with_role,
            "projectsV2": lambda _info, **page: self.projects(viewer.projects(classic=False), page),
            "teams": self.teams,
        }

    def teams(self, _info: object, **arguments: Any) -> Json:
        teams = [team for team in self.viewer.teams if not team.enterprise]
        if arguments.get("ldapMapped"):
            teams = [team for team in teams if team.ldap_dn and self.viewer.site.ghes]
        return self.paged(teams, lambda team: {"node": self.team(team)}, arguments)

    def members_with_role(self, _info: object, **page: Any) -> Json:
        world = self.world

        def edge(user_id: int) -> Json:
            role = "ADMIN" if user_id in world.owners else "MEMBER"
            return {"role": role, "node": self.user(world.users[user_id])}

        ids = world.members | world.owners if self.viewer.is_member else set()
        return self.paged(list(ids), edge, page)

    def user(self, user: User) -> Json:
        return {**_build_id_fields("User", "U", user.id), "login": user.login, "name": user.name}

    def team(self, team: SimTeam) -> Json:
        if team.enterprise:
            return _build_id_fields("EnterpriseTeam", "ET", team.id)
        return {
            **_build_id_fields("Team", "T", team.id),
            "name": team.name,
            "slug": team.slug,
            "viewerCanAdminister": self.viewer.maintains(team),
            "members": partial(self.members, team),
            "invitations": partial(self.invitations, team),
            "repositories": partial(self.repositories, team),
            "projectsV2": partial(self.team_projects, team),
        }

    def members(
        self,
        team: SimTeam,
        _info: object,
        membership: str | None,
        query: str | None = None,
        **page: Any,
    ) -> Json:
        ids = set() if membership == "CHILD_TEAM" else set(team.members)
        if membership != "IMMEDIATE":
            ids |= self.access.member_ids_below(team)
        if query:
            ids = {key for key in ids if query.lower() in self.world.users[key].login.lower()}

        def edge(user_id: int) -> Json:
            role = self.access.membership_role(team, user_id)
            return {"role": role.upper(), "node": self.user(self.world.users[user_id])}

        return self.paged(sorted(ids), edge, page)

    def invitations(self, team: SimTeam, _info: object, **page: Any) -> Json:
        invitees = self.viewer.invitees(team)
        return self.paged(invitees, lambda user: {"node": {"invitee": self.user(user)}}, page)

    def repositories(self, team: SimTeam, _info: object, **page: Any) -> Json:
        quirks = self.quirks
        roles_of = partial(self.access.team_repos, team, org_roles=quirks.lists_org_role_grants)
        roles = roles_of(inherited=quirks.graphql_lists_inherited)
        if quirks.masks_child_grants and not quirks.graphql_lists_inherited:
            roles = {repo_id: role for repo_id, role in roles_of().items() if repo_id in roles}
        grants = self.viewer.visible_grants(roles)
        return self.paged(grants, lambda row: self.grant(self.repo(row[0]), row[1]), page)

    def team_projects(self, team: SimTeam, _info: object, **page: Any) -> Json:
        grants = self.viewer.team_projects(team, classic=False)
        return self.projects([project for project, _role in grants], page)

    def repo(self, repo: SimRepo) -> Json:
        return {
            **_build_id_fields("Repository", "R", repo.id),
            "name": repo.name,
            "collaborators": partial(self.collaborators, repo),
            **RepoResolvers(self.viewer, repo, self.paged).fields(),
        }

    def collaborators(
        self,
        repo: SimRepo,
        _info: object,
        affiliation: str | None = None,
        login: str = "",
        **page: Any,
    ) -> Json:
        if not self.viewer.can_list_collaborators(repo):
            raise FieldError("FORBIDDEN", "Must have push access to view repository collaborators.")
        people = self.viewer.collaborators(repo, (affiliation or "all").lower())

        def edge(row: tuple[User, str]) -> Json:
            sources = partial(self.permission_sources, repo, row[0])
            return self.grant(self.user(row[0]), row[1]) | {"permissionSources": sources}

        named = [row for row in people if login.lower() in ("", row[0].login.lower())]
        return self.paged(named, edge, page)

    def permission_sources(self, repo: SimRepo, user: User, _info: object) -> list[Json]:
        if not (self.viewer.holds("admin", repo) and self.viewer.token.allows(ADMIN_ORG)):
            raise FieldError("FORBIDDEN", "Must have admin rights to Repository.")
        held = [(self.team(t), t.repos.get(repo.id)) for t in self.access.reach(user)]
        if user.id in self.world.owners:
            held.append((_build_id_fields("Organization", "O", self.world.id), "admin"))
            if self.quirks.owners_get_repository_source:
                held.append((self.repo(repo), "admin"))
        held.append((self.repo(repo), repo.collaborators.get(user.id)))

        def fold(role: str) -> str:
            levels = (x for x in ("admin", "write") if rank(self.world, role) >= RANKS[x])
            return next(levels, "read").upper()

        return [
            {"source": source, "roleName": role, "permission": fold(role)}
            for source, role in held
            if role
        ]

    def project(self, project: SimProject) -> Json:
        return {
            **_build_id_fields("ProjectV2", "PVT", project.id),
            "number": project.number,
            "title": project.title,
            "url": f"{self.viewer.site.url}/orgs/{self.world.login}/projects/{project.number}",
            "closed": project.closed,
            "public": project.public,
            "viewerCanUpdate": lambda _info: self.viewer.project_role(project) != "read",
        }

    def projects(self, projects: list[SimProject], page: Json) -> Json:
        return self.paged(projects, lambda project: {"node": self.project(project)}, page)

    def grant(self, node: Json, role: str) -> Json:
        return {"node": node, "permission": graphql_name(self.world, role)}

    def paged(self, items: Sequence[T], edge: Callable[[T], Json], page: Json) -> Json:
        return connection(items, _get_cursor_key, edge, page, self.quirks.max_page_size)


def _get_cursor_key(item: Any) -> int:
    """Return the id to paginate by, given an id, an object, or an (object, role) pair."""
    subject = item[0] if isinstance(item, tuple) else item
    return subject if isinstance(subject, int) else int(subject.id)


def _build_id_fields(type_name: str, kind: str, number: int) -> Json:
    return {"__typename": type_name, "id": node_id(kind, number), "databaseId": number}
