"""The `teamsui` command, which `manage.py` runs too."""

import os
import sys
from contextlib import ExitStack
from importlib.metadata import version
from tempfile import TemporaryDirectory

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line

from teamsui.encoding import use_utf8_streams

USAGE = """\
usage: teamsui COMMAND [options]

  demo        Open the dashboard on a simulated GitHub, with throwaway data
  serve       Open the dashboard on real GitHub
  doctor      Check the connection and token, and compare teamsui's roles with GitHub's
  worker      Run the background worker alone
  export      Write teams, people, access or history to a file
  plan        Print what a file would change
  apply       Make the changes that a file asks for
  record      Add a checkpoint to an organization's history
  rotate-key  Encrypt the stored tokens under a new key

`teamsui COMMAND --help` lists a command's options. `teamsui --version` prints the version.
"""


def main() -> None:
    use_utf8_streams()
    arguments = sys.argv[1:]
    if arguments in ([], ["-h"], ["--help"], ["help"]):
        print(USAGE, end="")
        return
    if arguments == ["--version"]:
        print(f"teamsui {version('teamsui')}")
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "teamsui.settings")
    with ExitStack() as cleanup:
        if arguments[0] == "demo":
            _isolate_demo(cleanup.enter_context(TemporaryDirectory(prefix="teamsui-demo-")))
        try:
            django.setup()
        except ImproperlyConfigured as error:
            sys.exit(f"teamsui: {error}")
        execute_from_command_line(
            ["teamsui", arguments[0].replace("rotate-key", "rotate_key"), *arguments[1:]]
        )


def _isolate_demo(data_dir: str) -> None:
    """Keep the demo away from a real installation's data and settings."""
    for name in list(os.environ):
        if name.startswith("DATABASE_URL") or (
            name.startswith("TEAMSUI_") and name not in ("TEAMSUI_DEBUG", "TEAMSUI_WRITE_INTERVAL")
        ):
            del os.environ[name]
    os.environ["TEAMSUI_DATA_DIR"] = data_dir
    os.environ["no_proxy"] = "127.0.0.1"
    os.environ.setdefault("TEAMSUI_WRITE_INTERVAL", "0.2")
