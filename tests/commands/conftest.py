import pytest

from tests.support.processes import run_teamsui


@pytest.fixture
def teamsui(github, tmp_path):
    """Runs a command with someone's token, against the simulator."""

    def run(*arguments, login="olive", **options):
        settings = {
            "TEAMSUI_DATA_DIR": tmp_path / "data",
            "TEAMSUI_GITHUB_URL": github.url,
            "TEAMSUI_WRITE_INTERVAL": 0,
            "GH_TOKEN": github.token(login),
        }
        return run_teamsui(*arguments, **settings | options)

    return run
