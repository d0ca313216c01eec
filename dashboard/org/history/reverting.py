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
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import AT_MOST, Line, LineKind
from dashboard.org.model import Certainty, Grant, Org, Person, Standing, Team
from dashboard.org.planning.plans import Plan, plan_undo
from dashboard.org.roles import NO_ROLE, Role
from dashboard.org.wording import join_names

_SETTINGS = {
    LineKind.NAME: "name",
    LineKind.PARENT: "parent_id",
    LineKind.PRIVACY: "privacy",
    LineKind.DESCRIPTION: "description",
}
_REVERTIBLE = {LineKind.TEAM, LineKind.GRANT, LineKind.MEMBER, LineKind.INDIVIDUAL, *_SETTINGS}


class _CannotRevert(Exception):
    """Something that a line refers to no longer exists. The message is shown to the user."""


def is_revertible(entry: TimelineEntry) -> bool:
    """Return whether an entry was made on GitHub and is of a kind that teamsui can revert.

    teamsui does not change owners, the base permission, or repositories themselves.
    """
    return not entry.change_id and entry.lines[0].kind in _REVERTIBLE


def was_reverted(entry: TimelineEntry, others: Sequence[Line]) -> bool:
    """Return whether later changes have already reverted a timeline entry.

    `others` must include the timeline's lines about the same subjects, oldest first.
    """

    def is_as_before(line: Line) -> bool:
        later = _list_later_lines(line, others)
        return bool(later) and later[-1].after == line.before and later[0].before == line.after

    lead = entry.lines[0]
    return all(map(is_as_before, [lead] if lead.kind is LineKind.TEAM else entry.lines))


def plan_revert(org: Org, entry: TimelineEntry, others: Sequence[Line], now: datetime) -> Plan:
    """Plan the edits that revert a timeline entry, with notes on what cannot be restored."""
    made: list[Edit] = []
    notes = list(_warn_of_lost_changes(org, entry, others))
    if entry.lost:
        records = (
            replace(record, grants={k: g for k, g in record.grants.items() if k in org.repos})
            for record in entry.lost
        )
        made.append(DeleteTeam(entry.lost[0].id, lost=tuple(records)))
    for line in () if entry.lost else entry.lines:
        try:
            if edit := _convert_to_edit(org, line, untouched=not _list_later_lines(line, others)):
                made.append(edit)
        except _CannotRevert as error:
            notes.append(str(error))
    plan = plan_undo(org, made, now)
    return Plan(plan.edits, list(dict.fromkeys([*notes, *plan.notes])))


def _list_later_lines(line: Line, others: Sequence[Line]) -> list[Line]:
    """Return the later lines that are about the same subject as `line`."""
    return [other for other in others if other.key == line.key and other.time > line.time]


def _warn_of_lost_changes(org: Org, entry: TimelineEntry, others: Sequence[Line]) -> Iterator[str]:
    """Yield a warning if reverting a team's creation would discard later changes to it."""
    lead = entry.lines[0]
    if lead.kind is LineKind.TEAM and lead.adds and (team := org.teams.get(lead.team_id)):
        later = [x.display_summary for x in others if x.team_id == team.id and x.time > entry.time]
        if later:
            yield (
                f"Deleting {team.name} also discards its later changes: "
                f"{join_names(later, most=5)}."
            )


def _convert_to_edit(org: Org, line: Line, *, untouched: bool) -> Edit | None:
    """Return the edit that would have made the change in a timeline line, if there is one."""
    team, repo = org.teams.get(line.team_id), org.repos.get(line.repo_id)
    for known, name in ((team, line.team_name), (repo, line.repo_name)):
        if name and known is None:
            raise _CannotRevert(f"{name} is no longer in {org.login}.")
    person = org.people.get(line.person_id) or Person(
        line.person_id, line.login, "", Standing.OUTSIDE
    )
    match line.kind:  # There is no default case, so that mypy reports a kind that is left out.
        case LineKind.TEAM:
            return CreateTeam(team.id, team.settings) if team else None
        case LineKind.NAME | LineKind.PARENT | LineKind.PRIVACY | LineKind.DESCRIPTION:
            return _build_team_update(team, line) if team else None
        case LineKind.MEMBER:
            if team and person.outside:
                raise _CannotRevert(
                    f"{person.login} has left {org.login} and will not be invited back."
                )
            was, now = (None if role == NO_ROLE else role for role in (line.before, line.after))
            return SetMembership(team.id, person, was, now) if team else None
        case LineKind.GRANT:
            if team is None or repo is None:
                return None
            before, held = _parse_grant(org, line.before), (team.grants or {}).get(repo.id)
            after = _get_resulting_role(org, line, held, untouched)
            return SetRepoRole(team.id, repo.id, before, after)
        case LineKind.INDIVIDUAL:
            if repo is None:
                return None
            before, held = _parse_grant(org, line.before), (repo.collaborators or {}).get(person.id)
            after = _get_resulting_role(org, line, held, untouched)
            return SetCollaboratorRole(repo.id, person, before, after)
        case LineKind.STANDING | LineKind.LOGIN | LineKind.BASE | LineKind.ROLE | LineKind.ORG_ROLE:
            return None
        case LineKind.REPO | LineKind.REPO_NAME | LineKind.VISIBILITY:
            return None


def _build_team_update(team: Team, line: Line) -> UpdateTeam:
    """Return the edit that changes the one setting that a timeline line is about."""
    values = {
        LineKind.PARENT: (line.before_id or None, line.after_id or None),
        LineKind.PRIVACY: tuple(v.replace("visible", "closed") for v in (line.before, line.after)),
    }.get(line.kind, (line.before, line.after))
    before, after = (replace(team.settings, **{_SETTINGS[line.kind]: v}) for v in values)
    return UpdateTeam(team.id, before, after)


def _parse_grant(org: Org, text: str) -> Grant | None:
    """Convert a line's role text to a grant. Raise if teamsui can no longer assign the role."""
    if text == NO_ROLE:
        return None
    name = text.removeprefix(AT_MOST)
    if name not in org.assignable_roles:
        raise _CannotRevert(
            f"{org.login} no longer has the role {name}, or teamsui cannot grant it."
        )
    return Grant(org.assignable_roles[name], Certainty.EXACT if name == text else Certainty.HIDDEN)


def _get_resulting_role(org: Org, line: Line, held: Grant | None, untouched: bool) -> Role | None:
    """Return the role that a change resulted in, under its current name.

    The checkpoint may have recorded a custom role as its base role.
    """
    name = line.after.removeprefix(AT_MOST)
    if held and (
        name == held.role.name or (untouched and name == held.role.base) or name != line.after
    ):
        return held.role if name == line.after or not held.exact else org.assignable_roles.get(name)
    left = None if name != line.after else _parse_grant(org, name)
    return left.role if left else None
