"""Planning an undo, and saying what it cannot restore."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from dashboard.org.edits import (
    ChangeExpiry,
    CreateTeam,
    DeleteTeam,
    Edit,
    RemoveFromOrg,
    ScheduledExpiry,
    Timed,
    build_role_edit,
    change_expiry,
)
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.schedules import Schedule, with_expiry

ALREADY_EXPIRED = "Temporary access that has expired since is not restored."


def plan_undo(org: Org, applied: Sequence[Edit], now: datetime) -> Plan:
    """Plan undoing some edits. They are in the order applied, and have GitHub's team ids."""
    created = {edit.team_id for edit in applied if isinstance(edit, CreateTeam)}
    removed = {e.person.id for e in applied if isinstance(e, RemoveFromOrg) and not e.invited}
    # Access that replaced other access is removed only once the other has been restored.
    in_exchange = any(edit.made_up_for for edit in applied)
    rebuilt: dict[int, int] = {}
    steps: list[Edit] = []
    notes: list[str] = []
    for edit in reversed(applied):
        if edit.subject.team_id in created and not isinstance(edit, CreateTeam | DeleteTeam):
            continue  # The team is about to be deleted.
        if (person := edit.subject.person) and person.id in removed and isinstance(edit, Timed):
            continue  # It would invite them back.
        if isinstance(edit, Timed) and edit.replaces:
            notes += (
                [ALREADY_EXPIRED] if edit.replaces.at <= now else edit.describe_undo_limits(org)
            )
            inverses = _plan_restoring_temporary_access(edit, edit.replaces, now)
        elif isinstance(edit, ChangeExpiry) and edit.before and edit.before.at <= now:
            inverses = _plan_overdue_expiry(edit, now)
        else:
            notes += edit.describe_undo_limits(org)
            inverses = edit.plan_undo(org)
        for step in inverses:
            if isinstance(step, CreateTeam):
                rebuilt[step.team_id] = min([0, *created]) - 1 - len(rebuilt)
            guarded = replace(step, made_up_for=in_exchange and not edit.made_up_for)
            steps.append(guarded.with_team_ids(rebuilt).with_current_people(org))
    return Plan(steps, list(dict.fromkeys(notes)), rebuilt_team_ids=rebuilt)


def _plan_restoring_temporary_access(
    edit: Timed, expiry: ScheduledExpiry, now: datetime
) -> Sequence[Edit]:
    """Restore temporary access with its expiry, or the role that would have followed it by now."""
    reversal = edit.build_reversal()
    if reversal is None:
        return []
    left = Schedule(reversal.after, expiry).skip_to(now)
    if left.role == edit.after and left.expiry is None and edit.until is None:
        return []
    reversal = replace(reversal, after=left.role)
    if left.role and left.role == edit.after:
        return [change_expiry(edit.subject, left.role, edit.build_expiry(), left.expiry)]
    return [with_expiry(reversal, left.expiry)]


def _plan_overdue_expiry(edit: ChangeExpiry, now: datetime) -> Sequence[Edit]:
    """Undo an extension whose original expiration has passed, by expiry the access now."""
    left = Schedule(edit.role, edit.before).skip_to(now)
    if edit.role is None:
        return []
    return [with_expiry(build_role_edit(edit.subject, edit.role, left.role), left.expiry)]
