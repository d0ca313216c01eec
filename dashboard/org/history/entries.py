"""Lines gathered into the changes that they were part of."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.team_records import TeamRecord, record_of
from dashboard.org.history.effects import Effect, effect_of
from dashboard.org.history.lines import Kind, Line, lines_between
from dashboard.org.history.reconciling import Reconciled
from dashboard.org.history.states import DETAILS, GRANTS, MEMBERS, ORG_ROLES, SHARED, State

# More alike lines than this, such as people added to one team, are taken for one change.
FEW_ALIKE = 3
_COME_IN_NUMBERS = (Kind.MEMBER, Kind.GRANT, Kind.INDIVIDUAL)
HERE, ON_GITHUB = "teamsui", "github"

# When teamsui last wrote each line's subject. A change on GitHub beyond that came later.
Written = dict[tuple[Kind, int, int, int], datetime]


class Entry(Struct, frozen=True, array_like=True, gc=False):
    """Fields are stored by position, so new ones go last."""

    lines: tuple[Line, ...]
    effect: Effect
    # In teamsui's log. Empty for a change that was made on GitHub.
    change_id: str = ""
    # The teams that it deleted, parents first.
    lost: tuple[TeamRecord, ...] = ()

    @property
    def source(self) -> str:
        return HERE if self.change_id else ON_GITHUB

    @property
    def time(self) -> datetime:
        return max(line.time for line in self.lines)

    @property
    def earliest(self) -> datetime:
        return min(line.earliest for line in self.lines)

    @property
    def authors(self) -> list[str]:
        return list(dict.fromkeys(name for line in self.lines for name in line.authors))


def found_by_reading(
    compared: Reconciled, earliest: datetime, time: datetime, written: Written
) -> list[Entry]:
    before, after = compared.before, compared.after

    def since_last_known(line: Line) -> Line:
        if line.key in written:
            return replace(line, earliest=written[line.key])
        parts = {
            Kind.MEMBER: [f"{MEMBERS}{line.team_id}"],
            Kind.GRANT: [f"{GRANTS}{line.team_id}"],
            Kind.INDIVIDUAL: [f"{SHARED}{line.repo_id}"],
            Kind.ORG_ROLE: [ORG_ROLES],
        }.get(line.kind, [])
        if (line.team_id or line.person_id, line.repo_id) in compared.hazy:
            parts.append(DETAILS)
        return replace(
            line, earliest=min([earliest, *(before.unknown.get(p, earliest) for p in parts)])
        )

    lines = map(since_last_known, lines_between(before, after, earliest, time))
    return made_on_github(list(lines), before, after)


def made_on_github(lines: Sequence[Line], before: State, after: State) -> list[Entry]:
    entries = []
    for group in _grouped(lines, before):
        gone = [before.teams[x.team_id] for x in group if x.kind is Kind.TEAM and x.removes]
        gone.sort(key=lambda team: len(before.lineage(team)))
        lost = tuple(record_of(before, team, {}) for team in gone)
        entries.append(Entry(tuple(group), effect_of(group, before, after), lost=lost))
    return entries


def _grouped(lines: Sequence[Line], before: State) -> list[list[Line]]:
    """Someone who leaves, and a team or repository that comes or goes, brings other lines along."""
    deleted = {line.team_id for line in lines if line.kind is Kind.TEAM and line.removes}
    leads: dict[tuple[Kind, int], Hashable] = {}
    for line in lines:
        if line.kind is Kind.TEAM and line.removes:
            line_up = before.lineage(before.teams[line.team_id])
            top = next(t for t in line_up if t.parent_id not in deleted or t is line_up[-1])
            leads[Kind.TEAM, line.team_id] = (Kind.TEAM, top.id)
        elif line.kind in (Kind.TEAM, Kind.REPO) or (line.kind is Kind.STANDING and line.removes):
            key = (line.kind, line.team_id or line.repo_id or line.person_id)
            leads[key] = key

    def lead_of(line: Line) -> Hashable:
        ids = {Kind.STANDING: line.person_id, Kind.TEAM: line.team_id, Kind.REPO: line.repo_id}
        if line.kind is Kind.INDIVIDUAL and not line.removes:  # Leaving gives nobody a grant.
            del ids[Kind.STANDING]
        return next((leads[key] for key in ids.items() if key in leads), None)

    def likeness(line: Line) -> Hashable:
        return line.kind, line.team_id or line.repo_id, line.after

    alike = Counter(likeness(line) for line in lines if not lead_of(line))
    groups: dict[Hashable, list[Line]] = defaultdict(list)
    for position, line in enumerate(lines):
        many = alike[likeness(line)] > FEW_ALIKE and line.kind in _COME_IN_NUMBERS
        groups[lead_of(line) or (likeness(line) if many else position)].append(line)
    for lead, group in groups.items():  # The topmost of some deleted teams leads.
        group.sort(key=lambda line: (line.kind, line.team_id) != lead)
    return list(groups.values())
