"""The GitHub audit log events that history uses, and what each action does."""

from datetime import datetime
from enum import IntEnum, StrEnum

from msgspec import Struct

from dashboard.org.history.diffs import Diff, DiffKind


class SubjectType(StrEnum):
    """What an audit log event or a recorded change can be about: a team, repository or user."""

    TEAM = "team"
    REPO = "repo"
    USER = "user"


class Operation(IntEnum):
    """What an audit log event does to a membership, role or setting. Ties in time sort this way."""

    ADD = 1
    CHANGE = 2
    REMOVE = 3
    # These happen to the person whose grant or membership it is.
    USER_REMOVED = 4
    USER_ADDED = 5
    USER_RESTORED = 6
    # Its team, a team above that, or its repository is deleted.
    CONTAINER_DELETED = 7


class AuditEvent(Struct, frozen=True):
    """One event in GitHub's audit log.

    Names are as they were at the time, in lowercase, without the organization prefix.
    """

    at: datetime
    action: str
    # Empty for what GitHub did by itself.
    actor: str
    team: str = ""
    repo: str = ""
    user: str = ""
    # GitHub does not guarantee any of the following fields.
    team_id: int = 0
    repo_id: int = 0
    user_id: int = 0
    old_name: str = ""
    # The new value, spelled as in a `Diff`. A custom role is listed with its base role.
    values: tuple[str, ...] = ()
    # Set on a copy, to say what the event did to access that depends on its team, repo or user.
    indirect_operation: Operation | None = None

    @property
    def kind(self) -> DiffKind:
        """The kind of change that the event makes, such as a team membership or a rename."""
        return ACTIONS[self.action][0]

    @property
    def operation(self) -> Operation:
        """Whether the event adds, changes or removes something."""
        return self.indirect_operation or ACTIONS[self.action][1]

    def get_name(self, part: SubjectType) -> str:
        """Return the name of the event's team, repository or user."""
        return str(getattr(self, part))

    def get_id(self, part: SubjectType) -> int:
        """Return the id of the event's team, repository or user, or 0 if GitHub omitted it."""
        return int(getattr(self, f"{part}_id"))


RESTORE_MEMBER = "org.restore_member"
REMOVE_OUTSIDE_COLLABORATOR = "org.remove_outside_collaborator"
SET_BASE_PERMISSION = "org.update_default_repository_permission"

ACTIONS = {
    "org.add_member": (DiffKind.STANDING, Operation.ADD),
    RESTORE_MEMBER: (DiffKind.STANDING, Operation.ADD),
    "org.update_member": (DiffKind.STANDING, Operation.CHANGE),
    "org.remove_member": (DiffKind.STANDING, Operation.REMOVE),
    REMOVE_OUTSIDE_COLLABORATOR: (DiffKind.STANDING, Operation.REMOVE),
    SET_BASE_PERMISSION: (DiffKind.BASE, Operation.CHANGE),
    "team.create": (DiffKind.TEAM, Operation.ADD),
    "team.destroy": (DiffKind.TEAM, Operation.REMOVE),
    "team.rename": (DiffKind.NAME, Operation.CHANGE),
    "team.change_parent_team": (DiffKind.PARENT, Operation.CHANGE),
    "team.change_privacy": (DiffKind.PRIVACY, Operation.CHANGE),
    "team.add_repository": (DiffKind.GRANT, Operation.ADD),
    "team.update_repository_permission": (DiffKind.GRANT, Operation.CHANGE),
    "team.remove_repository": (DiffKind.GRANT, Operation.REMOVE),
    "team.add_member": (DiffKind.MEMBER, Operation.ADD),
    "team.promote_maintainer": (DiffKind.MEMBER, Operation.CHANGE),
    "team.demote_maintainer": (DiffKind.MEMBER, Operation.CHANGE),
    "team.remove_member": (DiffKind.MEMBER, Operation.REMOVE),
    "repo.create": (DiffKind.REPO, Operation.ADD),
    "repo.transfer": (DiffKind.REPO, Operation.ADD),
    "repo.destroy": (DiffKind.REPO, Operation.REMOVE),
    "repo.transfer_outgoing": (DiffKind.REPO, Operation.REMOVE),
    "repo.rename": (DiffKind.REPO_NAME, Operation.CHANGE),
    "repo.access": (DiffKind.VISIBILITY, Operation.CHANGE),
    "repo.add_member": (DiffKind.COLLABORATOR, Operation.ADD),
    "repo.update_member": (DiffKind.COLLABORATOR, Operation.CHANGE),
    "repo.remove_member": (DiffKind.COLLABORATOR, Operation.REMOVE),
}

# Which of a team, a repository and a user identify each kind of change that the log covers.
SUBJECT_TYPES: dict[DiffKind, tuple[SubjectType, ...]] = {
    DiffKind.BASE: (),
    DiffKind.STANDING: (SubjectType.USER,),
    DiffKind.TEAM: (SubjectType.TEAM,),
    DiffKind.NAME: (SubjectType.TEAM,),
    DiffKind.PARENT: (SubjectType.TEAM,),
    DiffKind.PRIVACY: (SubjectType.TEAM,),
    DiffKind.REPO: (SubjectType.REPO,),
    DiffKind.REPO_NAME: (SubjectType.REPO,),
    DiffKind.VISIBILITY: (SubjectType.REPO,),
    DiffKind.GRANT: (SubjectType.TEAM, SubjectType.REPO),
    DiffKind.MEMBER: (SubjectType.TEAM, SubjectType.USER),
    DiffKind.COLLABORATOR: (SubjectType.REPO, SubjectType.USER),
}


def get_id(diff: Diff, part: SubjectType) -> int:
    """Return the id of the team, repository or user that a recorded change is about."""
    return {"team": diff.team_id, "repo": diff.repo_id, "user": diff.person_id}[part]


def get_name(diff: Diff, part: SubjectType) -> str:
    """Return a recorded change's team, repository or user name, spelled as in the audit log."""
    return {"team": diff.team_slug, "repo": diff.repo_name, "user": diff.login}[part].lower()
