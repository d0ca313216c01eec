"""Finds and parses the table in a CSV, JSON or xlsx file."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Sequence
from enum import IntEnum
from itertools import chain, islice
from typing import Any

from msgspec import Struct
from msgspec.structs import replace
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from dashboard.exchange.exports.workbooks import ROWS_PER_SHEET
from dashboard.exchange.names import NumberCell
from dashboard.exchange.problems import (
    EMPTY_FILE,
    MAX_BYTES,
    TOO_LARGE,
    TOO_MANY_ROWS,
    BadFile,
    check_row_count,
)
from dashboard.exchange.sheets.headings import (
    EXPECTED_COLUMNS,
    OwnerColumn,
    classify_owner_column,
    parse_header,
)
from dashboard.exchange.sheets.layouts import (
    ListReader,
    Matrix,
    NumberedRows,
    OwnerCells,
    Sheet,
    detect_matrix,
    get_filled_cells,
    read_cell_text,
)
from dashboard.org.wording import join_names

HEADER_WITHIN_ROWS = 50
SAMPLE_ROWS = 20
DELIMITERS = ",;\t|"
NO_HEADER = (
    f"No header row was found. The columns must be {EXPECTED_COLUMNS}. A matrix of teams and "
    "repositories works too, as does peribolos YAML."
)

# A sentinel for the row at which CSV parsing failed.
_UNCLOSED_QUOTE = [""]

# openpyxl warns about styles and extensions, which do not matter here.
warnings.filterwarnings("ignore", module="openpyxl")

MOST_SHEETS = 255
MOST_CELLS = 50_000_000

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


class _Shape(IntEnum):
    """A table's layout, most certain first. A title or notes can look like the later ones."""

    LIST = 1
    MATRIX = 2
    LIST_WITHOUT_ROLES = 3
    UNLABELLED_MATRIX = 4


class _DetectedTable(Struct, frozen=True):
    """A detected table whose rows have not been read yet."""

    shape: _Shape
    reader: ListReader | Matrix
    body: NumberedRows
    above: Sequence[Sequence[object]]

    def read(self) -> Sheet:
        sheet = self.reader.read_sheet(_validate_rows(self.body))
        return replace(sheet, owners=_find_owner_lines(self.above))


class WorkbookReader(ExcelReader):
    """Reads the cells of an xlsx file as Excel shows them, within size limits."""

    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise BadFile(f"Unpacked, the workbook {TOO_LARGE}")
        super().__init__(io.BytesIO(content), read_only=True, data_only=True)
        self._cells_read = 0
        self.read()

    def read_strings(self) -> None:
        """Load the shared strings with their _xHHHH_ escapes intact.

        openpyxl would remove only _x005F_, which makes the remaining escapes ambiguous.
        """
        part = next((p for p in self.package.Override if p.ContentType == SHARED_STRINGS), None)
        if part is None:
            return
        with self.archive.open(part.PartName[1:]) as source:
            for _, node in iterparse(source):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    text = Text.from_tree(node)
                    self.shared_strings.append(text.content if text else "")
                    node.clear()

    def read_worksheets(self) -> None:
        """Load the workbook's sheets, or raise BadFile if there are too many."""
        if len(self.parser.sheets) > MOST_SHEETS:
            raise BadFile(
                f"The workbook is over the limit of {MOST_SHEETS} sheets. Save one sheet as CSV."
            )
        super().read_worksheets()

    def read_rows(self, worksheet: Any) -> NumberedRows:
        """Yield each row's number and cell values. Raise BadFile past the limit on cells."""
        worksheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
        rows = islice(worksheet.iter_rows(values_only=True), ROWS_PER_SHEET + 1)
        for number, row in enumerate(rows, start=1):
            self._cells_read += len(row)
            if self._cells_read > MOST_CELLS:
                raise BadFile(
                    f"With the sheet {worksheet.title}, the workbook spans over {MOST_CELLS:,} "
                    "cells. Save it as CSV."
                )
            yield number, [_unescape(v) if isinstance(v, str) and "_x" in v else v for v in row]


