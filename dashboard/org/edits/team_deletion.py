"""Deleting a team, and re-creating it for an undo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import list_team_org_roles, team_repo_ids
from dashboard.org.access.projects import get_project_access
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    get_subtree,
    refuse_as_changed,
    refuse_missing_team,
    team_name,
)
from dashboard.org.edits.project_role import SetProjectRole
from dashboard.org.edits.repo_role import SetRepoRole, describe_lost_hidden_role
from dashboard.org.edits.team_creation import CreateTeam
from dashboard.org.edits.team_membership import SetMembership
from dashboard.org.edits.team_update import move_team
from dashboard.org.edits.timed import ScheduledExpiries
from dashboard.org.model import UNREADABLE_ROLE, Grant, Org, Person, Settings, Team
from dashboard.org.ownership import own_grant
from dashboard.org.roles import Role
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.org.updates.org_updates import TeamGone, Update
from dashboard.org.wording import Description, Difference, join_names

# A team's direct members, and its reported roles by repository id.
Fresh = tuple[Mapping[Person, str], Mapping[int, Role]]


class TeamRecord(Struct, frozen=True):
    """The settings, members, repositories and projects of a deleted team."""

    id: int
    settings: Settings
    members: tuple[tuple[Person, str], ...]
    grants: dict[int, Grant]
    projects: dict[str, str]
    # What else it had, in words.
    beyond_rebuilding: tuple[str, ...] = ()


def _without_temporary_access(record: TeamRecord, expiries: ScheduledExpiries) -> TeamRecord:
    """Drop temporary access from a deleted team's record, so that undo makes none permanent."""
    if not any(team_id == record.id for team_id, _ in expiries):
        return record
    grants, members = {}, []
    for repo_id, grant in record.grants.items():
        expiry = expiries.get((record.id, f"repo:{repo_id}"))
        if expiry is None:
            grants[repo_id] = grant
        elif isinstance(expiry.final_role, Role):
            grants[repo_id] = Grant(expiry.final_role)
    for person, role in record.members:
        expiry = expiries.get((record.id, f"person:{person.id}"))
        if expiry is None or expiry.final_role:
            members.append((person, str(expiry.final_role) if expiry else role))
    beyond = (*record.beyond_rebuilding, "its temporary access")
    return replace(record, grants=grants, members=tuple(members), beyond_rebuilding=beyond)


def build_team_record(
    org: Org, team: Team, expiries: ScheduledExpiries, fresh: Fresh | None = None
) -> TeamRecord:
    """Record what undo needs to re-create a team that is about to be deleted.

    `fresh` has its members and roles as GitHub just reported them. Temporary access is left out.
    """
    members: Mapping[Person, str] = {org.people[key]: role for key, role in team.members.items()}
    grants = dict(team.grants or {})
    beyond = [path.source for path in list_team_org_roles(org, team) if len(path.teams) == 1]
    if fresh:
        members, roles = fresh
        grants = {key: grant for key, grant in grants.items() if key in roles}
        for repo_id, role in roles.items():
            known, now = grants.get(repo_id), own_grant(org, team, repo_id, role, None)
            # The snapshot knows more, such as a custom role's name, unless the level has changed.
            same_level = known and role.name in (known.role.name, known.role.base)
            if now and now.exact and not same_level:
                grants[repo_id] = now
    elif team.roster is None or not team.roster.exact or team.grants is None:
        beyond.append("the members and repositories that could not be loaded")
    if team.roster and team.roster.invited:
        beyond.append("its pending invitations")
    if team.idp_groups:
        beyond.append("its link to the identity provider")
    if team.projects is None or org.projects_problem:
        beyond.append("any projects, which could not be loaded")
    projects = {
        key: own
        for key in (team.projects or {}).keys() & org.projects.keys()
        if (own := get_project_access(org, team, org.projects[key]).own)
    }
    record = TeamRecord(
        team.id, team.settings, tuple(members.items()), grants, projects, tuple(beyond)
    )
    return _without_temporary_access(record, expiries)


