"""Runs the real `teamsui` command in a process of its own."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

MANAGE = Path(__file__).parents[2] / "manage.py"


@dataclass
class Server:
    process: subprocess.Popen
    url: str


def _without_gh():
    """A command with no token would ask the developer's own gh for one."""
    folders = os.get_exec_path()
    return os.pathsep.join(folder for folder in folders if not shutil.which("gh", path=folder))


def environment(settings):
    """This process's, with `settings` in place of the developer's own."""
    ours = ("TEAMSUI_", "DJANGO_", "GH_", "GITHUB_", "DATABASE_URL")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    settings = {"TEAMSUI_GITHUB_URL": "https://github.invalid", "PATH": _without_gh(), **settings}
    return inherited | {key: str(value) for key, value in settings.items()}


def _command(arguments, settings):
    args = [sys.executable, MANAGE, *map(str, arguments)]
    return {"args": args, "env": environment(settings), "text": True}


def run_teamsui(*arguments, typed="", **settings):
    return subprocess.run(
        **_command(arguments, settings), input=typed, capture_output=True, timeout=60
    )


@contextmanager
def running(*arguments, log=None, **settings):
    """Serves on a free port until the block ends."""
    command = _command([*arguments, "--port=0"], settings)
    with subprocess.Popen(**command, stdout=subprocess.PIPE, stderr=log) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, "The server did not start"
            yield Server(process, address[0])
        finally:
            _stop(process)


@contextmanager
def started(*arguments, **settings):
    """Runs a command in the background until the block ends."""
    with subprocess.Popen(**_command(arguments, settings), stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            _stop(process)


def _stop(process):
    process.terminate()
    try:
        process.wait(timeout=40)
    finally:
        process.kill()
