"""Streams a table as CSV, JSON or xlsx."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from string import ascii_uppercase
from typing import Any, TypeVar

from msgspec import Struct
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from dashboard.exchange.exports.tables import Row, Table

T = TypeVar("T")

ROWS_PER_CHUNK = 500
_WIDTHS = {"edit": 50, "effect": 60, "detail": 140}
ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header.
# Quotes before it are matched too, so that removing one on import gives the original text back.
LOOKS_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


class Format(Struct, frozen=True):
    content_type: str
    write: Callable[[Table], Iterator[bytes]]


def _csv(table: Table) -> Iterator[bytes]:
    for rows in _chunks(chain([table.columns], table.rows)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [f"'{value}" if LOOKS_LIKE_A_FORMULA.match(value) else value for value in row]
            for row in rows
        )
        yield text.getvalue().encode()


def _json(table: Table) -> Iterator[bytes]:
    opening = "[\n"
    for rows in _chunks(table.rows):
        records = (dict(zip(table.columns, row, strict=True)) for row in rows)
        yield (opening + ",\n".join(json.dumps(r, ensure_ascii=False) for r in records)).encode()
        opening = ",\n"
    yield b"[]\n" if opening == "[\n" else b"\n]\n"


def xlsx(*tables: Table) -> Iterator[bytes]:
    workbook = Workbook(write_only=True)
    for table in tables:
        sheet = _new_sheet(workbook, table)
        for count, row in enumerate(table.rows):
            if count and count % ROWS_PER_SHEET == 0:
                sheet = _new_sheet(workbook, table)
            sheet.append(_text_cells(sheet, row))
    with tempfile.TemporaryFile() as file:
        workbook.save(file)
        file.seek(0)
        yield from iter(lambda: file.read(64 * 1024), b"")


def _new_sheet(workbook: Workbook, table: Table) -> Any:
    sheet = workbook.create_sheet(table.name)
    sheet.freeze_panes = "A2"
    for letter, column in zip(ascii_uppercase, table.columns, strict=False):
        sheet.column_dimensions[letter].width = _WIDTHS.get(column, 28)
    sheet.append(table.columns)
    return sheet


def _text_cells(sheet: Any, row: Row) -> list[Any]:
    cells = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)) for value in row]
    for text_cell in cells:
        text_cell.data_type = "s"  # Otherwise text that starts with = is stored as a formula.
    return cells


def _chunks(items: Iterable[T]) -> Iterator[list[T]]:
    iterator = iter(items)
    return iter(lambda: list(islice(iterator, ROWS_PER_CHUNK)), [])


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", _csv),
    "json": Format("application/json", _json),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", xlsx),
}
