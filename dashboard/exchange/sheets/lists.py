"""Reads a table that has a row for each grant, member or team."""

from collections.abc import Sequence

from openpyxl.utils import get_column_letter

from dashboard.exchange.problems import BadFile
from dashboard.exchange.sheets.headings import Columns, meaning
from dashboard.exchange.sheets.rows import (
    Entry,
    NumberedRows,
    Sheet,
    filled,
    is_repo_role,
    within_limit,
)
from dashboard.org.roles import TEAM_ROLES
from dashboard.org.wording import listed

_REMOVALS = ("remove", "removed", "delete", "deleted", "revoke", "revoked")


class ListReader:
    def __init__(self, header: Sequence[str], columns: Columns) -> None:
        self._header, self.columns = header, columns
        self._read = set(columns.positions.values())
        if columns.kind == "collaborators":  # The export's "member" is no role to be set.
            self._read |= {at for at, heading in enumerate(header) if heading == "standing"}
        # Columns that are not read, though their heading or their cells suggest that they matter.
        self._passed_over = {
            at for at, heading in enumerate(header) if at not in self._read and meaning(heading)
        }

    def sheet(self, rows: NumberedRows) -> Sheet:
        entries = within_limit(filter(None, (self.entry(number, row) for number, row in rows)))
        return Sheet(self.columns.kind, entries, self.notes())

    def entry(self, number: int, row: Sequence[object]) -> Entry | None:
        cells, positions = filled(row), self.columns.positions
        main = self.columns.main
        if all(at not in cells for at in main) or all(
            cells.get(at) == self._header[at] for at in main
        ):
            return None
        for at in cells.keys() - self._read:
            if not _says_what_to_do(cells[at]):
                continue
            if (
                "role" not in positions and self.columns.kind == "members"
            ):  # Or a row that removes someone would add them.
                raise BadFile(
                    f"Row {number}: column {self._title(at)} holds {cells[at]}, but no column is "
                    "headed role. Head it role, with member, maintainer or none, or remove it."
                )
            self._passed_over.add(at)
        values = {key: cells.get(at, "") for key, at in positions.items()}
        return Entry(f"Row {number}", spelling=self.columns.spelling, **values)

    def notes(self) -> list[str]:
        if not self._passed_over:
            return []
        unread = listed([self._title(at) for at in sorted(self._passed_over)], most=5)
        read = [self._title(at) for at in self.columns.main]
        return [f"Only the columns {listed(read, most=5)} are imported, and not {unread}."]

    def _title(self, at: int) -> str:
        heading = self._header[at] if at < len(self._header) else ""
        return f'"{heading[:100]}"' if heading else column_name(at)


def column_name(at: int) -> str:
    """As a spreadsheet shows it. Its letters run out where a CSV file's columns do not."""
    return get_column_letter(at + 1) if at < 16_384 else str(at + 1)


def _says_what_to_do(text: str) -> bool:
    return is_repo_role(text) or text.lower() in (*TEAM_ROLES, *_REMOVALS)
