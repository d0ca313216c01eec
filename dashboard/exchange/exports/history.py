"""The timeline as a table, and the workbook for an auditor."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import astuple

from dashboard.exchange.exports.tables import Row, Table
from dashboard.org.history.entries import Entry
from dashboard.org.history.lines import Line

COLUMNS = ("time", "earliest", "by", "team", "repo", "login", "edit", "before", "after", "source")

# An entry, and those of its lines that are wanted.
Chosen = tuple[Entry, Sequence[Line]]


class Why(Struct, frozen=True):
    reason: str = ""
    asked_by: str = ""
    asked_because: str = ""
    approved_by: str = ""
    until: str = ""


AUDIT_COLUMNS = (*COLUMNS, "change", "effect", *Why.__struct_fields__)


def history(chosen: Iterable[Chosen]) -> Table:
    """Oldest first."""
    found = sorted(
        ((x, entry) for entry, lines in chosen for x in lines),
        key=lambda f: (f[0].time, f[0].earliest),
    )
    return Table("history", COLUMNS, (_row(line, entry) for line, entry in found))


def audited_changes(chosen: Sequence[Chosen], whys: Mapping[int, Why]) -> Table:
    """Oldest first. Rows of one change share its number, and its first row has its effect."""

    def rows() -> Iterator[Row]:
        in_order = sorted(chosen, key=lambda pair: (pair[0].time, pair[0].earliest))
        for number, (entry, lines) in enumerate(in_order, start=1):
            for line in lines:
                why = whys.get(line.row_id, Why())
                effect = entry.effect.sentence if line is lines[0] else ""
                yield *_row(line, entry), str(number), effect, *astuple(why)

    return Table("Changes", AUDIT_COLUMNS, rows())


def as_text(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def _row(line: Line, entry: Entry) -> Row:
    return (
        as_text(line.time),
        as_text(line.earliest),
        line.by,
        line.team_slug,
        line.repo_name,
        line.login,
        line.summary,
        line.before,
        line.after,
        entry.source,
    )
