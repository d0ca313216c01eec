"""Builds the tables for the history export and the auditor's Changes sheet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import astuple

from dashboard.exchange.exports.tables import Row, Table
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import Line

COLUMNS = ("time", "earliest", "by", "team", "repo", "login", "edit", "before", "after", "source")

# A timeline entry, and its lines that match the filters.
FilteredEntry = tuple[TimelineEntry, Sequence[Line]]


class Justification(Struct, frozen=True):
    """The reason, request, approver and expiry of an edit. Field names are column names."""

    reason: str = ""
    asked_by: str = ""
    asked_because: str = ""
    approved_by: str = ""
    until: str = ""


AUDIT_COLUMNS = (*COLUMNS, "change", "effect", *Justification.__struct_fields__)


def build_history_table(chosen: Iterable[FilteredEntry]) -> Table:
    """Build the history export's table, with one row for each line, oldest first."""
    found = sorted(
        ((x, entry) for entry, lines in chosen for x in lines),
        key=lambda f: (f[0].time, f[0].earliest),
    )
    return Table("history", COLUMNS, (_build_row(line, entry) for line, entry in found))


def build_changes_table(
    chosen: Sequence[FilteredEntry], justifications: Mapping[int, Justification]
) -> Table:
    """Build the Changes sheet of the auditor's workbook, oldest first.

    Rows of one change share its number, and only the first has its effect.
    """

    def rows() -> Iterator[Row]:
        in_order = sorted(chosen, key=lambda pair: (pair[0].time, pair[0].earliest))
        for number, (entry, lines) in enumerate(in_order, start=1):
            for line in lines:
                why = justifications.get(line.row_id, Justification())
                effect = entry.effect.sentence if line is lines[0] else ""
                yield *_build_row(line, entry), str(number), effect, *astuple(why)

    return Table("Changes", AUDIT_COLUMNS, rows())


def format_iso_time(moment: datetime) -> str:
    """Format a time as ISO 8601, to the second."""
    return moment.isoformat(timespec="seconds")


def _build_row(line: Line, entry: TimelineEntry) -> Row:
    return (
        format_iso_time(line.time),
        format_iso_time(line.earliest),
        line.by,
        line.team_slug,
        line.repo_name,
        line.login,
        line.summary,
        line.before,
        line.after,
        entry.source,
    )