class DeleteTeam(EditKind, frozen=True, tag="delete_team"):
    """Deletes a team. `descendant_ids` are the child teams that the person agreed to delete."""

    team_id: int
    descendant_ids: tuple[int, ...] = ()
    # Parents first. A preview's are from the snapshot, and are read afresh just before sending.
    lost: tuple[TeamRecord, ...] = ()
    # The team that has taken over its people and grants.
    merged_into: int | None = None

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id)

    def find_refusal(self, org: Org) -> Refusal | None:
        team = org.teams.get(self.team_id)
        if team is None:
            return refuse_missing_team(self.team_id)
        if reason := permissions.cannot_delete(org, team):
            return Refusal(reason)
        agreed = set(self.descendant_ids)
        if others := [below.name for below in org.subtree(team)[1:] if below.id not in agreed]:
            return refuse_as_changed(f"{join_names(others)} would be deleted with {team.name}")
        return None

    def list_updates(self, org: Org) -> list[Update]:
        return [TeamGone(gone.id) for gone in get_subtree(org, self.team_id)]

    def is_reflected_in(self, org: Org) -> bool:
        return self.team_id not in org.teams

    def describe(self, org: Org) -> Description:
        below = [gone.name for gone in get_subtree(org, self.team_id)[1:]]
        with_it = (Difference("Teams under it", ", ".join(below), "deleted"),) if below else ()
        return Description(f"Delete {team_name(org, self.team_id)}", with_it)

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield "Mentions of a deleted team, and review requests to it, stop working."

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        return [step for record in self.lost for step in _plan_rebuilding(org, record, [])]

    def describe_undo_limits(self, org: Org) -> list[str]:
        notes: list[str] = []
        for record in self.lost:
            list(_plan_rebuilding(org, record, notes))
        return list(dict.fromkeys(notes))

    def get_phase(self, org: Org) -> Phase:
        return Phase.DELETE

    def reads(self, org: Org) -> PreviewNeeds:
        deleted = get_subtree(org, self.team_id)
        cells = list(needs.iter_team_repo_pairs(org, deleted))
        names = needs.for_ids(org, Detail.LDAP_NAME, (team.id for team in deleted))
        others = needs.for_projects(org, deleted) | needs.for_members(org, deleted) | names
        reached = set().union(*(team_repo_ids(org, team) for team in deleted))
        return PreviewNeeds(
            cells, {key for _, key in cells}, others | needs.for_references(org, reached)
        )

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        below = tuple(new_ids.get(key, key) for key in self.descendant_ids)
        return replace(super().with_team_ids(new_ids), descendant_ids=below)


def delete_team(org: Org, team: Team, *, keep_children: bool) -> list[edits.Edit]:
    """Build the edits that delete a team. Its child teams move up a level, or are deleted too."""
    if keep_children:
        moves = [move_team(child, team.parent_id) for child in org.children(team)]
        return [*moves, DeleteTeam(team.id)]
    return [DeleteTeam(team.id, tuple(below.id for below in org.subtree(team)[1:]))]


def _plan_rebuilding(org: Org, record: TeamRecord, notes: list[str]) -> Iterator[edits.Edit]:
    """Yield the edits that re-create a deleted team. Add what cannot be restored to `notes`."""
    name = record.settings.name
    notes.append(
        "Restored teams have new ids. Their review requests, branch protection entries and "
        "deleted private forks cannot be restored."
    )
    notes += [f"{name} does not get back {what}." for what in record.beyond_rebuilding]
    yield CreateTeam(record.id, record.settings)
    for repo_id, grant in record.grants.items():
        if grant.exact:
            yield SetRepoRole(record.id, repo_id, None, grant.role, even_if_masked=True)
    hidden = [
        org.repos[key].name for key, g in record.grants.items() if not g.exact and key in org.repos
    ]
    if hidden:
        notes.append(describe_lost_hidden_role(name, join_names(hidden)))
    for key, role in record.projects.items():
        if role != UNREADABLE_ROLE:
            yield SetProjectRole(record.id, key, None, role)
        elif key in org.projects:
            title = org.projects[key].title
            notes.append(f"{name} does not get back {title}, because its role there is unknown.")
    if not record.settings.ldap_dn:
        yield from _plan_rebuilding_members(org, record, notes)


def _plan_rebuilding_members(
    org: Org, record: TeamRecord, notes: list[str]
) -> Iterator[edits.Edit]:
    """Yield the edits that add a deleted team's members back. Add who has left to `notes`."""
    own_role = None
    for recorded, role in record.members:
        person = org.people.get(recorded.id)
        if recorded.id == org.viewer.id:
            own_role = role
        elif person and not person.outside:
            yield SetMembership(record.id, person, None, role)
        else:
            notes.append(f"{recorded.login} has left {org.login}, and is not invited back.")
    if own_role != "maintainer":  # GitHub makes whoever creates a team its maintainer.
        yield SetMembership(record.id, org.people[org.viewer.id], "maintainer", own_role)
