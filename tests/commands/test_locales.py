import sqlite3
from contextlib import closing

import pytest

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
NAME = "Équipe 東京 🚀"


@pytest.mark.parametrize("locale", [ASCII, {"PYTHONIOENCODING": "cp1252"}])
def test_plans_and_errors_are_printed_as_utf8(teamsui_process, locale):
    planned = teamsui_process("plan", "acme", "-", typed=f"team,name\ndocs,{NAME}", **locale)
    assert planned.returncode == 0
    assert NAME in planned.stdout
    refused = teamsui_process(
        "plan", "acme", "-", typed=f"team,repo,role\n{NAME},api,read", **locale
    )
    assert refused.returncode == 1
    assert f"there is no team {NAME}" in refused.stderr


def test_a_reason_and_a_file_name_are_logged_as_typed(teamsui_process, tmp_path):
    (file := tmp_path / "accès.csv").write_text("team,api,infra\ndocs,write,read")
    result = teamsui_process("apply", "acme", file, "--reason", NAME, typed="y\n", **ASCII)
    assert result.returncode == 0, result.stderr
    with closing(sqlite3.connect(tmp_path / "data" / "teamsui.sqlite3")) as database:
        logged = database.execute("SELECT title, reason FROM dashboard_change").fetchall()
    assert logged == [("Import accès.csv", NAME)]


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["plan", "acme", "accès.csv"], "Cannot read accès.csv"),
        (["plan", "acme", "acc\udce8s.csv"], "Cannot read acc\ufffds.csv"),
        (["export", "société", "teams"], "société"),
    ],
)
def test_an_argument_is_repeated_in_a_message_as_typed(teamsui_process, arguments, shown):
    result = teamsui_process(*arguments, **ASCII)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    assert shown in result.stderr
