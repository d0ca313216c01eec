"""A writer for each kind of edit, named as the kind is. One that is missing is a type error."""

from collections.abc import Set
from typing import assert_never

from dashboard.org import edits
from dashboard.services.changes.sending.attempt import Attempt
from dashboard.services.changes.writers import (
    expiry_change,
    individual_role,
    org_removal,
    project_role,
    repo_role,
    team_creation,
    team_deletion,
    team_membership,
    team_update,
)


def write(attempt: Attempt, edit: edits.Edit) -> None:
    """Reads what GitHub holds, sends, and reads the result back."""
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
        case edits.SetIndividualRole():
            individual_role.write(attempt, edit)
        case edits.RemoveFromOrg():
            org_removal.write(attempt, edit)
        case edits.ChangeExpiry():
            expiry_change.write(attempt, edit)
        case _:
            assert_never(edit)


def end(attempt: Attempt, edit: edits.Timed, roles: Set[str]) -> None:
    """Ends temporary access from live answers alone, so that it needs no snapshot and few calls.

    `roles` are those that it may replace; any other is someone else's decision. Returning means
    that the access is gone. Anything less raises, and leaves the end time booked.
    """
    match edit:
        case edits.SetRepoRole():
            repo_role.end(attempt, edit, roles)
        case edits.SetMembership():
            team_membership.end(attempt, edit)
        case edits.SetIndividualRole():
            individual_role.end(attempt, edit, roles)
        case _:
            assert_never(edit)
