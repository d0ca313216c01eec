"""Finds the table of grants or members in a CSV, JSON or xlsx file."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from msgspec import Struct
from openpyxl import load_workbook

from dashboard.exchange.problems import MOST_BYTES, MOST_ROWS, BadFile, too_large, too_long
from dashboard.exchange.text import tidy
from dashboard.exchange.writers import LOOKS_LIKE_A_FORMULA, ROWS_PER_SHEET

HEADER_WITHIN_ROWS = 50
MOST_COLUMNS = 200
DELIMITERS = ",;\t|"
WANTED = "team, repo and role for grants, or team, login and role for members"
_HEADINGS = {
    "team": ("team", "team slug", "team name"),
    "repo": ("repo", "repository", "repo name", "repository name"),
    "login": ("login", "username", "user", "member"),
    "role": ("role", "permission"),
}

# Stands for the row at which the text stopped making sense.
_UNCLOSED_QUOTE = [""]

# They are about styles and extensions, which do not matter here.
warnings.filterwarnings("ignore", module="openpyxl")

NumberedRows = Iterator[tuple[int, Sequence[object]]]


class Entry(Struct, frozen=True):
    place: str
    team: str
    target: str
    role: str


class Sheet(Struct, frozen=True):
    kind: str  # "grants" or "members"
    entries: list[Entry]


def no_header() -> BadFile:
    return BadFile(f"No header row was found. The columns must be {WANTED}; or use peribolos YAML.")


def from_delimited(text: str) -> Sheet | None:
    """None if there is no header, as the text may be of another format."""
    for delimiter in DELIMITERS:
        if sheet := _from_rows(_delimited_rows(text, delimiter)):
            return sheet
    return None


def from_json(text: str) -> Sheet:
    try:
        records = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise BadFile(f"Line {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except RecursionError:
        records = None
    if not isinstance(records, list) or not all(isinstance(record, tuple) for record in records):
        raise BadFile(f"JSON must be a list of objects with the keys {WANTED}.")
    if len(records) > MOST_ROWS:
        raise too_long()
    sheet = Sheet("grants", [])
    for number, pairs in enumerate(records, start=1):
        place = f"Row {number}"
        found = _columns([key for key, _ in pairs])
        if found is None or (sheet.entries and found[0] != sheet.kind):
            raise BadFile(f"{place}: every row needs the same keys, {WANTED}.")
        sheet = Sheet(found[0], sheet.entries)
        sheet.entries.append(Entry(place, *(_text(pairs[at][1]) for at in found[1])))
    return sheet


def from_workbook(content: bytes) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise too_large("Unpacked, the workbook")
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {tab.title: _from_rows(_worksheet_rows(tab)) for tab in book.worksheets}
    except BadFile:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise BadFile(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from None
    tables = {title: sheet for title, sheet in sheets.items() if sheet}
    if len(tables) > 1:
        raise BadFile(f"The sheets {' and '.join(tables)} each hold a table. Import one at a time.")
    if not tables:
        raise no_header()
    return next(iter(tables.values()))


def _delimited_rows(text: str, delimiter: str) -> NumberedRows:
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


def _worksheet_rows(worksheet: Any) -> NumberedRows:
    worksheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    rows = worksheet.iter_rows(max_col=MOST_COLUMNS, values_only=True)
    return enumerate(islice(rows, ROWS_PER_SHEET + 1), start=1)


def _from_rows(rows: NumberedRows) -> Sheet | None:
    for _, header in islice(rows, HEADER_WITHIN_ROWS):
        if found := _columns(header):
            kind, positions = found
            return Sheet(kind, list(_entries(rows, positions, header)))
    return None


def _entries(rows: NumberedRows, positions: list[int], header: Sequence[object]) -> Iterator[Entry]:
    headings, count = [_text(header[at]) for at in positions], 0
    for number, row in rows:
        if row is _UNCLOSED_QUOTE:
            raise BadFile(f"Row {number}: a quotation mark here or just after is never closed.")
        values = [_text(row[at]) if at < len(row) else "" for at in positions]
        if any(values) and values != headings:
            count += 1
            if count > MOST_ROWS:
                raise too_long()
            yield Entry(f"Row {number}", *values)


def _columns(header: Iterable[object]) -> tuple[str, list[int]] | None:
    """The kind of table that this row heads, and where its team, target and role are."""
    names = [re.sub(r"[_-]", " ", _text(cell)).lower() for cell in islice(header, MOST_COLUMNS)]
    found = {}
    for column, headings in _HEADINGS.items():
        if heading := next((heading for heading in headings if heading in names), None):
            found[column] = [at for at, name in enumerate(names) if name == heading]
    if found.keys() == {"login", "repo", "role"} or {"team", "parent", "privacy"} <= set(names):
        report = "access" if "login" in found else "teams"
        raise BadFile(
            f"This is the {report} export, a report that cannot be imported. "
            "Import a grants, members or peribolos file instead."
        )
    if not {"team", "role"} <= found.keys() or len(found) < 3:
        return None
    if len(found) > 3:
        raise BadFile(
            "The header has both repo and login. Keep repo for grants, or login for members."
        )
    if repeated := [column for column, positions in found.items() if len(positions) > 1]:
        raise BadFile(f"The header has two {repeated[0]} columns. Remove one.")
    target = "repo" if "repo" in found else "login"
    kind = "grants" if target == "repo" else "members"
    return kind, [found[column][0] for column in ("team", target, "role")]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    if text.startswith("'") and LOOKS_LIKE_A_FORMULA.match(text):
        text = text[1:]  # The mark that kept it from being run as a formula.
    return tidy(text)
