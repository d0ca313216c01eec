"""A team's direct and inherited access to projects."""

from msgspec import Struct

from dashboard.org.model import Org, Project, Team
from dashboard.org.roles import PROJECT_ROLES
from dashboard.org.updates.details import Detail, is_detail_missing


class TeamProjectAccess(Struct, frozen=True):
    """A team's access to a project: its direct role, and a `floor` inherited `via` an ancestor."""

    own: str | None
    floor: str | None = None
    via: Team | None = None

    @property
    def role(self) -> str | None:
        return self.own or self.floor


def project_keys(org: Org, team: Team) -> set[str]:
    """Return the keys of the projects that a team or one of its ancestors has access to."""
    return set().union(*(holder.projects or () for holder in org.lineage(team))) & set(org.projects)


def are_projects_pending(org: Org, team: Team) -> bool:
    """Return whether the classic projects of a team or an ancestor have yet to be loaded."""
    return any(
        is_detail_missing(org, Detail.CLASSIC_PROJECTS, holder.id) for holder in org.lineage(team)
    )


def get_project_access(org: Org, team: Team, project: Project) -> TeamProjectAccess:
    """Return a team's direct and inherited access to a project."""
    listed = (team.projects or {}).get(project.key)
    # Farthest first: GitHub may list an ancestor's project under each team below it.
    held_above = [
        (holder, holder.projects[project.key])
        for holder in reversed(org.lineage(team)[1:])
        if holder.projects and project.key in holder.projects
    ]
    if not held_above:
        return TeamProjectAccess(listed)
    via, floor = max(held_above, key=lambda held: _rank(held[1]))
    if project.classic and _rank(listed) <= _rank(floor):
        listed = None
    return TeamProjectAccess(listed, floor, via)


def _rank(role: str | None) -> int:
    return PROJECT_ROLES.index(role) if role in PROJECT_ROLES else -1
