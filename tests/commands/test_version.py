from importlib.metadata import version

from tests.support.processes import run_teamsui


def test_version_needs_no_valid_settings_and_writes_nothing(github, tmp_path):
    result = run_teamsui(
        "--version",
        TEAMSUI_GITHUB_URL=github.url,
        TEAMSUI_DATA_DIR=tmp_path / "data",
        TEAMSUI_LOG_LEVEL="not a level",
    )
    assert result.returncode == 0
    assert result.stdout == f"teamsui {version('teamsui')}\n"
    assert result.stderr == ""
    assert not (tmp_path / "data").exists()
