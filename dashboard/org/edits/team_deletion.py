"""Deleting a team, and re-creating it for an undo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import team_repo_ids
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    no_such_team,
    refuse_as_changed,
    team_name,
)
from dashboard.org.edits.project_role import SetProjectRole
from dashboard.org.edits.repo_role import SetRepoRole, hidden_grant_lost
from dashboard.org.edits.team_creation import CreateTeam
from dashboard.org.edits.team_membership import SetMembership
from dashboard.org.edits.team_records import TeamRecord
from dashboard.org.edits.team_update import move_team
from dashboard.org.model import UNREADABLE_ROLE, Org, Team
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.org.updates.org_updates import TeamGone, Update
from dashboard.org.wording import Description, Difference, join_names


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

    @property
    def alters_access(self) -> bool:
        return True

    @property
    def shows_in_history(self) -> bool:
        return True

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {}

    def find_refusal(self, org: Org) -> Refusal | None:
        team = org.teams.get(self.team_id)
        if team is None:
            return no_such_team(self.team_id)
        if reason := permissions.cannot_delete(org, team):
            return Refusal(reason)
        agreed = set(self.descendant_ids)
        if others := [below.name for below in org.subtree(team)[1:] if below.id not in agreed]:
            return refuse_as_changed(f"{join_names(others)} would be deleted with {team.name}")
        return None

    def list_updates(self, org: Org) -> list[Update]:
        return [TeamGone(gone.id) for gone in self._doomed(org)]

    def is_reflected_in(self, org: Org) -> bool:
        return self.team_id not in org.teams

    def list_prior_updates(self, org: Org) -> list[Update]:
        return []

    def describe(self, org: Org) -> Description:
        below = [gone.name for gone in self._doomed(org)[1:]]
        with_it = (Difference("Teams under it", ", ".join(below), "deleted"),) if below else ()
        return Description(f"Delete {team_name(org, self.team_id)}", with_it)

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield "Mentions of a deleted team, and review requests to it, stop working."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return True

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        return [step for record in self.lost for step in _rebuild(org, record, [])]

    def describe_undo_limits(self, org: Org) -> list[str]:
        notes: list[str] = []
        for record in self.lost:
            list(_rebuild(org, record, notes))
        return list(dict.fromkeys(notes))

    def get_phase(self, org: Org) -> Phase:
        return Phase.DELETE

    def reads(self, org: Org) -> PreviewNeeds:
        doomed = self._doomed(org)
        cells = list(needs.iter_team_repo_pairs(org, doomed))
        names = needs.for_ids(org, Detail.LDAP_NAME, (team.id for team in doomed))
        others = needs.for_projects(org, doomed) | needs.for_members(org, doomed) | names
        reached = set().union(*(team_repo_ids(org, team) for team in doomed))
        return PreviewNeeds(
            cells, {key for _, key in cells}, others | needs.for_references(org, reached)
        )

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        below = tuple(new_ids.get(key, key) for key in self.descendant_ids)
        return replace(super().with_team_ids(new_ids), descendant_ids=below)

    def _doomed(self, org: Org) -> list[Team]:
        return org.subtree(org.teams[self.team_id]) if self.team_id in org.teams else []


def delete_team(org: Org, team: Team, *, keep_children: bool) -> list[edits.Edit]:
    if keep_children:
        moves = [move_team(child, team.parent_id) for child in org.children(team)]
        return [*moves, DeleteTeam(team.id)]
    return [DeleteTeam(team.id, tuple(below.id for below in org.subtree(team)[1:]))]


def _rebuild(org: Org, record: TeamRecord, notes: list[str]) -> Iterator[edits.Edit]:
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
        notes.append(hidden_grant_lost(name, join_names(hidden)))
    for key, role in record.projects.items():
        if role != UNREADABLE_ROLE:
            yield SetProjectRole(record.id, key, None, role)
        elif key in org.projects:
            title = org.projects[key].title
            notes.append(f"{name} does not get back {title}, because its role there is unknown.")
    if not record.settings.ldap_dn:
        yield from _rebuild_members(org, record, notes)


def _rebuild_members(org: Org, record: TeamRecord, notes: list[str]) -> Iterator[edits.Edit]:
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
