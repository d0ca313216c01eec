import io
import re
import zipfile
from itertools import count
from random import Random

import pytest
from openpyxl import load_workbook
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from dashboard.exchange.exports import workbooks
from dashboard.exchange.exports.tables import Table
from dashboard.exchange.sheets.parsing import WorkbookReader
from tests.exchange.files import exported, workbook


def sheets(*tables):
    book = load_workbook(io.BytesIO(b"".join(workbooks.write_xlsx(*tables))))
    return {sheet.title: list(sheet.values) for sheet in book}


def test_text_comes_back_as_it_was_written():
    row = ("=1+1", " <a b='c'>&amp;\"</a> ", "007", "", "two\r\nlines\t", "Équipe 🚀")
    assert sheets(Table("a & b", tuple("abcdef"), iter([row])))["a & b"][1] == tuple(
        value or None for value in row
    )


def test_what_a_sheet_cannot_hold_is_escaped_or_cut():
    row = ("a\x00\x1b\ud800\uffffb", "x" * 40_000)
    assert sheets(Table("t", ("a", "b"), iter([row])))["t"][1] == (
        "a_x0000__x001B_\ufffd_xFFFF_b",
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
    chunks, size = workbooks.write_xlsx(Table("t", ("n",), zip(map(str, numbers)))), 0
    while size < 20_000:
        size += len(next(chunks))
    assert next(numbers) < 20_000


def decode_as_excel(text):
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), text)


def share_strings(content):
    """Move a workbook's text to the shared table, where Excel keeps it."""
    strings, result = [], io.BytesIO()

    def share(found):
        strings.append(f"<si>{found[1]}</si>")
        return f't="s"><v>{len(strings) - 1}</v>'

    entry = f'<Override PartName="/xl/strings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            text = re.sub('t="inlineStr"><is>(.*?)</is>', share, source.read(name).decode())
            text = re.sub("<Override[^>]*sharedStrings[^>]*>", "", text)
            target.writestr(name, text.replace("</Types>", entry))
        target.writestr("xl/strings.xml", f'<sst xmlns="{SHEET_MAIN_NS}">{"".join(strings)}</sst>')
    assert strings
    return result.getvalue()


def test_any_text_reads_back_the_same_in_excel_and_in_an_import():
    random = Random(0)
    pieces = ["_", "_x", "x", "0041", "005F", "8664", "000d", "\x01", "\r", "\uffff", "🚀", "&"]
    texts = ["".join(random.choices(pieces, k=random.randint(1, 9))) for _ in range(3000)]
    texts += ["build_x8664_linux", "_x005F_x0041_", "_x0041\x01"]
    content = b"".join(workbooks.write_xlsx(Table("t", ("text",), zip(texts))))
    _, *stored = load_workbook(io.BytesIO(content)).active.values
    assert [decode_as_excel(text) for (text,) in stored] == texts
    book = WorkbookReader(content)
    assert [text for _, (text,) in book.read_rows(book.wb.active)][1:] == texts


def test_only_what_a_spreadsheet_would_decode_is_escaped():
    row = ("build_x86_64", "a_x1_b")
    assert sheets(Table("t", ("a", "b"), iter([row])))["t"][1] == (row[0], "a_x005F_x1_b")


def test_the_limit_of_a_cell_counts_utf16_units_and_not_escapes():
    assert sheets(Table("t", ("a",), zip(["🚀" * 20_000])))["t"][1] == ("🚀" * 16_383,)
    content = b"".join(workbooks.write_xlsx(Table("t", ("a",), zip(["\x01" * 40_000]))))
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert sheet.count(b"_x0001_") == 32_767


def test_columns_beyond_z_are_kept():
    row = tuple(map(str, range(30)))
    assert sheets(Table("t", row, iter([row])))["t"] == [row, row]


def test_every_sheet_gets_a_name_that_excel_allows():
    wanted = [
        "history",
        "HISTORY",
        "a/b:[c]?*\\",
        "'q'",
        "",
        "x" * 40,
        "X" * 41,
        "🚀" * 20,
        "_x0041_",
    ]
    names = sheets(*(Table(name, ("n",), iter([])) for name in wanted))
    assert list(map(decode_as_excel, names)) == [
        *("history export", "HISTORY export (2)", "a-b--c----", "q", "Sheet"),
        *("x" * 31, "X" * 27 + " (2)", "🚀" * 15, "_x0041_"),
    ]


@pytest.mark.parametrize("file_format", ["xlsx", "csv", "json"])
def test_an_export_of_awkward_text_plans_nothing(world, plan_of, file_format):
    world.repo("api").name = "build_x8664_linux"
    world.team("Docs").description = "a_x000D_b \x1b[0m _x005F_"
    world.team("SRE").description = "'=not a formula"
    for kind in ("grants", "teams"):
        plan = plan_of(exported(world, kind, file_format))
        assert (plan.edits, plan.notes) == ([], [])


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("build_x005F_x8664_linux", "build_x8664_linux"),
        ("build_x8664_linux", "build_x8664_linux"),
        ("a_x005F_x0041_b", "a_x0041_b"),
        ("ax005F_b_x000D_", "ax005F_b"),
    ],
)
def test_escapes_in_another_programs_workbook_are_decoded_once(world, planned, stored, name):
    world.repo("infra").name = name
    content = workbook([["team", "repo", "role"], ["docs", stored, "read"]])
    assert planned(content) == planned(share_strings(content)) == [f"Give Docs read on {name}"]
