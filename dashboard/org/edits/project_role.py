"""Setting or removing a team's role on a project."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.projects import get_project_access
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    get_subtree,
    refuse_if,
    refuse_missing_team,
    team_name,
)
from dashboard.org.model import UNREADABLE_ROLE, Org, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import ProjectsSeen, Update
from dashboard.org.wording import Description, Difference


class SetProjectRole(EditKind, frozen=True, tag="set_project_role"):
    team_id: int
    project_key: str
    before: str | None
    after: str | None

    alters_access = False
    shows_in_history = False

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id, project_key=self.project_key)

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"role": (self.before, self.after)}

    def find_refusal(self, org: Org) -> Refusal | None:
        team, project = org.teams.get(self.team_id), org.projects.get(self.project_key)
        if team is None:
            return refuse_missing_team(self.team_id)
        # Only an undo knows a role on a current project, and GitHub may not list what it set.
        if self.after is None and project and not project.classic and self.before in PROJECT_ROLES:
            return refuse_if(permissions.cannot_change_project_access(org, project))
        return refuse_if(cannot_set_project_role(org, team, self.project_key, self.after))

    def list_updates(self, org: Org) -> list[Update]:
        readable = org.projects[self.project_key].classic or self.after is None
        role = self.after if readable else UNREADABLE_ROLE
        return [ProjectsSeen(self.team_id, {self.project_key: role})]

    def is_reflected_in(self, org: Org) -> bool:
        return True

    def describe(self, org: Org) -> Description:
        who, project = team_name(org, self.team_id), org.projects.get(self.project_key)
        where = f"the project {project.title}" if project else "a deleted project"
        return Description(
            f"Give {who} {self.after} on {where}" if self.after else f"Remove {who} from {where}",
            (Difference("Role", self.before or NO_ROLE, self.after or NO_ROLE),),
        )

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        if self.after == "admin":
            yield "Project admins can change who has access to the project, and delete it."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return warned or self.after is None

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        known = self.before != UNREADABLE_ROLE
        return [replace(self, before=self.after, after=self.before)] if known else []

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        if self.before == UNREADABLE_ROLE:
            team = team_name(org, self.team_id)
            yield (
                f"GitHub does not report the earlier role of {team} on a "
                "project, so it cannot be restored."
            )

    def get_phase(self, org: Org) -> Phase:
        return Phase.GRANT if self.after else Phase.REVOKE

    def reads(self, org: Org) -> PreviewNeeds:
        return PreviewNeeds(others=needs.for_projects(org, get_subtree(org, self.team_id)))


def cannot_set_project_role(org: Org, team: Team, key: str, role: str | None) -> str:
    """Return why the viewer cannot give a team this role on a project, or ""."""
    project = org.projects.get(key)
    if project is None:
        return "The project no longer exists."
    if team.enterprise and not project.classic:
        return "GitHub's API cannot add an enterprise team to a project."
    if team.projects is None:
        return f"The projects of {team.name} are not loaded. Refresh, then try again."
    held = get_project_access(org, team, project)
    if role and held.own == role:
        return f"{team.name} already has {role} on {project.title}."
    if role is None and not (held.own or held.via):
        return f"{team.name} has no access to {project.title}."
    if held.via and role is None and not held.own:
        return f"{team.name} inherits {project.title} from {held.via.name}. Change it there."
    if held.via and role and held.floor in PROJECT_ROLES:
        lowest = PROJECT_ROLES.index(held.floor) + (not held.own)
        if PROJECT_ROLES.index(role) < lowest:
            return (
                f"{team.name} inherits {held.floor} on {project.title} from {held.via.name}. "
                "Change it there."
            )
    return permissions.cannot_change_project_access(org, project)
