"""The GitHub audit log events that history uses, and what each action does."""

from datetime import datetime
from enum import IntEnum, StrEnum

from msgspec import Struct

from dashboard.org.history.lines import Line, LineKind


class SubjectType(StrEnum):
    """The type of thing that an audit log event or a timeline line can name."""

    TEAM = "team"
    REPO = "repo"
    USER = "user"


class Operation(IntEnum):
    """What an audit log event does to a line's subject. Simultaneous events sort this way."""

    ADD = 1
    CHANGE = 2
    REMOVE = 3
    # These happen to the person whose grant or membership it is.
    USER_REMOVED = 4
    USER_ADDED = 5
    USER_RESTORED = 6
    # Its team, a team above that, or its repository is deleted.
    CONTAINER_DELETED = 7


class Event(Struct, frozen=True):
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
    # The new value, spelled as in a timeline line. A custom role is listed with its base role.
    values: tuple[str, ...] = ()

    def get_name(self, part: SubjectType) -> str:
        return {
            SubjectType.TEAM: self.team,
            SubjectType.REPO: self.repo,
            SubjectType.USER: self.user,
        }[part]

    def get_id(self, part: SubjectType) -> int:
        return {
            SubjectType.TEAM: self.team_id,
            SubjectType.REPO: self.repo_id,
            SubjectType.USER: self.user_id,
        }[part]


RESTORE_MEMBER = "org.restore_member"
REMOVE_OUTSIDE_COLLABORATOR = "org.remove_outside_collaborator"
SET_BASE_PERMISSION = "org.update_default_repository_permission"

ACTIONS = {
    "org.add_member": (LineKind.STANDING, Operation.ADD),
    RESTORE_MEMBER: (LineKind.STANDING, Operation.ADD),
    "org.update_member": (LineKind.STANDING, Operation.CHANGE),
    "org.remove_member": (LineKind.STANDING, Operation.REMOVE),
    REMOVE_OUTSIDE_COLLABORATOR: (LineKind.STANDING, Operation.REMOVE),
    SET_BASE_PERMISSION: (LineKind.BASE, Operation.CHANGE),
    "team.create": (LineKind.TEAM, Operation.ADD),
    "team.destroy": (LineKind.TEAM, Operation.REMOVE),
    "team.rename": (LineKind.NAME, Operation.CHANGE),
    "team.change_parent_team": (LineKind.PARENT, Operation.CHANGE),
    "team.change_privacy": (LineKind.PRIVACY, Operation.CHANGE),
    "team.add_repository": (LineKind.GRANT, Operation.ADD),
    "team.update_repository_permission": (LineKind.GRANT, Operation.CHANGE),
    "team.remove_repository": (LineKind.GRANT, Operation.REMOVE),
    "team.add_member": (LineKind.MEMBER, Operation.ADD),
    "team.promote_maintainer": (LineKind.MEMBER, Operation.CHANGE),
    "team.demote_maintainer": (LineKind.MEMBER, Operation.CHANGE),
    "team.remove_member": (LineKind.MEMBER, Operation.REMOVE),
    "repo.create": (LineKind.REPO, Operation.ADD),
    "repo.transfer": (LineKind.REPO, Operation.ADD),
    "repo.destroy": (LineKind.REPO, Operation.REMOVE),
    "repo.transfer_outgoing": (LineKind.REPO, Operation.REMOVE),
    "repo.rename": (LineKind.REPO_NAME, Operation.CHANGE),
    "repo.access": (LineKind.VISIBILITY, Operation.CHANGE),
    "repo.add_member": (LineKind.INDIVIDUAL, Operation.ADD),
    "repo.update_member": (LineKind.INDIVIDUAL, Operation.CHANGE),
    "repo.remove_member": (LineKind.INDIVIDUAL, Operation.REMOVE),
}

# What identifies the subject of each kind of line that the log covers.
SUBJECT_TYPES: dict[LineKind, tuple[SubjectType, ...]] = {
    LineKind.BASE: (),
    LineKind.STANDING: (SubjectType.USER,),
    LineKind.TEAM: (SubjectType.TEAM,),
    LineKind.NAME: (SubjectType.TEAM,),
    LineKind.PARENT: (SubjectType.TEAM,),
    LineKind.PRIVACY: (SubjectType.TEAM,),
    LineKind.REPO: (SubjectType.REPO,),
    LineKind.REPO_NAME: (SubjectType.REPO,),
    LineKind.VISIBILITY: (SubjectType.REPO,),
    LineKind.GRANT: (SubjectType.TEAM, SubjectType.REPO),
    LineKind.MEMBER: (SubjectType.TEAM, SubjectType.USER),
    LineKind.INDIVIDUAL: (SubjectType.REPO, SubjectType.USER),
}


def get_id(line: Line, part: SubjectType) -> int:
    return {
        SubjectType.TEAM: line.team_id,
        SubjectType.REPO: line.repo_id,
        SubjectType.USER: line.person_id,
    }[part]


def get_name(line: Line, part: SubjectType) -> str:
    """Return the team, repository or user name in a line, spelled as in the audit log."""
    names = {
        SubjectType.TEAM: line.team_slug,
        SubjectType.REPO: line.repo_name,
        SubjectType.USER: line.login,
    }
    return names[part].lower()
