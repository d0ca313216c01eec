"""The parsed form of an imported table, and readers for its two layouts: a list and a matrix."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace
from openpyxl.utils import get_column_letter

from dashboard.exchange.exports.writers import LOOKS_LIKE_A_FORMULA
from dashboard.exchange.names import NameLookup, NumberCell, Spelling
from dashboard.exchange.problems import MAX_ROWS, BadFile, check_row_count
from dashboard.exchange.sheets.headings import (
    Columns,
    OwnerColumn,
    classify_heading,
    classify_owner_column,
    detect_team_spelling,
)
from dashboard.exchange.text import normalize_text
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, built_in_role
from dashboard.org.wording import join_names

NumberedRows = Iterator[tuple[int, Sequence[object]]]
# Headings and values that may say which organization a row is about.
OwnerCells = tuple[tuple[str, str], ...]

_REMOVALS = ("remove", "removed", "delete", "deleted", "revoke", "revoked")


class SheetEntry(Struct, frozen=True):
    """One row of an imported list, or one cell of an imported matrix."""

    place: str
    team: str = ""
    target: str = ""
    # None stands for a column that the table does not have.
    role: str | None = None
    own: str = ""
    via: str | None = None
    spelling: Spelling = ""
    # For collaborators, where the target is the repository.
    login: str = ""
    # For a team's settings.
    name: str | None = None
    parent: str | None = None
    privacy: str | None = None
    description: str | None = None
    owners: OwnerCells = ()


class Sheet(Struct, frozen=True):
    """An imported table, parsed but not yet checked against the organization."""

    kind: str  # "grants", "members", "collaborators" or "teams", or empty if the file does not say.
    entries: list[SheetEntry]
    # Notes on the parts of the file that were ignored.
    notes: list[str] = []
    matrix: bool = False
    # False for a matrix whose corner does not say which way the teams run.
    labelled: bool = True
    # From the lines above the header, which are about every row.
    owners: OwnerCells = ()
    # It had rows, and all were another organization's.
    all_skipped: bool = False


def collect_entries(entries: Iterable[SheetEntry]) -> list[SheetEntry]:
    """Return a table's parsed rows or cells as a list, or raise BadFile if there are too many."""
    found = list(islice(entries, MAX_ROWS + 1))
    check_row_count(len(found))
    return found


def read_cell_text(value: object) -> str:
    """Return a cell's value as normalized text. A number becomes a NumberCell."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int | float | NumberCell) and not isinstance(value, bool):
        return NumberCell(value)
    text = str(value)
    if text.startswith("'") and LOOKS_LIKE_A_FORMULA.match(text):
        text = text[1:]  # The apostrophe that kept it from being run as a formula.
    return normalize_text(text)


def get_filled_cells(row: Sequence[object]) -> dict[int, str]:
    """Return the text of a row's non-empty cells, by column index."""
    texts = ((at, read_cell_text(value)) for at, value in enumerate(row) if value not in (None, ""))
    return {at: text for at, text in texts if text}


def is_repo_role(text: str) -> bool:
    """Return whether the text is a built-in repository role, or "none"."""
    return text.lower() == NO_ROLE or built_in_role(text) is not None


class ListReader:
    """Reads a table that has a row for each team permission, member, collaborator or team."""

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
        for at in self._owner_columns:
            if classify_owner_column(header[at]) is OwnerColumn.ORGANIZATION:
                self._read.add(at)
        # Columns that are not read, though their heading or their cells suggest that they matter.
        self._ignored = {
            at
            for at, heading in enumerate(header)
            if at not in self._read and classify_heading(heading)
            if at not in self._owner_columns or classify_heading(heading) != "login"
        }

    def read_sheet(self, rows: NumberedRows) -> Sheet:
        """Parse the rows below a list's header."""
        entries = collect_entries(filter(None, (self.read_row(*row) for row in rows)))
        return Sheet(self.columns.kind, entries, self.build_notes())

    def read_row(self, number: int, row: Sequence[object]) -> SheetEntry | None:
        """Parse one row. Return None for a blank row or a repeated header."""
        cells, positions = get_filled_cells(row), self.columns.positions
        main = self.columns.main
        repeats_header = all(cells.get(at) == self._header[at] for at in main)
        if repeats_header or cells.keys().isdisjoint(main):
            return None
        for at in cells.keys() - self._read:
            if not (is_repo_role(cells[at]) or cells[at].lower() in (*TEAM_ROLES, *_REMOVALS)):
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

    def build_notes(self) -> list[str]:
        """Return a note on the ignored columns that look as if they were meant to be imported."""
        if not self._ignored:
            return []
        unread = join_names([self._format_heading(at) for at in sorted(self._ignored)], most=5)
        read = [self._format_heading(at) for at in self.columns.main]
        return [f"Only the columns {join_names(read, most=5)} are imported, and not {unread}."]

    def _format_heading(self, at: int) -> str:
        """Name a column for a message: its heading in quotes, or its letter if it has none."""
        heading = self._header[at] if at < len(self._header) else ""
        return f'"{heading[:100]}"' if heading else format_column_letter(at)


