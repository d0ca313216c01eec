"""Permission checks for the viewer. Each `cannot_*` function returns a reason, or "" if allowed."""

from dashboard.org.model import Org, Project, Repo, Team
from dashboard.org.roles import ADMIN

READ_ONLY = "This installation is read-only. Make the change on GitHub, or ask your administrator."


def cannot_write(org: Org) -> str:
    """Return why the viewer cannot make any changes, or "" if they can."""
    if org.viewer.read_only:
        return READ_ONLY
    if not org.viewer.token_can_write:
        return "Your token can only read. Sign in with one that has the repo and admin:org scopes."
    return ""


def can_manage_team(org: Org, team: Team) -> bool:
    """Return whether the viewer can manage a team, as an owner or a maintainer."""
    return org.viewer.owner or bool(team.roster and team.roster.viewer_administers)


def cannot_create(org: Org) -> str:
    """Return why the viewer cannot create teams, or "" if they can."""
    if reason := cannot_write(org):
        return reason
    if not (org.viewer.owner or org.viewer.can_create_teams):
        return f"Only owners of {org.login} can create teams."
    return ""


def cannot_edit(org: Org, team: Team) -> str:
    """Return why the viewer cannot change a team, or "" if they can."""
    if team.enterprise:
        return f"{team.name} is an enterprise team. An enterprise owner manages it on GitHub."
    if reason := cannot_write(org):
        return reason
    if not can_manage_team(org, team):
        return f"Only an owner or a maintainer of {team.name} can change it."
    return ""


def cannot_move_under(org: Org, parent: Team) -> str:
    if can_manage_team(org, parent):
        return ""
    return f"Only an owner or a maintainer of {parent.name} can put a team under it."


def cannot_delete(org: Org, team: Team) -> str:
    if reason := cannot_edit(org, team):
        return reason
    if org.children(team) and not org.viewer.owner:
        return "Only an owner can delete a team that has child teams."
    return ""


def cannot_change_members(org: Org, team: Team) -> str:
    if team.from_ldap:
        return f"The members of {team.name} come from LDAP. Change them in the directory."
    if team.idp_groups:
        return (
            f"The members of {team.name} come from your identity provider "
            f"({', '.join(team.idp_groups)}). Change them there."
        )
    return cannot_edit(org, team)


def cannot_grant(org: Org, repo: Repo) -> str:
    """Return why the viewer cannot give access to a repository, or "" if they can."""
    if reason := cannot_write(org):
        return reason
    if not (org.viewer.owner or repo.viewer_role == ADMIN):
        return f"Only an owner or an admin of {repo.name} can give access to it."
    return ""


def cannot_revoke(org: Org, team: Team, repo: Repo) -> str:
    """Return why the viewer cannot remove a team from a repository, or "" if they can."""
    if reason := cannot_write(org):
        return reason
    if not (can_manage_team(org, team) or repo.viewer_role == ADMIN):
        return (
            f"Only an owner, a maintainer of {team.name} or an admin of {repo.name} can remove "
            "this access."
        )
    return ""


def cannot_change_project_access(org: Org, project: Project) -> str:
    """Return why the viewer cannot change who has access to a project, or "" if they can."""
    if reason := cannot_write(org):
        return reason
    if not (org.viewer.owner or project.viewer_can_update):
        return f"Only an owner or an admin of {project.title} can change who has access."
    return ""
