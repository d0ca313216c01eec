"""The GitHub audit log events that history uses, and what each action does."""

from datetime import datetime
from enum import IntEnum, StrEnum

from msgspec import Struct

from dashboard.org.history.lines import Kind, Line


class Part(StrEnum):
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

    def get_name(self, part: Part) -> str:
        return {Part.TEAM: self.team, Part.REPO: self.repo, Part.USER: self.user}[part]

    def get_id(self, part: Part) -> int:
        return {Part.TEAM: self.team_id, Part.REPO: self.repo_id, Part.USER: self.user_id}[part]


RESTORE_MEMBER = "org.restore_member"
REMOVE_OUTSIDE_COLLABORATOR = "org.remove_outside_collaborator"
SET_BASE_PERMISSION = "org.update_default_repository_permission"

ACTIONS = {
    "org.add_member": (Kind.STANDING, Operation.ADD),
    RESTORE_MEMBER: (Kind.STANDING, Operation.ADD),
    "org.update_member": (Kind.STANDING, Operation.CHANGE),
    "org.remove_member": (Kind.STANDING, Operation.REMOVE),
    REMOVE_OUTSIDE_COLLABORATOR: (Kind.STANDING, Operation.REMOVE),
    SET_BASE_PERMISSION: (Kind.BASE, Operation.CHANGE),
    "team.create": (Kind.TEAM, Operation.ADD),
    "team.destroy": (Kind.TEAM, Operation.REMOVE),
    "team.rename": (Kind.NAME, Operation.CHANGE),
    "team.change_parent_team": (Kind.PARENT, Operation.CHANGE),
    "team.change_privacy": (Kind.PRIVACY, Operation.CHANGE),
    "team.add_repository": (Kind.GRANT, Operation.ADD),
    "team.update_repository_permission": (Kind.GRANT, Operation.CHANGE),
    "team.remove_repository": (Kind.GRANT, Operation.REMOVE),
    "team.add_member": (Kind.MEMBER, Operation.ADD),
    "team.promote_maintainer": (Kind.MEMBER, Operation.CHANGE),
    "team.demote_maintainer": (Kind.MEMBER, Operation.CHANGE),
    "team.remove_member": (Kind.MEMBER, Operation.REMOVE),
    "repo.create": (Kind.REPO, Operation.ADD),
    "repo.transfer": (Kind.REPO, Operation.ADD),
    "repo.destroy": (Kind.REPO, Operation.REMOVE),
    "repo.transfer_outgoing": (Kind.REPO, Operation.REMOVE),
    "repo.rename": (Kind.REPO_NAME, Operation.CHANGE),
    "repo.access": (Kind.VISIBILITY, Operation.CHANGE),
    "repo.add_member": (Kind.INDIVIDUAL, Operation.ADD),
    "repo.update_member": (Kind.INDIVIDUAL, Operation.CHANGE),
    "repo.remove_member": (Kind.INDIVIDUAL, Operation.REMOVE),
}

# What identifies the subject of each kind of line that the log covers.
PARTS: dict[Kind, tuple[Part, ...]] = {
    Kind.BASE: (),
    Kind.STANDING: (Part.USER,),
    Kind.TEAM: (Part.TEAM,),
    Kind.NAME: (Part.TEAM,),
    Kind.PARENT: (Part.TEAM,),
    Kind.PRIVACY: (Part.TEAM,),
    Kind.REPO: (Part.REPO,),
    Kind.REPO_NAME: (Part.REPO,),
    Kind.VISIBILITY: (Part.REPO,),
    Kind.GRANT: (Part.TEAM, Part.REPO),
    Kind.MEMBER: (Part.TEAM, Part.USER),
    Kind.INDIVIDUAL: (Part.REPO, Part.USER),
}


def get_id(line: Line, part: Part) -> int:
    return {Part.TEAM: line.team_id, Part.REPO: line.repo_id, Part.USER: line.person_id}[part]


def get_name(line: Line, part: Part) -> str:
    """Return the team, repository or user name in a line, spelled as in the audit log."""
    names = {Part.TEAM: line.team_slug, Part.REPO: line.repo_name, Part.USER: line.login}
    return names[part].lower()
