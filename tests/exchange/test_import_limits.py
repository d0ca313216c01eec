from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from dashboard.exchange import problems
from dashboard.exchange.sheets import parsing
from tests.exchange.files import workbook

FILES = {
    "new teams in a table": b"name,parent\na,\nb,\nc,\nd,",
    "new teams in peribolos": b"teams: {a: {}, b: {}, c: {}, d: {}}",
    "a name in a table": b"name,parent\n" + b"x" * 256 + b",",
    "a name in peribolos": b"teams: {" + b"x" * 256 + b": {}}",
    "former names": b"teams: {a: {previously: [b, c, d, e, f]}}",
    "organization members": b"teams: {}\nmembers: [a, b, c, d, e, f]",
    "blank lines": b"team,login\ndocs,cy" + b"\n" * 10,
    "sheets": workbook([["team", "login"], ["docs", "cy"]], [], [], []),
    "cells over all sheets": workbook([["team", "login"], ["docs", "cy"]], [["x"] * 8]),
}


def test_a_file_over_a_limit_is_refused_before_anything_is_stored(owner, monkeypatch):
    monkeypatch.setattr(problems, "MAX_NEW_TEAMS", 3)
    monkeypatch.setattr(problems, "MAX_ROWS", 5)
    monkeypatch.setattr(parsing, "ROWS_PER_SHEET", 8)
    monkeypatch.setattr(parsing, "MOST_SHEETS", 3)
    monkeypatch.setattr(parsing, "MOST_CELLS", 10)
    owner.get("import/")
    for name, content in FILES.items():
        with CaptureQueriesContext(connection) as queries:
            page = owner.post("import/", file=SimpleUploadedFile("file", content))
        assert page.status == 422, name
        assert "the limit of" in page or "spans over" in page, name
        assert [query["sql"] for query in queries if query["sql"].startswith("INSERT")] == [], name
