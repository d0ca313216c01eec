"""Checks with GitHub that an expiry may be changed. The runner then stores the change."""

from dashboard.github.errors import Forbidden
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.edits import ChangeExpiry
from dashboard.org.roles import NO_ROLE, Role, strength
from dashboard.services import connections
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, StaleSnapshot
from dashboard.services.changes.sending.repo_access import CollaboratorAccess, TeamRepoAccess
from dashboard.services.changes.writers import team_membership


def write(attempt: EditAttempt, edit: ChangeExpiry) -> None:
    """Check that the user may grant this access, and that the role is still the one they saw.

    Changing an expiry sends no write that GitHub could refuse, so the checks are explicit.
    """
    org, repo = attempt.org, attempt.org.repos.get(edit.repo_id or 0)
    repo_name = repo.name if repo else ""
    try:
        allowed = connections.may_grant(attempt.github, org, edit.subject, repo_name)
    except connections.NotAMember as error:
        raise Conflict(str(error)) from None
    if not allowed:
        raise Forbidden(edit.describe_who_may(org))
    if attempt.unconfirmed_edits:
        raise Conflict(
            "GitHub does not show an earlier change to this access yet. Try again in a minute."
        )
    if not attempt.read_before_write(lambda: _has_expected_role(attempt, edit), bool):
        raise StaleSnapshot(
            f"Someone changed this meanwhile: the role is no longer {edit.role or NO_ROLE}. "
            "Check it, then try again."
        )


def _has_expected_role(attempt: EditAttempt, edit: ChangeExpiry) -> bool:
    """Ask GitHub whether the access whose expiration is being changed still has the same role."""
    org, role = attempt.org, edit.role if isinstance(edit.role, Role) else None
    team, repo = org.teams.get(edit.team_id), org.repos.get(edit.repo_id or 0)
    if repo and edit.person:
        return CollaboratorAccess(attempt, repo.id, edit.person, role).read().could_be(role)
    if repo and team:
        access = TeamRepoAccess(attempt, team, repo)
        access.verify()
        reported = access.role
        # An inherited role that is at least as strong hides the direct one.
        floor = get_team_access(org, team, repo.id).floor
        return reported == role or (reported == floor and strength(floor) >= strength(role))
    if team and edit.person and not edit.repo_id:
        return team_membership.has_direct_role(attempt, team, edit.person, edit.role)
    return edit.role is None
