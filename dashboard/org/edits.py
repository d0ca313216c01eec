"""The typed edits that every change is made of. They are stored in the change log as JSON."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict, replace

from dashboard.org.facts import (
    Fact,
    GrantsSeen,
    MemberSeen,
    ProjectsSeen,
    TeamGone,
    TeamSeen,
)
from dashboard.org.model import (
    INVITED,
    UNREADABLE_ROLE,
    Grant,
    Org,
    Person,
    Roster,
    Settings,
    Standing,
    Team,
)
from dashboard.org.roles import Role

# A negative id stands for a team that an earlier edit of the same change creates.
NEW_TEAM_ID = -1


class CreateTeam(Struct, frozen=True, tag="create_team"):
    team_id: int
    settings: Settings
    maintainers: tuple[Person, ...] = ()


class UpdateTeam(Struct, frozen=True, tag="update_team"):
    """`before` is what the person saw. Only the settings that differ in `after` are written."""

    team_id: int
    before: Settings
    after: Settings

    @property
    def changes(self) -> dict[str, Any]:
        before = asdict(self.before)
        return {key: value for key, value in asdict(self.after).items() if value != before[key]}

    @property
    def moves(self) -> bool:
        return self.before.parent_id != self.after.parent_id

    def applied_to(self, settings: Settings) -> Settings:
        return replace(settings, **self.changes)


class TeamRecord(Struct, frozen=True):
    """Enough of a deleted team to build it again."""

    id: int
    settings: Settings
    members: tuple[tuple[Person, str], ...]
    grants: dict[int, Grant]
    projects: dict[str, str]
    # What else it had, in words.
    beyond_rebuilding: tuple[str, ...] = ()


class DeleteTeam(Struct, frozen=True, tag="delete_team"):
    """`descendant_ids` are the teams that the person agreed may go with it."""

    team_id: int
    descendant_ids: tuple[int, ...] = ()
    # Parents first. A preview's are from the snapshot, and are read afresh just before sending.
    lost: tuple[TeamRecord, ...] = ()


class Ending(Struct, frozen=True):
    """When temporary access ends, and the role that it then gives way to."""

    at: datetime
    then: Role | str | None


class SetRepoRole(Struct, frozen=True, tag="set_repo_role"):
    team_id: int
    repo_id: int
    before: Grant | None
    after: Role | None
    until: datetime | None = None
    # The end time that `before` had, and one that an undo gives back to `after`.
    replaces: Ending | None = None
    resumes: Ending | None = None
    # Set by undo and import, which mean this very grant even where stronger access covers it.
    even_if_masked: bool = False


class SetProjectRole(Struct, frozen=True, tag="set_project_role"):
    team_id: int
    project_key: str
    before: str | None
    after: str | None


class SetMembership(Struct, frozen=True, tag="set_membership"):
    team_id: int
    person: Person
    before: str | None
    after: str | None
    until: datetime | None = None
    replaces: Ending | None = None
    resumes: Ending | None = None

    @property
    def outcome(self) -> str | None:
        """What GitHub reports once it has accepted `after`."""
        if self.after and self.person.outside:
            return INVITED
        return "maintainer" if self.after and self.person.owner else self.after


Edit = CreateTeam | UpdateTeam | DeleteTeam | SetRepoRole | SetProjectRole | SetMembership
# The kinds that can have an end time.
Timed = SetRepoRole | SetMembership


def target_of(edit: Edit) -> str:
    """What in its team an edit writes to. It is stored, with end times and in the log."""
    match edit:
        case SetRepoRole():
            return f"repo:{edit.repo_id}"
        case SetMembership():
            return f"person:{edit.person.id}"
        case SetProjectRole():
            return f"project:{edit.project_key}"
    return "team"


def set_repo_role(team: Team, repo_id: int, role: Role | None) -> SetRepoRole:
    return SetRepoRole(team.id, repo_id, (team.grants or {}).get(repo_id), role)


def set_membership(team: Team, person: Person, role: str | None) -> SetMembership:
    return SetMembership(team.id, person, membership(team.roster, person), role)


def membership(roster: Roster | None, person: Person) -> str | None:
    if roster is None:
        return None
    if person.login.lower() in (login.lower() for login in roster.invited):
        return INVITED
    return roster.members.get(person.id)


def move_team(team: Team, parent_id: int | None) -> UpdateTeam:
    return UpdateTeam(team.id, team.settings, replace(team.settings, parent_id=parent_id))


def delete_team(org: Org, team: Team, *, keep_children: bool) -> list[Edit]:
    if keep_children:
        moves = [move_team(child, team.parent_id) for child in org.children(team)]
        return [*moves, DeleteTeam(team.id)]
    return [DeleteTeam(team.id, tuple(below.id for below in org.subtree(team)[1:]))]


def predict(org: Org, edit: Edit) -> list[Fact]:
    """What will be true once GitHub has accepted the edit."""
    if isinstance(edit, CreateTeam):
        maintainers = [org.viewer.id, *(person.id for person in edit.maintainers)]
        roster = Roster(dict.fromkeys(maintainers, "maintainer"), viewer_administers=True)
        return [
            TeamSeen(
                Team(edit.team_id, "", "", edit.settings, roster=roster, grants={}, projects={})
            )
        ]
    team = org.teams[edit.team_id]
    match edit:
        case UpdateTeam():
            return [TeamSeen(replace(team, settings=edit.applied_to(team.settings)))]
        case DeleteTeam():
            return [TeamGone(gone.id) for gone in org.subtree(team)]
        case SetRepoRole():
            return [GrantsSeen(team.id, {edit.repo_id: Grant(edit.after) if edit.after else None})]
        case SetProjectRole():
            readable = org.projects[edit.project_key].classic or edit.after is None
            role = edit.after if readable else UNREADABLE_ROLE
            return [ProjectsSeen(team.id, {edit.project_key: role})]
        case SetMembership():
            return [MemberSeen(team.id, edit.person, edit.outcome)]


def with_team_ids(edit: Edit, new_ids: Mapping[int, int]) -> Edit:
    """The edit with some team ids exchanged, such as placeholders for GitHub's own."""

    def nested(settings: Settings) -> Settings:
        return replace(settings, parent_id=new_ids.get(settings.parent_id or 0, settings.parent_id))

    edit = replace(edit, team_id=new_ids.get(edit.team_id, edit.team_id))
    if isinstance(edit, CreateTeam):
        return replace(edit, settings=nested(edit.settings))
    if isinstance(edit, UpdateTeam):
        return replace(edit, before=nested(edit.before), after=nested(edit.after))
    if isinstance(edit, DeleteTeam):
        return replace(edit, descendant_ids=tuple(new_ids.get(k, k) for k in edit.descendant_ids))
    return edit


