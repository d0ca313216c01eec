"""Timeline entries. Each groups the differences between saved states that one change made."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.team_deletion import TeamRecord, build_team_record
from dashboard.org.history.diffs import Diff, DiffKey, DiffKind, diff_states
from dashboard.org.history.effects import Effect, compute_effect
from dashboard.org.history.reconciling import Reconciled
from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    MEMBERS,
    ORG_ROLES,
    REPO_COLLABORATORS,
    State,
)

# More than this many similar diffs, such as people added to one team, become one entry.
MAX_UNGROUPED_DIFFS = 3
_GROUPED_KINDS = (DiffKind.MEMBER, DiffKind.GRANT, DiffKind.COLLABORATOR)
SOURCE_TEAMSUI, SOURCE_GITHUB = "teamsui", "github"


class TimelineEntry(Struct, frozen=True, array_like=True, gc=False):
    """One change to the organization: the differences that it made, and its effect on access.

    Fields are stored by position, so add new ones last.
    """

    lines: tuple[Diff, ...]
    effect: Effect
    # The change's id in teamsui's log. Empty for a change that was made on GitHub.
    change_id: str = ""
    # The teams that it deleted, parents first.
    lost: tuple[TeamRecord, ...] = ()

    @property
    def source(self) -> str:
        """Where the change was made: "teamsui" or "github"."""
        return SOURCE_TEAMSUI if self.change_id else SOURCE_GITHUB

    @property
    def time(self) -> datetime:
        """The time by which the whole change had happened."""
        return max(diff.time for diff in self.lines)

    @property
    def earliest(self) -> datetime:
        """The earliest time at which the change may have begun."""
        return min(diff.earliest for diff in self.lines)


class FilteredEntry(NamedTuple):
    """A change on the timeline, with those of its differences that match the user's filters."""

    entry: TimelineEntry
    diffs: Sequence[Diff]
    # "<checkpoint id>-<position>". Empty until a checkpoint includes the entry.
    key: str
    # When that checkpoint was taken, or else when the change was made.
    recorded_at: datetime


def detect_github_entries(
    compared: Reconciled, earliest: datetime, time: datetime, written: dict[DiffKey, datetime]
) -> list[TimelineEntry]:
    """Compare the last saved state with a new sync, and return the changes made on GitHub.

    Each is dated between `earliest` and `time`. It starts sooner if that data was last loaded
    sooner, or at the time in `written` if teamsui has written to the same thing.
    """
    before, after = compared.before, compared.after

    def set_earliest(diff: Diff) -> Diff:
        """Date a change from the last time that the old value was known to hold."""
        if diff.key in written:
            return replace(diff, earliest=written[diff.key])
        parts = {
            DiffKind.MEMBER: [f"{MEMBERS}{diff.team_id}"],
            DiffKind.GRANT: [f"{GRANTS}{diff.team_id}"],
            DiffKind.COLLABORATOR: [f"{REPO_COLLABORATORS}{diff.repo_id}"],
            DiffKind.ORG_ROLE: [ORG_ROLES],
        }.get(diff.kind, [])
        if (diff.team_id or diff.person_id, diff.repo_id) in compared.changed_in_details:
            parts.append(DETAILS)
        last_known = (before.unknown.get(part, earliest) for part in parts)
        return replace(diff, earliest=min([earliest, *last_known]))

    diffs = map(set_earliest, diff_states(before, after, earliest, time))
    return build_github_entries(list(diffs), before, after)


def build_github_entries(diffs: Sequence[Diff], before: State, after: State) -> list[TimelineEntry]:
    """Group the differences between two saved states into changes, each with its effect on access.

    The changes are marked as made on GitHub.
    """
    entries = []
    for group in _group_diffs(diffs, before):
        gone = [before.teams[x.team_id] for x in group if x.kind is DiffKind.TEAM and x.removes]
        gone.sort(key=lambda team: len(before.lineage(team)))
        lost = tuple(build_team_record(before, team, {}) for team in gone)
        entries.append(TimelineEntry(tuple(group), compute_effect(group, before, after), lost=lost))
    return entries


def _group_diffs(diffs: Sequence[Diff], before: State) -> list[list[Diff]]:
    """Group the differences between two saved states by the change that made them.

    A member who leaves, or a team or repository that is created or deleted, leads a group with the
    differences that follow from it. Many similar differences also form a group.
    """
    deleted = {diff.team_id for diff in diffs if diff.kind is DiffKind.TEAM and diff.removes}
    leads: dict[tuple[DiffKind, int], Hashable] = {}
    for diff in diffs:
        if diff.kind is DiffKind.TEAM and diff.removes:
            lineage_up = before.lineage(before.teams[diff.team_id])
            top = next(t for t in lineage_up if t.parent_id not in deleted or t is lineage_up[-1])
            leads[DiffKind.TEAM, diff.team_id] = (DiffKind.TEAM, top.id)
        elif diff.kind in (DiffKind.TEAM, DiffKind.REPO) or (
            diff.kind is DiffKind.STANDING and diff.removes
        ):
            key = (diff.kind, diff.team_id or diff.repo_id or diff.person_id)
            leads[key] = key

    def get_lead(diff: Diff) -> Hashable:
        """Return the key of the creation or removal that caused this difference, or None."""
        ids = {
            DiffKind.STANDING: diff.person_id,
            DiffKind.TEAM: diff.team_id,
            DiffKind.REPO: diff.repo_id,
        }
        if diff.kind is DiffKind.COLLABORATOR and not diff.removes:  # Leaving never adds access.
            del ids[DiffKind.STANDING]
        return next((leads[key] for key in ids.items() if key in leads), None)

    def get_similarity_key(diff: Diff) -> Hashable:
        """Return a key that similar changes share, such as additions to the same team."""
        return diff.kind, diff.team_id or diff.repo_id, diff.after

    alike = Counter(get_similarity_key(diff) for diff in diffs if not get_lead(diff))
    groups: dict[Hashable, list[Diff]] = defaultdict(list)
    for position, diff in enumerate(diffs):
        many = alike[get_similarity_key(diff)] > MAX_UNGROUPED_DIFFS and diff.kind in _GROUPED_KINDS
        groups[get_lead(diff) or (get_similarity_key(diff) if many else position)].append(diff)
    for lead, group in groups.items():  # Put the topmost deleted team first.
        group.sort(key=lambda diff: (diff.kind, diff.team_id) != lead)
    return list(groups.values())
