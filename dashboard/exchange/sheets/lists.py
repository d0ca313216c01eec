"""Reads a table that has a row for each grant, member or team."""

from collections.abc import Sequence

from openpyxl.utils import get_column_letter

from dashboard.exchange.problems import BadFile
from dashboard.exchange.sheets.headings import (
    Columns,
    OwnerColumn,
    classify_heading,
    classify_owner_column,
)
from dashboard.exchange.sheets.rows import (
    NumberedRows,
    Sheet,
    SheetEntry,
    collect_entries,
    get_filled_cells,
    is_repo_role,
    read_cell_text,
)
from dashboard.org.roles import TEAM_ROLES
from dashboard.org.wording import join_names

_REMOVALS = ("remove", "removed", "delete", "deleted", "revoke", "revoked")


class ListReader:
    def __init__(self, header: Sequence[str], columns: Columns) -> None:
        self._header, self.columns = header, columns
        self._read = set(columns.positions.values())
        if columns.kind == "collaborators":  # The export's "member" is no role to be set.
            self._read |= {at for at, heading in enumerate(header) if heading == "standing"}
        self._owner_columns = [
            at
            for at, heading in enumerate(header)
            if at not in self._read
            and classify_owner_column(heading)
            # In a members table, "account" is the person's company account.
            and not (columns.kind == "members" and classify_heading(heading) == "login")
        ]
        self._read |= {
            at
            for at in self._owner_columns
            if classify_owner_column(header[at]) is OwnerColumn.ORGANIZATION
        }
        # Columns that are not read, though their heading or their cells suggest that they matter.
        self._ignored = {
            at
            for at, heading in enumerate(header)
            if at not in self._read and classify_heading(heading)
            if at not in self._owner_columns or classify_heading(heading) != "login"
        }

    def sheet(self, rows: NumberedRows) -> Sheet:
        """Read all rows into a Sheet."""
        entries = collect_entries(filter(None, (self.entry(number, row) for number, row in rows)))
        return Sheet(self.columns.kind, entries, self.notes())

    def entry(self, number: int, row: Sequence[object]) -> SheetEntry | None:
        """Parse one row. Return None for a blank row or a repeated header."""
        cells, positions = get_filled_cells(row), self.columns.positions
        main = self.columns.main
        if all(at not in cells for at in main) or all(
            cells.get(at) == self._header[at] for at in main
        ):
            return None
        for at in cells.keys() - self._read:
            if not _is_role_or_removal(cells[at]):
                continue
            # Without a role column, a row meant to remove someone would add them.
            if "role" not in positions and self.columns.kind == "members":
                raise BadFile(
                    f"Row {number}: column {self._format_heading(at)} contains {cells[at]}, "
                    "but there is no role column. "
                    "Name it role and use member, maintainer or none, or remove it."
                )
            self._ignored.add(at)
        values = {key: cells.get(at, "") for key, at in positions.items()}
        owners = tuple(
            (self._header[at], _read_account(row[at]) if at in cells else "")
            for at in self._owner_columns
        )
        return SheetEntry(f"Row {number}", spelling=self.columns.spelling, owners=owners, **values)

    def notes(self) -> list[str]:
        """Return a note on the ignored columns that look as if they were meant to be imported."""
        if not self._ignored:
            return []
        unread = join_names([self._format_heading(at) for at in sorted(self._ignored)], most=5)
        read = [self._format_heading(at) for at in self.columns.main]
        return [f"Only the columns {join_names(read, most=5)} are imported, and not {unread}."]

    def _format_heading(self, at: int) -> str:
        heading = self._header[at] if at < len(self._header) else ""
        return f'"{heading[:100]}"' if heading else format_column_letter(at)


def format_column_letter(at: int) -> str:
    """Return a column's spreadsheet letters, such as "AB", or its number past Excel's limit."""
    return get_column_letter(at + 1) if at < 16_384 else str(at + 1)


def _read_account(value: object) -> str:
    """Return a cell's text. GitHub's JSON gives an account as an object, which arrives as pairs."""
    if isinstance(value, tuple):
        value = dict(value).get("login") or dict(value).get("name")
    return read_cell_text(
        ", ".join(map(_read_account, value)) if isinstance(value, list) else value
    )


def _is_role_or_removal(text: str) -> bool:
    return is_repo_role(text) or text.lower() in (*TEAM_ROLES, *_REMOVALS)
