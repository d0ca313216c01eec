import json

import pytest


def test_rows_go_to_standard_output_and_what_was_unseen_to_standard_error(teamsui):
    result = teamsui("export", "acme", "access", login="max")
    assert result.stdout.splitlines()[:2] == ["login,repo,role,via", "*,*,unknown,base permission"]
    assert "Note: The members' base permission is unknown" in result.stderr
    assert "Syncing teams" in result.stderr


def test_the_format_follows_the_output_file(teamsui, tmp_path):
    result = teamsui("export", "acme", "teams", "--output", tmp_path / "teams.json")
    assert result.returncode == 0
    assert result.stdout == ""
    assert len(json.loads((tmp_path / "teams.json").read_text())) == 5


def test_a_failed_sync_leaves_an_earlier_export_alone(teamsui, github, tmp_path):
    (earlier := tmp_path / "grants.csv").write_text("earlier")
    github.fail("POST", "graphql", status=429, headers={"Retry-After": "600"}, times=None)
    result = teamsui("export", "acme", "grants", "--output", earlier)
    assert result.returncode == 1
    assert earlier.read_text() == "earlier"
    assert "rate limit" in result.stderr


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"GH_TOKEN": ""}, "Set GH_TOKEN or GITHUB_TOKEN"),
        ({"GH_TOKEN": "ghp_wrong"}, "does not accept the token"),
        ({"login": "oscar"}, "does not show you as a member"),
    ],
)
def test_a_token_that_cannot_read_it_gets_one_line(teamsui, options, advice):
    result = teamsui("export", "acme", "teams", **options)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert result.stdout == ""
    assert advice in line
