"""Timeline entries: groups of lines that belong to one change."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.team_deletion import TeamRecord, build_team_record
from dashboard.org.history.effects import Effect, compute_effect
from dashboard.org.history.lines import Line, LineKind, diff_states
from dashboard.org.history.reconciling import Reconciled
from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    MEMBERS,
    ORG_ROLES,
    REPO_COLLABORATORS,
    State,
)

# More than this many similar lines, such as people added to one team, become one entry.
MAX_UNGROUPED_LINES = 3
_GROUPED_KINDS = (LineKind.MEMBER, LineKind.GRANT, LineKind.INDIVIDUAL)
SOURCE_TEAMSUI, SOURCE_GITHUB = "teamsui", "github"

# When teamsui last wrote to each line's subject. Any further change on GitHub came after that.
LastWriteTimes = dict[tuple[LineKind, int, int, int], datetime]


class TimelineEntry(Struct, frozen=True, array_like=True, gc=False):
    """One change on the timeline: its lines and its effect on access.

    Fields are stored by position, so add new ones last.
    """

    lines: tuple[Line, ...]
    effect: Effect
    # The change's id in teamsui's log. Empty for a change that was made on GitHub.
    change_id: str = ""
    # The teams that it deleted, parents first.
    lost: tuple[TeamRecord, ...] = ()

    @property
    def source(self) -> str:
        return SOURCE_TEAMSUI if self.change_id else SOURCE_GITHUB

    @property
    def time(self) -> datetime:
        return max(line.time for line in self.lines)

    @property
    def earliest(self) -> datetime:
        return min(line.earliest for line in self.lines)

    @property
    def authors(self) -> list[str]:
        return list(dict.fromkeys(name for line in self.lines for name in line.authors))


def detect_github_entries(
    compared: Reconciled, earliest: datetime, time: datetime, written: LastWriteTimes
) -> list[TimelineEntry]:
    """Return timeline entries for the changes that a sync found were made on GitHub.

    Each line is dated between `time` and the last moment that its subject was known.
    """
    before, after = compared.before, compared.after

    def set_earliest(line: Line) -> Line:
        """Set the line's earliest time to when its subject was last known."""
        if line.key in written:
            return replace(line, earliest=written[line.key])
        parts = {
            LineKind.MEMBER: [f"{MEMBERS}{line.team_id}"],
            LineKind.GRANT: [f"{GRANTS}{line.team_id}"],
            LineKind.INDIVIDUAL: [f"{REPO_COLLABORATORS}{line.repo_id}"],
            LineKind.ORG_ROLE: [ORG_ROLES],
        }.get(line.kind, [])
        if (line.team_id or line.person_id, line.repo_id) in compared.hazy:
            parts.append(DETAILS)
        return replace(
            line, earliest=min([earliest, *(before.unknown.get(p, earliest) for p in parts)])
        )

    lines = map(set_earliest, diff_states(before, after, earliest, time))
    return build_github_entries(list(lines), before, after)


def build_github_entries(lines: Sequence[Line], before: State, after: State) -> list[TimelineEntry]:
    """Group lines into timeline entries for changes made on GitHub, each with its effect."""
    entries = []
    for group in _group_lines(lines, before):
        gone = [before.teams[x.team_id] for x in group if x.kind is LineKind.TEAM and x.removes]
        gone.sort(key=lambda team: len(before.lineage(team)))
        lost = tuple(build_team_record(before, team, {}) for team in gone)
        entries.append(TimelineEntry(tuple(group), compute_effect(group, before, after), lost=lost))
    return entries


def _group_lines(lines: Sequence[Line], before: State) -> list[list[Line]]:
    """Split lines into groups, one for each timeline entry.

    A member who leaves, or a team or repository that is created or deleted, leads a group with the
    lines that follow from it. Many similar lines also form a group.
    """
    deleted = {line.team_id for line in lines if line.kind is LineKind.TEAM and line.removes}
    leads: dict[tuple[LineKind, int], Hashable] = {}
    for line in lines:
        if line.kind is LineKind.TEAM and line.removes:
            lineage_up = before.lineage(before.teams[line.team_id])
            top = next(t for t in lineage_up if t.parent_id not in deleted or t is lineage_up[-1])
            leads[LineKind.TEAM, line.team_id] = (LineKind.TEAM, top.id)
        elif line.kind in (LineKind.TEAM, LineKind.REPO) or (
            line.kind is LineKind.STANDING and line.removes
        ):
            key = (line.kind, line.team_id or line.repo_id or line.person_id)
            leads[key] = key

    def get_lead(line: Line) -> Hashable:
        """Return the key of the creation or removal that a line follows from, if any."""
        ids = {
            LineKind.STANDING: line.person_id,
            LineKind.TEAM: line.team_id,
            LineKind.REPO: line.repo_id,
        }
        if line.kind is LineKind.INDIVIDUAL and not line.removes:  # Leaving never adds access.
            del ids[LineKind.STANDING]
        return next((leads[key] for key in ids.items() if key in leads), None)

    def get_similarity_key(line: Line) -> Hashable:
        return line.kind, line.team_id or line.repo_id, line.after

    alike = Counter(get_similarity_key(line) for line in lines if not get_lead(line))
    groups: dict[Hashable, list[Line]] = defaultdict(list)
    for position, line in enumerate(lines):
        many = alike[get_similarity_key(line)] > MAX_UNGROUPED_LINES and line.kind in _GROUPED_KINDS
        groups[get_lead(line) or (get_similarity_key(line) if many else position)].append(line)
    for lead, group in groups.items():  # Put the topmost deleted team first.
        group.sort(key=lambda line: (line.kind, line.team_id) != lead)
    return list(groups.values())
