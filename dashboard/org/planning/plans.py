"""Lists of edits: ordering them safely, undoing them, and two simple tasks that build one."""

from collections.abc import Iterable, Sequence, Set
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access.access_sources import combine_roles, iter_team_sources
from dashboard.org.edits import (
    ChangeExpiry,
    CreateTeam,
    DeleteTeam,
    Edit,
    Phase,
    RemoveFromOrg,
    ScheduledExpiry,
    Timed,
    build_role_edit,
    change_expiry,
)
from dashboard.org.model import Certainty, Org, Person, Team
from dashboard.org.planning.schedules import Schedule, with_expiry
from dashboard.org.roles import any_covers
from dashboard.org.wording import join_names


class Plan(Struct, frozen=True):
    """A list of edits, with notes for its preview."""

    edits: list[Edit]
    # What the plan leaves out or cannot do.
    notes: list[str] = []
    # Whether some of what was asked for could not even be compared with GitHub.
    incomplete: bool = False
    # For an undo: the placeholder id of each team that it rebuilds, by the deleted team's id.
    rebuilt_team_ids: dict[int, int] = {}


def sort_edits(org: Org, unordered: Iterable[Edit]) -> list[Edit]:
    """Sort edits so that access is added before any is removed, and parent teams come first.

    Teams that are created or moved must already be listed parents first.
    """
    positions = org.tree_positions

    def place(edit: Edit) -> tuple[int, int]:
        phase = edit.get_phase(org)
        reshapes = phase < Phase.GRANT or phase is Phase.DELETE
        return phase, 0 if reshapes else positions.get(edit.subject.team_id, len(positions))

    return sorted(unordered, key=place)


def copy_grants(org: Org, source: Team, targets: Sequence[Team], temporary: Set[int]) -> Plan:
    """Plan giving other teams the source's direct access, without lowering any of theirs."""
    grants = sorted((source.grants or {}).items(), key=lambda item: org.repos[item[0]].name.lower())
    copies, clashes = [], []
    for target in targets:
        for repo_id, grant in grants:
            if not grant.exact or repo_id in temporary or repo_id in source.untraced:
                continue
            if any_covers(combine_roles(iter_team_sources(org, target, repo_id)), grant.role):
                continue
            edit = edits.set_repo_role(target, repo_id, grant.role)
            if edit.lowers and edit.before and edit.before.certainty is not Certainty.POSSIBLE:
                clashes.append(f"{target.name} on {org.repos[repo_id].name}")
            else:
                copies.append(edit)
    hidden = [
        org.repos[key].name
        for key, grant in grants
        if grant.certainty == "hidden" or key in source.untraced
    ]
    notes = []
    if clashes:
        notes.append(
            f"A team has one role on a repository, so copying would take permissions from "
            f"{join_names(clashes)}. That is not copied."
        )
    if hidden:
        notes.append(
            f"GitHub hides the direct role of {source.name} on {join_names(hidden)}. "
            "It is not copied."
        )
    if passing := [org.repos[key].name for key, _ in grants if key in temporary]:
        notes.append(f"The role on {join_names(passing)} is temporary, so that is not copied.")
    return Plan(sort_edits(org, copies), notes)


def remove_from_all_teams(org: Org, person: Person) -> Plan:
    """Plan removing someone from every team, while they stay in the organization."""
    removals = [
        edits.set_membership(team, person, None)
        for team in org.tree_order
        if edits.get_team_role(team.roster, person)
    ]
    notes = [f"{person.login} stays in {org.login}, and keeps any direct access."]
    if not org.viewer.owner:
        notes.append("They also stay in any secret team that you cannot see.")
    return Plan(list(removals), notes)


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
