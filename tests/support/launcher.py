"""Imports teamsui's libraries once, then forks a process for each command that it is sent.

Those imports are most of a short command's time. Nothing that reads a setting is imported here,
so each command still starts from its own environment. `processes.py` is the other end.
"""

import gc
import json
import os
import pkgutil
import signal
import sys
import tempfile
from importlib import import_module
from pathlib import Path

LIBRARIES = """
    django.contrib.humanize.templatetags.humanize django.contrib.messages
    django.contrib.sessions.backends.db django.core.management.commands.migrate django.core.wsgi
    django.db.backends.sqlite3.base django.shortcuts django.template.backends.django
    django.views.generic cryptography.fernet environ filelock openpyxl waitress yaml
""".split()  # noqa: SIM905
PACKAGES_WITHOUT_SETTINGS = ("dashboard.github", "dashboard.org")
TIMEOUT_SECONDS = 60


def import_libraries():
    for name in LIBRARIES:
        import_module(name)
    for package in PACKAGES_WITHOUT_SETTINGS:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            import_module(module.name)
    gc.freeze()


def run_command(arguments, environment, directory, streams):
    for number, path in enumerate(streams):
        with Path(path).open("wb" if number else "rb") as file:
            os.dup2(file.fileno(), number)
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.argv = ["teamsui", *arguments]
    signal.alarm(TIMEOUT_SECONDS)
    import_module("teamsui.cli").main()


def main():
    """For each line of JSON on standard input, run that command and print its exit code."""
    import_libraries()
    for line in sys.stdin.buffer:
        if not (child := os.fork()):
            run_command(**json.loads(line))
            return
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    main()
