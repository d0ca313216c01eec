"""Streams a table as CSV, JSON or xlsx."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from dashboard.exchange.exports import workbooks
from dashboard.exchange.exports.tables import Row, Table

ROWS_PER_CHUNK = 500
# Leading apostrophes match too, so that removing one on import restores the original text.
LOOKS_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


def _write_csv(table: Table) -> Iterator[bytes]:
    """Yield a table as CSV. A cell that looks like a formula gets a leading apostrophe."""
    for rows in _split_into_chunks(chain([table.columns], table.rows)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [f"'{value}" if LOOKS_LIKE_A_FORMULA.match(value) else value for value in row]
            for row in rows
        )
        yield text.getvalue().encode()


def _write_json(table: Table) -> Iterator[bytes]:
    """Yield a table as a JSON list, with one object per row."""
    opening = "[\n"
    for rows in _split_into_chunks(table.rows):
        records = (dict(zip(table.columns, row, strict=True)) for row in rows)
        yield (opening + ",\n".join(json.dumps(r, ensure_ascii=False) for r in records)).encode()
        opening = ",\n"
    yield b"[]\n" if opening == "[\n" else b"\n]\n"


def _split_into_chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    iterator = iter(rows)
    return iter(lambda: list(islice(iterator, ROWS_PER_CHUNK)), [])


# Each format's content type, and the function that writes it.
FORMATS: dict[str, tuple[str, Callable[[Table], Iterator[bytes]]]] = {
    "csv": ("text/csv; charset=utf-8", _write_csv),
    "json": ("application/json", _write_json),
    "xlsx": (workbooks.CONTENT_TYPE, workbooks.write_xlsx),
}
