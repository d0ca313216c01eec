"""GraphQL mutations, which change a team's access to projects (V2)."""

from ..messages import Json
from ..world import SimProject, SimTeam
from .errors import FieldError, build_unresolved_error
from .queries import Queries

ROLES = {"READER": "read", "WRITER": "write", "ADMIN": "admin"}


class Mutations:
    def __init__(self, queries: Queries) -> None:
        self.queries = queries
        self.viewer = queries.viewer

    def fields(self) -> Json:
        """Return each mutation's resolver, by its name in the schema."""
        return {
            "updateProjectV2Collaborators": self.update_collaborators,
            "linkProjectV2ToTeam": self.link,
            "unlinkProjectV2FromTeam": self.unlink,
        }

    def update_collaborators(self, _info: object, input: Json) -> Json:
        """Set or remove teams' roles on a project."""
        project = self.require_project_admin(input["projectId"])
        changes = [(self.team(c.get("teamId") or ""), c["role"]) for c in input["collaborators"]]
        for team, role in changes:
            if role != "NONE":
                team.projects[project.id] = ROLES[role]
            elif self.viewer.site.quirks.none_unlinks_project:
                team.projects.pop(project.id, None)
            elif project.id in team.projects:
                team.projects[project.id] = "read"
        return {"clientMutationId": input.get("clientMutationId")}

    def link(self, _info: object, input: Json) -> Json:
        """Link a project to a team, which gives the team Read access if it had none."""
        project, team = self.resolve_link_targets(input)
        team.projects.setdefault(project.id, "read")
        return {"clientMutationId": input.get("clientMutationId"), "team": self.queries.team(team)}

    def unlink(self, _info: object, input: Json) -> Json:
        """Remove a team's access to a project."""
        project, team = self.resolve_link_targets(input)
        team.projects.pop(project.id, None)
        return {"clientMutationId": input.get("clientMutationId"), "team": self.queries.team(team)}

    def resolve_link_targets(self, input: Json) -> tuple[SimProject, SimTeam]:
        """Return the project and team to link or unlink. The caller must manage both."""
        project, team = self.require_project_admin(input["projectId"]), self.team(input["teamId"])
        if not self.viewer.maintains(team):
            raise FieldError("FORBIDDEN", "You must be an owner or a maintainer of this team.")
        return project, team

    def require_project_admin(self, global_id: str) -> SimProject:
        """Return the project with this node id, or raise unless the caller is its admin."""
        project = self.queries.find(global_id)
        if not isinstance(project, SimProject):
            raise build_unresolved_error(global_id)
        if self.viewer.project_role(project) != "admin":
            raise FieldError(
                "FORBIDDEN", "You must be an admin of this project to manage its access."
            )
        return project

    def team(self, global_id: str) -> SimTeam:
        """Return the team with this node id. An enterprise team counts as not found."""
        team = self.queries.find(global_id)
        if not isinstance(team, SimTeam) or team.enterprise:
            raise build_unresolved_error(global_id)
        return team