def _unescape(text: str) -> str:
    """Replace Excel's _xHHHH_ escapes with the characters that they stand for."""

    def decode(found: re.Match[str]) -> str:
        character = chr(int(found[1], 16))
        # Nothing escapes a letter such as U+8664, but many programs leave build_x8664_ unescaped.
        return character if ord(character) < 0x100 or not character.isprintable() else found[0]

    # A character beyond U+FFFF is escaped as two halves.
    return _ESCAPE.sub(decode, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def parse_delimited(text: str, only_if_sure: bool) -> Sheet | None:
    """Parse CSV-like text, trying each delimiter. Return None if it has no header row.

    With `only_if_sure`, accept only a full list header, because the text may be YAML or JSON.
    """
    found = []
    for delimiter in DELIMITERS:
        table = _find_table(_read_delimited_rows(text, delimiter))
        if table and table.shape is _Shape.LIST:
            return table.read()
        if table and not only_if_sure:
            found.append(table)
    return min(found, key=lambda table: table.shape).read() if found else None


def parse_json(text: str) -> Sheet:
    """Parse a JSON list of objects as a table to import, or raise BadFile."""
    try:
        records = json.loads(
            text, parse_float=NumberCell, parse_int=NumberCell, object_pairs_hook=tuple
        )
    except json.JSONDecodeError as error:
        raise BadFile(
            f"Line {error.lineno}: this is not valid JSON ({error.msg}). Look there for comments, "
            "stray commas and missing quotation marks."
        ) from None
    except RecursionError:
        records = None
    if not isinstance(records, list) or not all(isinstance(record, tuple) for record in records):
        raise BadFile(f"JSON must be a list of objects with the keys {EXPECTED_COLUMNS}.")
    check_row_count(len(records))
    readers: dict[tuple[str, ...], ListReader] = {}
    kind, entries = "", []
    for number, pairs in enumerate(records, start=1):
        keys = tuple(read_cell_text(key) for key, _ in pairs)
        if keys not in readers:
            found = parse_header(keys)
            if found is None or kind not in ("", found.kind):
                raise BadFile(f"Row {number}: every row needs the same keys, {EXPECTED_COLUMNS}.")
            kind, readers[keys] = found.kind, ListReader(keys, found)
        if entry := readers[keys].read_row(number, [value for _, value in pairs]):
            entries.append(entry)
    notes = dict.fromkeys(note for reader in readers.values() for note in reader.build_notes())
    return Sheet(kind, entries, list(notes))


def parse_workbook(content: bytes) -> Sheet:
    """Parse the table to import in an xlsx file, or raise BadFile."""
    try:
        return _parse_worksheets(WorkbookReader(content))
    except BadFile:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise BadFile(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from None


def _parse_worksheets(book: WorkbookReader) -> Sheet:
    """Parse the one sheet of a workbook that has a table. Raise BadFile if none or several do."""
    tabs = book.wb.worksheets
    tables = {tab.title: found for tab in tabs if (found := _find_table(book.read_rows(tab)))}
    if not tables:
        has_text = any(get_filled_cells(row) for tab in tabs for _, row in book.read_rows(tab))
        raise BadFile(NO_HEADER if has_text else EMPTY_FILE)
    lists = [title for title, table in tables.items() if table.shape is _Shape.LIST]
    title, *other_titles = lists or tables
    if other_titles:
        titles = " and ".join([title, *other_titles])
        raise BadFile(f"The sheets {titles} each contain a table. Import one at a time.")
    sheet = tables.pop(title).read()
    if tables:
        note = f"Only the sheet {title} is imported, and not {join_names(list(tables))}."
        return replace(sheet, notes=[note, *sheet.notes])
    return sheet


def _read_delimited_rows(text: str, delimiter: str) -> NumberedRows:
    """Yield the number and cells of each CSV row, ending in `_UNCLOSED_QUOTE` if parsing fails."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number, last_line, line_count = 0, 0, text.count("\n")
    try:
        for number, row in enumerate(reader, start=1):
            spans_lines, last_line = reader.line_num > last_line + 1, reader.line_num
            # An unclosed quotation mark silently swallows every row after it.
            if spans_lines and last_line >= line_count and text.count('"') % 2:
                raise csv.Error
            yield number, row
    except csv.Error:
        yield number or 1, _UNCLOSED_QUOTE


def _validate_rows(rows: NumberedRows) -> NumberedRows:
    """Yield the rows, raising BadFile at an unclosed quotation mark or past the row limit."""
    for number, row in rows:
        if row is _UNCLOSED_QUOTE:
            raise BadFile(f"Row {number}: a quotation mark here or just after is never closed.")
        if number > ROWS_PER_SHEET + 1:  # Blank rows count too, up to what a spreadsheet can save.
            raise BadFile(TOO_MANY_ROWS)
        yield number, row


def _find_owner_lines(rows: Sequence[Sequence[object]]) -> OwnerCells:
    """Return (heading, value) for each line like "Organization: acme" above a table's header."""
    lines = [list(get_filled_cells(row).values()) for row in rows]
    lines = [cells[0].split(":", 1) if len(cells) == 1 else cells for cells in lines]
    return tuple(
        (cells[0], cells[1].strip())
        for cells in lines
        if len(cells) == 2 and classify_owner_column(cells[0]) is OwnerColumn.ORGANIZATION
    )


def _find_table(rows: NumberedRows) -> _DetectedTable | None:
    """Search the first rows for a header, and return the table that it starts, if any."""
    start = list(islice(rows, HEADER_WITHIN_ROWS + SAMPLE_ROWS))
    labelled, unlabelled = [], []
    for at, (_, row) in enumerate(start[:HEADER_WITHIN_ROWS], start=1):
        header, body = [read_cell_text(value) for value in row], chain(start[at:], rows)
        named, above = parse_header(header), [row for _, row in start[: at - 1]]
        if named and ("role" in named.positions or named.kind == "teams"):
            return _DetectedTable(_Shape.LIST, ListReader(header, named), body, above)
        matrix = detect_matrix(row, [row for _, row in start[at : at + SAMPLE_ROWS]])
        if matrix and matrix.corner:
            labelled.append(_DetectedTable(_Shape.MATRIX, matrix, body, above))
        elif named:
            reader = ListReader(header, named)
            labelled.append(_DetectedTable(_Shape.LIST_WITHOUT_ROLES, reader, body, above))
        elif matrix:
            unlabelled.append(_DetectedTable(_Shape.UNLABELLED_MATRIX, matrix, body, above))
    return next(chain(labelled, unlabelled), None)
