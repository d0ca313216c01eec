"""Reads a table with teams along one side, repositories along the other, and roles between."""

import re
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from dashboard.exchange.names.lookup import NameLookup
from dashboard.exchange.problems import BadFile
from dashboard.exchange.sheets.headings import (
    OwnerColumn,
    classify_heading,
    classify_owner_column,
    detect_team_spelling,
)
from dashboard.exchange.sheets.lists import format_column_letter
from dashboard.exchange.sheets.rows import (
    NumberedRows,
    Sheet,
    SheetEntry,
    collect_entries,
    get_filled_cells,
    is_repo_role,
)
from dashboard.org.wording import join_names


class Matrix(Struct, frozen=True):
    """The header of a matrix: its corner label and the headings across the top."""

    side: int  # The position of the column that names each row.
    corner: str
    across: dict[int, str]

    def sheet(self, rows: NumberedRows) -> Sheet:
        entries = collect_entries(self._read_cells(rows))
        return Sheet("grants", entries, matrix=True, labelled=bool(self.corner))

    def _read_cells(self, rows: NumberedRows) -> Iterator[SheetEntry]:
        teams_across, spelling = (
            classify_heading(self.corner) == "repo",
            detect_team_spelling(self.corner),
        )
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
    across, body = (
        get_filled_cells(header),
        [cells for row in below if (cells := get_filled_cells(row))],
    )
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
    is_title = body and _parse_corner(body[0].get(side, "")) and not _has_role(body[0])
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
    note = (
        "Skipped columns that are not repositories and have no "
        f"roles: {join_names(remarks, most=5)}."
    )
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
    return classify_owner_column(heading) in (OwnerColumn.ORGANIZATION, OwnerColumn.OWNER)


def _has_role(cells: dict[int, str]) -> bool:
    return any(map(is_repo_role, cells.values()))
