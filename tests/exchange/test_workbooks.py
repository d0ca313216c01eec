import io
from itertools import count

from openpyxl import load_workbook

from dashboard.exchange.exports import workbooks
from dashboard.exchange.exports.tables import Table


def sheets(*tables):
    book = load_workbook(io.BytesIO(b"".join(workbooks.xlsx(*tables))))
    return {sheet.title: list(sheet.values) for sheet in book}


def test_text_comes_back_as_it_was_written():
    row = ("=1+1", " <a b='c'>&amp;\"</a> ", "007", "", "two\r\nlines\t", "Équipe 🚀")
    assert sheets(Table("a & b", tuple("abcdef"), iter([row])))["a & b"][1] == tuple(
        value or None for value in row
    )


def test_what_a_sheet_cannot_hold_is_marked_or_cut():
    row = ("a\x00\x1b\ud800\uffffb", "x" * 40_000)
    assert sheets(Table("t", ("a", "b"), iter([row])))["t"][1] == (
        "a" + "\ufffd" * 4 + "b",
        "x" * 32_767,
    )


def test_rows_beyond_a_sheet_go_on_to_the_next(monkeypatch):
    monkeypatch.setattr(workbooks, "ROWS_PER_SHEET", 2)
    tables = [
        Table(name, ("n",), zip(rows)) for name, rows in [("a", "12345"), ("b", "67"), ("c", "")]
    ]
    assert {name: "".join(v for (v,) in rows) for name, rows in sheets(*tables).items()} == {
        "a": "n12",
        "a1": "n34",
        "a2": "n5",
        "b": "n67",
        "c": "n",
    }


def test_the_file_starts_to_arrive_before_its_last_row_is_known():
    numbers = count()
    chunks, size = workbooks.xlsx(Table("t", ("n",), zip(map(str, numbers)))), 0
    while size < 20_000:
        size += len(next(chunks))
    assert next(numbers) < 20_000
