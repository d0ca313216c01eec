"""Runs the real `teamsui` command in a process of its own."""

import atexit
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

MANAGE = Path(__file__).parents[2] / "manage.py"
DATABASE = "teamsui.sqlite3"

_idle_launchers = []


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
    """Run a command to its end, with `typed` as its input and `settings` as its environment."""
    command = _command(arguments, settings)
    # Python reads these variables only as it starts, and a benchmark must include that start.
    configures_python = any(name.startswith(("PYTHON", "LC_", "LANG")) for name in settings)
    if configures_python or "PYTEST_CURRENT_TEST" not in os.environ:
        return subprocess.run(**command, input=typed, capture_output=True, timeout=60)
    if arguments[:1] == ("apply",):
        _add_migrated_database(settings)
    return _run_in_fork(command, typed)


def _run_in_fork(command, typed):
    launcher = _take_launcher()
    with TemporaryDirectory() as folder:
        streams = stdin, stdout, stderr = [Path(folder, name) for name in ("in", "out", "err")]
        stdin.write_text(typed)
        request = {
            "arguments": command["args"][2:],
            "environment": command["env"],
            "directory": str(Path.cwd()),
            "streams": list(map(str, streams)),
        }
        print(json.dumps(request), file=launcher.stdin, flush=True)
        code = int(launcher.stdout.readline())
        _idle_launchers.append(launcher)
        return subprocess.CompletedProcess(
            command["args"], code, stdout.read_text(), stderr.read_text()
        )


def _take_launcher():
    """Return a running `launcher.py` that no other thread is using."""
    with suppress(IndexError):
        return _idle_launchers.pop()
    launcher = subprocess.Popen(
        [sys.executable, "-m", "tests.support.launcher"],
        cwd=MANAGE.parent,
        env=environment({}),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    atexit.register(launcher.communicate)
    return launcher


def _add_migrated_database(settings):
    """Put an empty SQLite database in a data folder that has none, since migrating is slow."""
    database = Path(settings["TEAMSUI_DATA_DIR"], DATABASE)
    if not (settings.get("DATABASE_URL") or database.exists()):
        database.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        database.touch(mode=0o600)
        database.write_bytes(_build_migrated_database())


@cache
def _build_migrated_database():
    with TemporaryDirectory() as folder:
        run_teamsui("migrate", TEAMSUI_DATA_DIR=folder).check_returncode()
        with closing(sqlite3.connect(Path(folder, DATABASE))) as database:
            return database.serialize()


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
