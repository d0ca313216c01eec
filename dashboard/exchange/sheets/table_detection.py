"""Finds and parses the table in a CSV, JSON or xlsx file."""

import csv
import io
import json
import warnings
from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import chain, islice

from msgspec import Struct
from msgspec.structs import replace

from dashboard.exchange.exports.workbooks import ROWS_PER_SHEET
from dashboard.exchange.names.numerals import NumberCell
from dashboard.exchange.problems import (
    MAX_ROWS,
    BadFile,
    build_empty_file_error,
    build_too_many_rows_error,
)
from dashboard.exchange.sheets import matrices
from dashboard.exchange.sheets.headings import (
    EXPECTED_COLUMNS,
    OwnerColumn,
    classify_owner_column,
    parse_header,
)
from dashboard.exchange.sheets.lists import ListReader
from dashboard.exchange.sheets.rows import (
    NumberedRows,
    OwnerCells,
    Sheet,
    get_filled_cells,
    read_cell_text,
)
from dashboard.exchange.sheets.workbooks import WorkbookReader
from dashboard.org.wording import join_names

HEADER_WITHIN_ROWS = 50
SAMPLE_ROWS = 20
DELIMITERS = ",;\t|"

# A sentinel for the row at which CSV parsing failed.
_UNCLOSED_QUOTE = [""]

# openpyxl warns about styles and extensions, which do not matter here.
warnings.filterwarnings("ignore", module="openpyxl")


class _Shape(IntEnum):
    """A table's layout, most certain first. A title or notes can look like the later ones."""

    LIST = 1
    MATRIX = 2
    LIST_WITHOUT_ROLES = 3
    UNLABELLED_MATRIX = 4


class _DetectedTable(Struct, frozen=True):
    """A detected table whose rows have not been read yet."""

    shape: _Shape
    read: Callable[[NumberedRows], Sheet]
    body: NumberedRows
    above: Sequence[Sequence[object]]

    def sheet(self) -> Sheet:
        return replace(self.read(_validate_rows(self.body)), owners=_find_owner_lines(self.above))


def build_no_header_error() -> BadFile:
    return BadFile(
        f"No header row was found. The columns must be {EXPECTED_COLUMNS}. A matrix of teams and "
        "repositories works too, as does peribolos YAML."
    )


def parse_delimited(text: str, only_if_sure: bool) -> Sheet | None:
    """Parse CSV-like text, trying each delimiter. Return None if it has no header row.

    With `only_if_sure`, accept only a full list header, because the text may be YAML or JSON.
    """
    found = []
    for delimiter in DELIMITERS:
        table = _find_table(_read_delimited_rows(text, delimiter))
        if table and table.shape is _Shape.LIST:
            return table.sheet()
        if table and not only_if_sure:
            found.append(table)
    return min(found, key=lambda table: table.shape).sheet() if found else None


def parse_json(text: str) -> Sheet:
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
    if len(records) > MAX_ROWS:
        raise build_too_many_rows_error()
    readers: dict[tuple[str, ...], ListReader] = {}
    kind, entries = "", []
    for number, pairs in enumerate(records, start=1):
        keys = tuple(read_cell_text(key) for key, _ in pairs)
        if keys not in readers:
            found = parse_header(keys)
            if found is None or kind not in ("", found.kind):
                raise BadFile(f"Row {number}: every row needs the same keys, {EXPECTED_COLUMNS}.")
            kind, readers[keys] = found.kind, ListReader(keys, found)
        if entry := readers[keys].entry(number, [value for _, value in pairs]):
            entries.append(entry)
    notes = dict.fromkeys(note for reader in readers.values() for note in reader.notes())
    return Sheet(kind, entries, list(notes))


def parse_workbook(content: bytes) -> Sheet:
    try:
        return _parse_worksheets(WorkbookReader(content))
    except BadFile:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise BadFile(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from None


def _parse_worksheets(book: WorkbookReader) -> Sheet:
    tabs = book.wb.worksheets
    tables = {tab.title: found for tab in tabs if (found := _find_table(book.read_rows(tab)))}
    if not tables:
        has_text = any(get_filled_cells(row) for tab in tabs for _, row in book.read_rows(tab))
        raise build_no_header_error() if has_text else build_empty_file_error()
    lists = [title for title, table in tables.items() if table.shape is _Shape.LIST]
    title, *other_titles = lists or tables
    if other_titles:
        titles = " and ".join([title, *other_titles])
        raise BadFile(f"The sheets {titles} each contain a table. Import one at a time.")
    sheet = tables.pop(title).sheet()
    if tables:
        note = f"Only the sheet {title} is imported, and not {join_names(list(tables))}."
        return replace(sheet, notes=[note, *sheet.notes])
    return sheet


def _read_delimited_rows(text: str, delimiter: str) -> NumberedRows:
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
            raise build_too_many_rows_error()
        yield number, row


def _find_owner_lines(rows: Sequence[Sequence[object]]) -> OwnerCells:
    """Return the lines such as "Organization: acme", in one cell or in two."""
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
            return _DetectedTable(_Shape.LIST, ListReader(header, named).sheet, body, above)
        matrix = matrices.detect_matrix(row, [row for _, row in start[at : at + SAMPLE_ROWS]])
        if matrix and matrix.corner:
            labelled.append(_DetectedTable(_Shape.MATRIX, matrix.sheet, body, above))
        elif named:
            labelled.append(
                _DetectedTable(
                    _Shape.LIST_WITHOUT_ROLES, ListReader(header, named).sheet, body, above
                )
            )
        elif matrix:
            unlabelled.append(_DetectedTable(_Shape.UNLABELLED_MATRIX, matrix.sheet, body, above))
    return next(chain(labelled, unlabelled), None)
