"""The base class for teamsui's management commands."""

from typing import Any

from django.core.management import BaseCommand, CommandParser

from teamsui.encoding import decode_os_text

ORG_HELP = "the organization's name, as in its GitHub URL"


class TeamsuiCommand(BaseCommand):
    """A command that hides Django's common options from its help, but still accepts them."""

    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        kwargs.setdefault("epilog", "Django's common options, such as --traceback, work too.")
        return super().create_parser(prog_name, subcommand.replace("_", "-"), **kwargs)

    def execute(self, *args: Any, **options: Any) -> str | None:
        # Decode text that is stored or sent to GitHub. A path must stay as the OS gave it.
        for name, value in options.items():
            if isinstance(value, str) and name != "file":
                options[name] = decode_os_text(value)
        return super().execute(*args, **options)
