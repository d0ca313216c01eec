from datetime import UTC, datetime

import pytest
from openpyxl import load_workbook

from dashboard.models import History


def test_it_records_from_cron_and_the_past_exports_as_it_was(
    transactional_db, teamsui, world, tmp_path
):
    refused = teamsui("record", "acme")
    assert refused.returncode == 1
    assert "add --turn-on" in refused.stderr
    assert (
        teamsui("record", "acme", "--turn-on").stdout == "Recorded the first checkpoint of acme.\n"
    )
    then, members = datetime.now(UTC).isoformat(), teamsui("export", "acme", "members").stdout
    world.team("Docs").members.clear()

    assert (
        teamsui("record", "acme").stdout == "Recorded acme: 2 changes since the last checkpoint.\n"
    )
    past = teamsui("export", "acme", "members", "--at", then)
    assert past.stdout == members
    assert "This file shows the checkpoint of" in past.stderr
    assert (
        "docs,,Ann,Removed Ann from Docs,member,none,github"
        in teamsui("export", "acme", "history").stdout
    )
    assert "History starts with" in teamsui("export", "acme", "teams", "--at=2020-01-01").stderr
    teamsui("export", "acme", "audit", "--output", tmp_path / "audit.xlsx")
    book = load_workbook(tmp_path / "audit.xlsx")
    assert book["Changes"].max_row == 3


@pytest.mark.parametrize(
    ("arguments", "login", "said"),
    [
        (["record", "acme", "--turn-on"], "mia", "Only owners of acme"),
        (["export", "acme", "history"], "mia", "Only owners of acme"),
        (["export", "acme", "teams", "--at", "soon"], "olive", "such as 2026-03-31"),
        (["export", "acme", "teams", "--from", "2026-01-01"], "olive", "Use --at"),
    ],
)
def test_what_cannot_be_done_gets_one_line(teamsui, arguments, login, said):
    result = teamsui(*arguments, login=login)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert result.stdout == ""
    assert said in line


def test_a_token_that_may_not_see_everything_is_refused(teamsui, github):
    token = github.token("olive", scopes=["admin:org"])
    result = teamsui("record", "acme", "--turn-on", GH_TOKEN=token)
    assert result.returncode == 1
    assert "needs a classic token" in result.stderr


def test_it_is_refused_while_history_is_off_and_turning_on_is_logged(
    transactional_db, teamsui, tmp_path
):
    teamsui("record", "acme", "--turn-on")
    History.objects.update(on=False)
    result = teamsui("record", "acme")
    assert result.returncode == 1
    assert "History is off" in result.stderr
    teamsui("export", "acme", "audit", "--output", tmp_path / "audit.xlsx")
    cover = dict(load_workbook(tmp_path / "audit.xlsx")["Cover"].values)
    assert cover["Recording log"].endswith("olive turned history on")


def test_the_first_run_prepares_a_new_data_folder(teamsui_process):
    result = teamsui_process("record", "acme", "--turn-on")
    assert result.returncode == 0
    assert result.stdout == "Recorded the first checkpoint of acme.\n"