def format_column_letter(at: int) -> str:
    """Return a column's spreadsheet letters, such as "AB", or its number past Excel's limit."""
    return get_column_letter(at + 1) if at < 16_384 else str(at + 1)


def _read_account(value: object) -> str:
    """Return a cell's text. GitHub's JSON gives an account as an object, which arrives as pairs."""
    if isinstance(value, tuple):
        value = dict(value).get("login") or dict(value).get("name")
    if isinstance(value, list):
        value = ", ".join(map(_read_account, value))
    return read_cell_text(value)


class Matrix(Struct, frozen=True):
    """The header of a table with teams along one side, repositories along the other."""

    side: int  # The position of the column that names each row.
    corner: str
    across: dict[int, str]

    def read_sheet(self, rows: NumberedRows) -> Sheet:
        """Parse the rows below a matrix's header into one team permission per filled cell."""
        entries = collect_entries(self._read_cells(rows))
        return Sheet("grants", entries, matrix=True, labelled=bool(self.corner))

    def _read_cells(self, rows: NumberedRows) -> Iterator[SheetEntry]:
        """Yield the team, repository and role for each filled cell of a matrix."""
        teams_across = classify_heading(self.corner) == "repo"
        spelling = detect_team_spelling(self.corner)
        owner_columns = [at for at, heading in self.across.items() if _is_owner_heading(heading)]
        for number, row in rows:
            cells = get_filled_cells(row)
            name = cells.pop(self.side, "")
            if cells == self.across:
                continue
            owners = tuple((self.across[at], cells.get(at, "")) for at in owner_columns)
            for at, role in cells.items():
                heading = self.across.get(at, "")
                team, repo = (heading, name) if teams_across else (name, heading)
                place = f"Row {number}, column {format_column_letter(at)}"
                yield SheetEntry(place, team, repo, role, spelling=spelling, owners=owners)


def detect_matrix(header: Sequence[object], below: Sequence[Sequence[object]]) -> Matrix | None:
    """Return the matrix that this row is the header of, or None.

    `below` is the next few rows, which tell a matrix from a title or another kind of table.
    """
    across = get_filled_cells(header)
    body = [cells for row in below if (cells := get_filled_cells(row))]
    if not across:
        return None
    # Row names are in the team column if any, or else in the first column after any owner column.
    owners = {at for at, text in across.items() if _is_owner_heading(text)}
    first = min(across.keys() - owners, default=min(across))
    first = first if _parse_corner(across[first]) else min(across)
    side = next((at for at, text in across.items() if classify_heading(text) == "team"), first)
    if corner := _parse_corner(across[side]):
        del across[side]
    else:
        side -= 1
    top = body[0] if body else {}
    is_title = _parse_corner(top.get(side, "")) and not any(map(is_repo_role, top.values()))
    if side < 0 or not across or is_title:
        return None
    inner = [(at, text) for row in body for at, text in row.items() if at != side]
    inner = [(at, text) for at, text in inner if at not in owners or is_repo_role(text)]
    roles = [at for at, text in inner if is_repo_role(text)]
    if named_like_a_column := {at for at, heading in across.items() if classify_heading(heading)}:
        # A repository can be called "access" or "users", but then it holds roles like the rest.
        fits = len(roles) == len(inner) and bool(set(roles) - named_like_a_column)
    else:
        fits = bool(corner) or (bool(roles) and side in body[0])
    return Matrix(side, corner, across) if fits else None


def drop_comment_columns(sheet: Sheet, names: NameLookup) -> Sheet:
    """Drop columns, such as Notes, that are not a repository and contain no roles."""
    kept = {entry.target for entry in sheet.entries if names.is_role(entry.role or "")}
    remarks = [
        heading
        for heading in dict.fromkeys(entry.target for entry in sheet.entries)
        if heading and heading not in kept and not names.repos.knows(heading)
    ]
    if not (kept and remarks):
        return sheet
    listed = join_names(remarks, most=5)
    note = f"Skipped columns that are not repositories and have no roles: {listed}."
    skipped = set(remarks)
    entries = [entry for entry in sheet.entries if entry.target not in skipped]
    return replace(sheet, entries=entries, notes=[*sheet.notes, note])


def check_direction(sheet: Sheet, names: NameLookup) -> None:
    """Raise BadFile if an unlabeled matrix's rows could be either teams or repositories."""
    if not sheet.labelled and all(
        names.teams.knows(entry.target) and names.repos.knows(entry.team) for entry in sheet.entries
    ):
        raise BadFile(
            "The names down the side and across the top could each be teams or repositories. "
            "Name the first column team or repo."
        )


def _parse_corner(text: str) -> str:
    """Return the label for the rows, such as "Team" from "Team / Repository", or ""."""
    if classify_heading(text) in ("team", "repo"):
        return text
    halves = re.split(r"[/\\]", text, maxsplit=1)
    return halves[0] if all(classify_heading(half) in ("team", "repo") for half in halves) else ""


def _is_owner_heading(heading: str) -> bool:
    """Return whether a heading, such as "Org" or "Owner", may name a row's organization."""
    return classify_owner_column(heading) in (OwnerColumn.ORGANIZATION, OwnerColumn.OWNER)
