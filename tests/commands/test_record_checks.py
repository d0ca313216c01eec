"""What `teamsui record` refuses, and what it leaves in the recording log."""

import sqlite3
from contextlib import closing

import pytest
from openpyxl import load_workbook


@pytest.fixture
def run_sql(tmp_path):
    def run(statement):
        (path,) = (tmp_path / "data").glob("*.sqlite3")
        with closing(sqlite3.connect(path)) as database, database:
            return database.execute(statement).fetchall()

    return run


def test_a_token_that_may_not_see_everything_is_refused(teamsui, github):
    token = github.token("olive", scopes=["admin:org"])
    result = teamsui("record", "acme", "--turn-on", GH_TOKEN=token)
    assert (result.returncode, "needs a classic token" in result.stderr) == (1, True)


def test_it_is_refused_while_history_is_off_and_turning_on_is_logged(teamsui, run_sql, tmp_path):
    teamsui("record", "acme", "--turn-on")
    run_sql('UPDATE dashboard_history SET "on" = 0')
    result = teamsui("record", "acme")
    assert (result.returncode, "History is off" in result.stderr) == (1, True)
    teamsui("export", "acme", "audit", "--output", tmp_path / "audit.xlsx")
    cover = dict(load_workbook(tmp_path / "audit.xlsx")["Cover"].values)
    assert cover["Recording log"].endswith("olive turned history on")
