"""Applies edits on GitHub, with one writer module for each kind of edit.

Each module has the name of its kind. A kind without a writer is a type error.
"""

from typing import assert_never

from dashboard.org import edits
from dashboard.services.changes.sending.attempt import EditAttempt
from dashboard.services.changes.writers import (
    collaborator_role,
    expiry_change,
    org_removal,
    project_role,
    repo_role,
    team_creation,
    team_deletion,
    team_membership,
    team_update,
)


def write(attempt: EditAttempt, edit: edits.Edit) -> None:
    """Apply an edit: read the current state from GitHub, send the write, and verify the result."""
    match edit:
        case edits.CreateTeam():
            team_creation.write(attempt, edit)
        case edits.UpdateTeam():
            team_update.write(attempt, edit)
        case edits.DeleteTeam():
            team_deletion.write(attempt, edit)
        case edits.SetRepoRole():
            repo_role.write(attempt, edit)
        case edits.SetProjectRole():
            project_role.write(attempt, edit)
        case edits.SetMembership():
            team_membership.write(attempt, edit)
        case edits.SetCollaboratorRole():
            collaborator_role.write(attempt, edit)
        case edits.RemoveFromOrg():
            org_removal.write(attempt, edit)
        case edits.ChangeExpiry():
            expiry_change.write(attempt, edit)
        case _:
            assert_never(edit)


def end(attempt: EditAttempt, edit: edits.Timed) -> None:
    """End temporary access on GitHub, or raise if it may still be there.

    It uses only live responses, so it needs no snapshot and few calls. It replaces only
    `attempt.temporary_roles`; any other role was someone else's decision. If it raises, the expiry
    stays scheduled.
    """
    match edit:
        case edits.SetRepoRole():
            repo_role.end(attempt, edit)
        case edits.SetMembership():
            team_membership.end(attempt, edit)
        case edits.SetCollaboratorRole():
            collaborator_role.end(attempt, edit)
        case _:
            assert_never(edit)
