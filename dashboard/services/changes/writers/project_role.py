"""Sets or removes a team's role on a project or a classic project."""

from dashboard.github.errors import MissingScope, Refused, Unavailable, said
from dashboard.org.access.projects import get_project_access
from dashboard.org.edits import SetProjectRole
from dashboard.org.model import UNREADABLE_ROLE, Project, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES
from dashboard.org.updates.org_updates import ProjectsSeen
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, PartiallyApplied


def write(attempt: EditAttempt, edit: SetProjectRole) -> None:
    """Set or remove a team's role on a project, with the API for that type of project."""
    team, project = attempt.get_team(edit.team_id), attempt.org.projects.get(edit.project_key)
    if project is None:
        raise Conflict("teamsui can no longer find this project. Refresh, then try again.")
    if project.classic:
        _set_classic_project_role(attempt, team, project, edit)
        return
    try:
        _set_project_role(attempt, team, project, edit)
    except MissingScope as error:
        advice = "Give your token the project scope, or the Projects permission, then try again."
        raise MissingScope(said(error.detail) + advice, error.detail) from None


def _set_classic_project_role(
    attempt: EditAttempt, team: Team, project: Project, edit: SetProjectRole
) -> None:
    api, project_id = attempt.api(team.id), int(project.key)
    floor = get_project_access(attempt.org, team, project).floor
    wanted, role = edit.after or floor, edit.after

    seen = edit.before or floor
    held = lookups.CrossCheck(
        lambda: api.project_role(project_id), lambda: api.projects().get(project.key)
    )
    is_new = seen is None and wanted is not None and not attempt.sent
    current = attempt.read_before_write(lambda: held.read(trust_404=is_new), lambda r: r == seen)
    if current != wanted or not attempt.can_trust_match:
        if current not in (seen, wanted):
            attempt.update_org(ProjectsSeen(team.id, {project.key: current}))
            state = f"{team.name} now has {current or NO_ROLE} on {project.title}"
            raise Conflict.changed_meanwhile(state)
        if role:
            attempt.send(api.set_project_role, project_id, role)
        else:
            attempt.send(api.remove_project, project_id)
        current = attempt.read_back(held.read, lambda r: r == wanted)
    attempt.update_org(ProjectsSeen(team.id, {project.key: role if current == wanted else current}))
    if current != wanted:
        raise attempt.build_unconfirmed_error(
            f"{team.name} has {current or NO_ROLE} on {project.title}"
        )
    for below in attempt.org.subtree(team)[1:]:  # Child teams may have inherited the role.
        if below.projects and project.key in below.projects:
            listed = attempt.api(below.id).project_role(project_id)
            attempt.update_org(ProjectsSeen(below.id, {project.key: listed}))


def _set_project_role(
    attempt: EditAttempt, team: Team, project: Project, edit: SetProjectRole
) -> None:
    projects, role = attempt.github.projects, edit.after

    def listed() -> bool:
        """Return whether GitHub lists the project for the team, and update the snapshot.

        Descendant teams are read too, because GitHub may list an ancestor's project for them.
        """
        below = attempt.org.subtree(team)[1:]
        asked = [team, *(other for other in below if project.key in (other.projects or {}))]
        found = projects.of_teams(asked)
        if team.id not in found:
            attempt.api(team.id).get()
            raise Unavailable(f"GitHub did not return the projects of {team.name}. Try again.")
        for team_id, keys in found.items():
            seen = UNREADABLE_ROLE if project.key in keys else None
            attempt.update_org(ProjectsSeen(team_id, {project.key: seen}))
        return project.key in found[team.id]

    wanted = role is not None
    was_listed = attempt.read_before_write(listed, lambda present: present == bool(edit.before))
    # An undo may need to remove a role that was set but that GitHub never listed.
    if not (was_listed or wanted or edit.before in PROJECT_ROLES) and attempt.can_trust_match:
        return
    attempt.send(projects.set_role, project.key, team, role)
    if listed() == wanted:
        return
    # GitHub does not document whether setting a role also links the project, so the link is changed
    # only if needed.
    try:
        attempt.send(projects.link if wanted else projects.unlink, project.key, team)
    except Refused as error:
        done, link = ("set", "not linked") if wanted else ("removed", "still linked")
        message = f"The role was {done}, but the project is {link}. {error}"
        raise PartiallyApplied(message, edit) from None
    if attempt.read_back(listed, lambda present: present == wanted) != wanted:
        raise attempt.build_unconfirmed_error(f"{team.name} is {'not ' * wanted}on {project.title}")
