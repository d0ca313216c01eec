import json
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs" / "import-export.md"
HEADER = "team,repo,role\n"


@pytest.fixture
def plan(teamsui):
    """Returns the exit code and standard output."""

    def run(content, *flags, login="olive"):
        result = teamsui("plan", "acme", "-", *flags, login=login, typed=content)
        return result.returncode, result.stdout

    return run


def test_json_has_the_documented_shape(plan):
    documented = re.search(r"```json\n(.*?)```", DOCS.read_text(), re.DOTALL)[1]
    code, out = plan(HEADER + "docs,api,write", "--format", "json")
    assert (code, json.loads(out)) == (0, json.loads(documented))


def test_json_keeps_refusals_apart_from_edits(plan):
    out = plan(HEADER + "docs,api,write\ndocs,handbook,read", "--format=json", login="mia")[1]
    (edit,), (refusal,) = json.loads(out)["edits"], json.loads(out)["refusals"]
    assert (edit["repo"], refusal["repo"]) == ("handbook", "api")
    assert "admin of api" in refusal["reason"]


def test_a_team_that_is_yet_to_be_made_has_no_slug(plan):
    edits = json.loads(plan("teams:\n  New:\n    members: [bob]", "--format=json")[1])["edits"]
    found = [(edit["kind"], edit["team"], edit["login"]) for edit in edits]
    assert found[:2] == [("create_team", None, None), ("set_membership", None, "bob")]


@pytest.mark.parametrize(
    ("row", "login", "plain", "detailed"),
    [
        ("docs,api,read", "olive", 0, 0),
        ("docs,api,write", "olive", 0, 2),
        ("docs,api,write", "mia", 0, 1),
        ("nobody,api,write", "olive", 1, 1),
    ],
)
def test_exit_codes_tell_changes_from_errors_only_when_asked(plan, row, login, plain, detailed):
    assert plan(HEADER + row, login=login)[0] == plain
    assert plan(HEADER + row, "--detailed-exitcode", login=login)[0] == detailed
    assert plan(HEADER + row, "-detailed-exitcode", login=login)[0] == detailed


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("--format=xml --detailed-exitcode", 1),
        ("--det --nonsense", 1),
        ("--detailed-exit-code", 1),
        ("--detailed-exitcode --help", 0),
        ("-detailed-exitcode --nonsense", 1),
        ("-format=json -detailed-exitcode", 1),
        ("-detailed-exit-code", 1),
        ("-detailed-exitcode=true", 1),
        ("\u2013detailed-exitcode", 1),
        ("--nonsense", 2),
    ],
)
def test_a_usage_error_never_looks_like_changes(plan, flags, code):
    assert plan(HEADER, *flags.split())[0] == code


def test_a_plan_names_the_lines_that_it_would_break(plan, world):
    world.repo("api").files["CODEOWNERS"] = "\n* @acme/sre"
    renaming = "team,name\nsre,Ops"
    assert (
        "api: CODEOWNERS:2: SRE is renamed\n    - * @acme/sre\n    + * @acme/ops"
        in plan(renaming)[1]
    )
    (line,) = json.loads(plan(renaming, "--format", "json")[1])["codeowners"]
    assert (line["repo"], line["line"], line["corrected"]) == ("api", 2, "* @acme/ops")
