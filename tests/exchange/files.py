import io

from openpyxl import Workbook

from dashboard.org.browsing.filters import Filters
from dashboard.services.files import exporting
from tests.support.random_org import read_as


def workbook(*sheets):
    book, file = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def exported(github, kind, file_format="csv", login="olive"):
    return b"".join(
        exporting.export_org(read_as(github, login), kind, file_format, Filters()).chunks
    )
