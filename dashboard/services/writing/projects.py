"""Sets or removes a team's role on a classic or a current project."""

from dashboard.github.errors import MissingScope, Unavailable
from dashboard.org.edits import SetProjectRole
from dashboard.org.facts import ProjectsSeen
from dashboard.org.model import UNREADABLE_ROLE, Project, Team
from dashboard.org.projects import project_cell
from dashboard.org.roles import NO_ROLE
from dashboard.services.writing.attempt import Attempt, Conflict, NoEffect


def set_role(attempt: Attempt, edit: SetProjectRole) -> None:
    team, project = attempt.team(edit.team_id), attempt.org.projects.get(edit.project_key)
    if project is None:
        raise Conflict("The project no longer exists.")
    if project.classic:
        _set_classic(attempt, team, project, edit)
        return
    try:
        _set_current(attempt, team, project, edit.after)
    except MissingScope:
        raise MissingScope(
            "Your token cannot change projects. Give it the project scope, then try again."
        ) from None


def _set_classic(attempt: Attempt, team: Team, project: Project, edit: SetProjectRole) -> None:
    api, project_id = attempt.api(team.id), int(project.key)
    floor = project_cell(attempt.org, team, project).floor
    wanted, role = edit.after or floor, edit.after

    current = api.project_role(project_id)
    if current != wanted:
        if current != (edit.before or floor):
            attempt.learn(ProjectsSeen(team.id, {project.key: current}))
            raise Conflict(
                f"Someone else changed this meanwhile: {team.name} now has {current or NO_ROLE} "
                f"on {project.title}. Check it, then try again."
            )
        if role:
            attempt.send(lambda: api.set_project_role(project_id, role))
        else:
            attempt.send(lambda: api.remove_project(project_id))
        current = attempt.read_back(lambda: api.project_role(project_id), lambda r: r == wanted)
    attempt.learn(ProjectsSeen(team.id, {project.key: role if current == wanted else current}))
    if current != wanted:
        raise NoEffect(
            f"GitHub accepted the request, but reports that {team.name} has {current or NO_ROLE} "
            f"on {project.title}. That may come from a parent team."
        )
    for below in attempt.org.subtree(team)[1:]:  # What they listed may have been inherited.
        if below.projects and project.key in below.projects:
            listed = attempt.api(below.id).project_role(project_id)
            attempt.learn(ProjectsSeen(below.id, {project.key: listed}))


def _set_current(attempt: Attempt, team: Team, project: Project, role: str | None) -> None:
    projects = attempt.github.projects

    def listed() -> bool:
        """Reads the teams below as well, which GitHub may list an ancestor's project under."""
        below = attempt.org.subtree(team)[1:]
        asked = [team, *(other for other in below if project.key in (other.projects or {}))]
        found = projects.of_teams(asked)
        if team.id not in found:
            attempt.api(team.id).get()
            raise Unavailable(f"GitHub did not return the projects of {team.name}. Try again.")
        for team_id, keys in found.items():
            seen = UNREADABLE_ROLE if project.key in keys else None
            attempt.learn(ProjectsSeen(team_id, {project.key: seen}))
        return project.key in found[team.id]

    wanted = role is not None
    if not listed() and not wanted:
        return
    attempt.send(lambda: projects.set_role(project.key, team, role))
    if listed() == wanted:
        return
    # Whether a role and a link imply each other is undocumented, so the link is set only if needed.
    attempt.send(lambda: (projects.link if wanted else projects.unlink)(project.key, team))
    if attempt.read_back(listed, lambda present: present == wanted) != wanted:
        state = "does not list" if wanted else "still lists"
        raise NoEffect(
            f"GitHub accepted the request, but {state} {project.title} for {team.name}. "
            "Check the project's access settings on GitHub, and the team's parents."
        )
