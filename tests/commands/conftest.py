import io
import os
import signal
import sys
from subprocess import CompletedProcess

import pytest
from django.core.management import execute_from_command_line

from dashboard.management import serving
from tests.support.processes import run_teamsui


@pytest.fixture
def teamsui(github, tmp_path, monkeypatch, capsys, inline_jobs):
    """Runs a command in this process with someone's token, against the simulator.

    A command that uses the database needs `transactional_db`, because it closes its connection.
    """
    monkeypatch.setattr(serving, "prepare_database", lambda: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments, login="olive", typed="", **variables):
        code = 0
        with monkeypatch.context() as patch:
            # With no token, a command would ask the developer's own gh for one.
            patch.setenv("PATH", str(tmp_path))
            patch.delenv("GITHUB_TOKEN", raising=False)
            for name, value in {"GH_TOKEN": github.token(login), **variables}.items():
                patch.setenv(name, value)
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
            try:
                execute_from_command_line(["teamsui", *map(os.fspath, arguments)])
            except SystemExit as stop:
                code = stop.code
        return CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def teamsui_process(github, tmp_path):
    """Like `teamsui`, but in a process of its own, with its own data folder. It is much slower."""

    def run(*arguments, login="olive", **options):
        settings = {
            "TEAMSUI_DATA_DIR": tmp_path / "data",
            "TEAMSUI_GITHUB_URL": github.url,
            "TEAMSUI_WRITE_INTERVAL": 0,
            "GH_TOKEN": github.token(login),
        }
        return run_teamsui(*arguments, **settings | options)

    return run
