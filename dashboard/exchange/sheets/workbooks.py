"""Reads the cells of an xlsx file as Excel shows them."""

import io
import re
import zipfile
from itertools import islice
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from dashboard.exchange.exports.workbooks import ROWS_PER_SHEET
from dashboard.exchange.problems import MAX_BYTES, BadFile, build_too_large_error
from dashboard.exchange.sheets.rows import NumberedRows

MOST_SHEETS = 255
MOST_CELLS = 50_000_000

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


class WorkbookReader(ExcelReader):
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise build_too_large_error("Unpacked, the workbook")
        super().__init__(io.BytesIO(content), read_only=True, data_only=True)
        self._cells_read = 0
        self.read()

    def read_strings(self) -> None:
        """Load the shared strings with their _xHHHH_ escapes intact.

        openpyxl would remove only _x005F_, which makes the remaining escapes ambiguous.
        """
        if part := next(
            (p for p in self.package.Override if p.ContentType == SHARED_STRINGS), None
        ):
            with self.archive.open(part.PartName[1:]) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        text = Text.from_tree(node)
                        self.shared_strings.append(text.content if text else "")
                        node.clear()

    def read_worksheets(self) -> None:
        if len(self.parser.sheets) > MOST_SHEETS:
            raise BadFile(
                f"The workbook is over the limit of {MOST_SHEETS} sheets. Save one sheet as CSV."
            )
        super().read_worksheets()

    def read_rows(self, worksheet: Any) -> NumberedRows:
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
    def decode(found: re.Match[str]) -> str:
        character = chr(int(found[1], 16))
        # Nothing escapes a letter such as U+8664, but many programs leave build_x8664_ unescaped.
        return character if ord(character) < 0x100 or not character.isprintable() else found[0]

    # A character beyond U+FFFF is escaped as two halves.
    return _ESCAPE.sub(decode, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
