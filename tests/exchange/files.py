import io

from openpyxl import Workbook

from dashboard.org.browsing.filters import Filters
from dashboard.services.files import exporting
from tests.support.orgs import synced_org


def workbook(*sheets):
    book, file = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def exported(world, kind, file_format="csv", login="olive"):
    org = synced_org(world, login)
    return b"".join(exporting.export_org(org, kind, file_format, Filters()).chunks)