def with_people_as_now(org: Org, edit: Edit) -> Edit:
    """A stored edit names people as they were. Since then they may have been renamed, or left."""

    def as_now(person: Person) -> Person:
        return org.people.get(person.id) or replace(person, standing=Standing.OUTSIDE)

    if isinstance(edit, SetMembership):
        return replace(edit, person=as_now(edit.person))
    if isinstance(edit, CreateTeam):
        return replace(edit, maintainers=tuple(map(as_now, edit.maintainers)))
    return edit


def remainder(asked: Edit, done: Edit) -> list[Edit]:
    """What is left of an edit that half worked. Both carry GitHub's ids."""
    if isinstance(asked, CreateTeam) and isinstance(done, CreateTeam):
        update = UpdateTeam(done.team_id, done.settings, asked.settings)
        present = {person.id for person in done.maintainers}
        updates: list[Edit] = [update] if update.changes else []
        return updates + [
            SetMembership(done.team_id, person, None, "maintainer")
            for person in asked.maintainers
            if person.id not in present
        ]
    if isinstance(asked, UpdateTeam) and isinstance(done, UpdateTeam):
        return [UpdateTeam(asked.team_id, done.after, asked.after)]
    return [asked]


def needs_uncreated_team(edit: Edit) -> bool:
    if isinstance(edit, CreateTeam):
        return (edit.settings.parent_id or 0) < 0
    return edit.team_id < 0 or (isinstance(edit, UpdateTeam) and (edit.after.parent_id or 0) < 0)
