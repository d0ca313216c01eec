"""Streams tables as one xlsx file, in which every cell is text.

openpyxl yields nothing until its last row. For a large organization that takes minutes, and a
proxy gives up after one.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl.utils import get_column_letter

from dashboard.exchange.exports.tables import Row, Table

# Excel's limits. The header takes one more row, and lengths are in UTF-16 units.
ROWS_PER_SHEET = 1_048_575
MAX_CELL_LENGTH = 32_767
MAX_SHEET_NAME_LENGTH = 31

_WIDTHS = {"edit": 50, "effect": 60, "detail": 140}
_NOT_IN_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff"
# Excel reads _xHHHH_ as one character, so an underscore that would start one is escaped too.
# LibreOffice also reads shorter ones, such as _x1_, if they give a control character.
_HEX = "[0-9A-Fa-f]{4}|0?[01]?[0-9A-Fa-f]|0?5[Ff]"
_NEEDS_ESCAPE = re.compile(f"[{_NOT_IN_XML}]|_(?=x(?:{_HEX})[_{_NOT_IN_XML}])")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_IN_SHEET_NAME = re.compile(r"[\x00-\x1f\\/?*:\[\]]")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
CONTENT_TYPE = f"{_TYPES}.sheet"

# The second of the cell formats is the header's.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


class _StreamBuffer(io.RawIOBase):
    """A buffer that collects ZipFile's output. It cannot seek, so the output can be streamed."""

    def __init__(self) -> None:
        self.waiting: list[bytes] = []

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        self.waiting.append(bytes(data))
        return len(data)

    def drain(self) -> list[bytes]:
        """Return the bytes written since the last call, and forget them."""
        chunks, self.waiting = self.waiting, []
        return chunks


def write_xlsx(*tables: Table) -> Iterator[bytes]:
    """Yield the bytes of an xlsx workbook with a sheet for each table."""
    output_buffer, names = _StreamBuffer(), list[str]()
    with ZipFile(output_buffer, "w", ZIP_DEFLATED) as archive:
        for name, columns, rows in chain.from_iterable(map(_split_into_sheets, tables)):
            names.append(_choose_sheet_name(name, names))
            with archive.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as part:
                for text in _render_worksheet(columns, rows):
                    part.write(text.encode())
                    yield from output_buffer.drain()
        for path, text in _render_package_files(names).items():
            archive.writestr(path, _XML + text)
    yield from output_buffer.drain()


def _split_into_sheets(table: Table) -> Iterator[tuple[str, Sequence[str], Iterable[Row]]]:
    """Split a table into as many sheets as Excel's row limit requires."""
    rows = iter(table.rows)
    yield table.name, table.columns, islice(rows, ROWS_PER_SHEET)
    for first, number in zip(rows, count(1)):
        more = chain([first], islice(rows, ROWS_PER_SHEET - 1))
        yield f"{table.name}{number}", table.columns, more


def _choose_sheet_name(wanted: str, taken: Sequence[str]) -> str:
    """Return a valid, unused Excel sheet name that is as close as possible to `wanted`."""
    stem = _truncate(_NOT_IN_SHEET_NAME.sub("-", wanted).lstrip("' "), MAX_SHEET_NAME_LENGTH)
    stem = stem.rstrip("' ") or "Sheet"
    if stem.casefold() == "history":  # Excel reserves it for tracking changes.
        stem += " export"
    used, name, number = {name.casefold() for name in taken}, stem, 1
    while name.casefold() in used:
        number += 1
        suffix = f" ({number})"
        name = _truncate(stem, MAX_SHEET_NAME_LENGTH - len(suffix)) + suffix
    return name


def _truncate(text: str, units: int) -> str:
    """Cut text to a number of UTF-16 units, leaving no half of a character."""
    if text.isascii():
        return text[:units]
    encoded = _SURROGATE.sub("\ufffd", text).encode("utf-16-le")
    return encoded[: 2 * units].decode("utf-16-le", "ignore")


def _escape_for_excel(text: str) -> str:
    """Replace the characters that XML cannot hold with Excel's _xHHHH_ escapes."""
    if "_x" not in text and text.isprintable():
        return text
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _render_worksheet(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the XML of an xlsx sheet, with a bold, frozen header row."""
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{_WIDTHS.get(name, 28)}" customWidth="1"/>'
        for number, name in enumerate(columns, 1)
    )
    yield (
        f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols><sheetData>"
    )
    yield _render_row(1, columns, ' s="1"')
    yield from (_render_row(number, row) for number, row in enumerate(rows, 2))
    yield "</sheetData></worksheet>"


def _render_row(number: int, values: Sequence[str], style: str = "") -> str:
    """Return the XML of one xlsx row, in which every cell is text."""
    cells = "".join(
        f'<c r="{get_column_letter(at)}{number}"{style} t="inlineStr"><is><t xml:space="preserve">'
        f"{escape(_escape_for_excel(_truncate(value, MAX_CELL_LENGTH)))}</t></is></c>"
        for at, value in enumerate(values, 1)
        if value
    ).replace("\r", "&#13;")
    return f'<row r="{number}">{cells}</row>'


def _render_package_files(names: Sequence[str]) -> dict[str, str]:
    """Return the XML files, other than worksheets, that an xlsx archive needs, by path."""
    parts = [("worksheet", f"worksheets/sheet{n}.xml") for n, _ in enumerate(names, 1)]
    parts.append(("styles", "styles.xml"))
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name={quoteattr(_escape_for_excel(name))} sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>'
        ),
        "_rels/.rels": _render_relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _render_relationships(parts),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/>'
            f"</bookViews><sheets>{sheets}</sheets></workbook>"
        ),
        "xl/styles.xml": _STYLES,
    }


def _render_relationships(parts: Iterable[tuple[str, str]]) -> str:
    """Return the XML of an xlsx .rels file that links to each (type, path)."""
    each = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{each}</Relationships>'
