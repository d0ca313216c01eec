"""Reverts a change made on GitHub, by converting it to edits and undoing those."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec.structs import replace

from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    SetCollaboratorRole,
    SetMembership,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.edits.kind import get_current_person
from dashboard.org.history.diffs import AT_MOST, Diff, DiffKind
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.model import Certainty, Grant, Org, Person, Team
from dashboard.org.planning.plans import Plan, plan_undo
from dashboard.org.roles import NO_ROLE, Role
from dashboard.org.wording import join_names

_SETTINGS = {
    DiffKind.NAME: "name",
    DiffKind.PARENT: "parent_id",
    DiffKind.PRIVACY: "privacy",
    DiffKind.DESCRIPTION: "description",
}
_REVERTIBLE = {DiffKind.TEAM, DiffKind.GRANT, DiffKind.MEMBER, DiffKind.COLLABORATOR, *_SETTINGS}


class _CannotRevert(Exception):
    """A team, repository, member or role that a revert needs is gone. The user sees the message."""


def is_revertible(entry: TimelineEntry) -> bool:
    """Return whether a change on the timeline was made on GitHub and teamsui can revert it.

    teamsui does not change owners, the base permission, or repositories themselves.
    """
    return not entry.change_id and entry.lines[0].kind in _REVERTIBLE


def was_reverted(entry: TimelineEntry, others: Sequence[Diff]) -> bool:
    """Return whether later changes have already reverted a change on the timeline.

    `others` must include all recorded changes to the same memberships, roles or settings, oldest
    first.
    """

    def is_as_before(diff: Diff) -> bool:
        """Return whether later changes have restored the value that this one replaced."""
        later = _list_later_diffs(diff, others)
        return bool(later) and later[-1].after == diff.before and later[0].before == diff.after

    lead = entry.lines[0]
    return all(map(is_as_before, [lead] if lead.kind is DiffKind.TEAM else entry.lines))


def plan_revert(org: Org, entry: TimelineEntry, others: Sequence[Diff], now: datetime) -> Plan:
    """Plan the edits that revert a change made on GitHub, with notes on what they cannot restore.

    `others` has all recorded changes to the same things, oldest first.
    """
    made: list[Edit] = []
    notes = list(_warn_of_lost_changes(org, entry, others))
    if entry.lost:
        records = (
            replace(record, grants={k: g for k, g in record.grants.items() if k in org.repos})
            for record in entry.lost
        )
        made.append(DeleteTeam(entry.lost[0].id, lost=tuple(records)))
    for diff in () if entry.lost else entry.lines:
        try:
            if edit := _convert_to_edit(org, diff, untouched=not _list_later_diffs(diff, others)):
                made.append(edit)
        except _CannotRevert as error:
            notes.append(str(error))
    plan = plan_undo(org, made, now)
    return Plan(plan.edits, list(dict.fromkeys([*notes, *plan.notes])))


def _list_later_diffs(diff: Diff, others: Sequence[Diff]) -> list[Diff]:
    """Return the changes in `others` to the same membership, role or setting, made after `diff`."""
    return [other for other in others if other.key == diff.key and other.time > diff.time]


def _warn_of_lost_changes(org: Org, entry: TimelineEntry, others: Sequence[Diff]) -> Iterator[str]:
    """Yield a warning if reverting a team's creation would discard later changes to it."""
    lead = entry.lines[0]
    if lead.kind is DiffKind.TEAM and lead.adds and (team := org.teams.get(lead.team_id)):
        later = [x.display_summary for x in others if x.team_id == team.id and x.time > entry.time]
        if later:
            yield (
                f"Deleting {team.name} also discards its later changes: "
                f"{join_names(later, most=5)}."
            )


def _convert_to_edit(org: Org, diff: Diff, *, untouched: bool) -> Edit | None:
    """Return the teamsui edit that would have made a change found on GitHub, or None if none can.

    `untouched` means that no later change to the same thing is recorded.
    """
    team, repo = org.teams.get(diff.team_id), org.repos.get(diff.repo_id)
    for known, name in ((team, diff.team_name), (repo, diff.repo_name)):
        if name and known is None:
            raise _CannotRevert(f"{name} is no longer in {org.login}.")
    person = get_current_person(org, Person(diff.person_id, diff.login))
    match diff.kind:  # There is no default case, so that mypy reports a kind that is left out.
        case DiffKind.TEAM:
            return CreateTeam(team.id, team.settings) if team else None
        case DiffKind.NAME | DiffKind.PARENT | DiffKind.PRIVACY | DiffKind.DESCRIPTION:
            return _build_team_update(team, diff) if team else None
        case DiffKind.MEMBER:
            if team and person.outside:
                raise _CannotRevert(
                    f"{person.login} has left {org.login} and will not be invited back."
                )
            was, now = (None if role == NO_ROLE else role for role in (diff.before, diff.after))
            return SetMembership(team.id, person, was, now) if team else None
        case DiffKind.GRANT:
            if team is None or repo is None:
                return None
            roles = _parse_roles(org, diff, (team.grants or {}).get(diff.repo_id), untouched)
            return SetRepoRole(team.id, diff.repo_id, *roles)
        case DiffKind.COLLABORATOR:
            if repo is None:
                return None
            roles = _parse_roles(org, diff, (repo.collaborators or {}).get(person.id), untouched)
            return SetCollaboratorRole(repo.id, person, *roles)
        case DiffKind.STANDING | DiffKind.LOGIN | DiffKind.BASE | DiffKind.ROLE | DiffKind.ORG_ROLE:
            return None
        case DiffKind.REPO | DiffKind.REPO_NAME | DiffKind.VISIBILITY:
            return None


def _build_team_update(team: Team, diff: Diff) -> UpdateTeam:
    """Return the edit that makes a recorded change to a team's setting, such as its name."""
    values = {
        DiffKind.PARENT: (diff.before_id or None, diff.after_id or None),
        DiffKind.PRIVACY: tuple(v.replace("visible", "closed") for v in (diff.before, diff.after)),
    }.get(diff.kind, (diff.before, diff.after))
    before, after = (replace(team.settings, **{_SETTINGS[diff.kind]: v}) for v in values)
    return UpdateTeam(team.id, before, after)


def _parse_grant(org: Org, text: str) -> Grant | None:
    """Parse a recorded role such as "write", "at most read" or "none".

    Raises _CannotRevert if teamsui can no longer assign the role.
    """
    if text == NO_ROLE:
        return None
    name = text.removeprefix(AT_MOST)
    if name not in org.assignable_roles:
        raise _CannotRevert(
            f"{org.login} no longer has the role {name}, or teamsui cannot grant it."
        )
    return Grant(org.assignable_roles[name], Certainty.EXACT if name == text else Certainty.HIDDEN)


def _parse_roles(
    org: Org, diff: Diff, current: Grant | None, untouched: bool
) -> tuple[Grant | None, Role | None]:
    """Return the repository role before and after a recorded change, under today's names.

    `current` is the role now, and `untouched` means that no later change to it is recorded. A
    custom role may have been recorded as the role that it extends.
    """
    before, name = _parse_grant(org, diff.before), diff.after.removeprefix(AT_MOST)
    if name != diff.after:  # The new role was hidden by other access.
        if current and current.exact:
            return before, org.assignable_roles.get(name)
        return before, current.role if current else None
    if current and (name == current.role.name or (untouched and name == current.role.base)):
        return before, current.role
    after = _parse_grant(org, name)
    return before, after.role if after else None
