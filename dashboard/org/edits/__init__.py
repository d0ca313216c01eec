"""The typed edits that every change is made of, with a module for each kind."""

# Every import here is a re-export.
# ruff: noqa: F401
# mypy: implicit-reexport

from dashboard.org.edits.collaborator_role import (
    SetCollaboratorRole,
    cannot_set_collaborator_role,
    set_collaborator_role,
)
from dashboard.org.edits.expiry_change import (
    ChangeExpiry,
    build_role_edit,
    change_expiry,
    find_held_role,
)
from dashboard.org.edits.kind import (
    EARLIER_EDIT_FAILED,
    NEW_TEAM_ID,
    NO_TEAM,
    Phase,
    Refusal,
    RefusalKind,
    Subject,
    get_current_person,
)
from dashboard.org.edits.org_removal import RemoveFromOrg, cannot_remove_from_org
from dashboard.org.edits.project_role import SetProjectRole, cannot_set_project_role
from dashboard.org.edits.repo_role import SetRepoRole, cannot_set_role, set_repo_role
from dashboard.org.edits.team_creation import CreateTeam
from dashboard.org.edits.team_deletion import DeleteTeam, delete_team
from dashboard.org.edits.team_membership import (
    SetMembership,
    cannot_set_membership,
    get_team_role,
    set_membership,
)
from dashboard.org.edits.team_update import UpdateTeam, cannot_be_parent, move_team, update_in_steps
from dashboard.org.edits.timed import AnyRole, ScheduledExpiries, ScheduledExpiry

# The kinds that can have an expiry, and then all of them.
Timed = SetRepoRole | SetMembership | SetCollaboratorRole
Edit = Timed | CreateTeam | UpdateTeam | DeleteTeam | SetProjectRole | RemoveFromOrg | ChangeExpiry
