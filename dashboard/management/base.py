"""What every teamsui command is built on."""

from typing import Any

from django.core.management import BaseCommand, CommandParser

from teamsui.encoding import decode_os_text

ORG_HELP = "the organisation's login, as in its address on GitHub"


class TeamsuiCommand(BaseCommand):
    """Its help shows its own options. Django's common ones are still accepted."""

    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        kwargs.setdefault("epilog", "Django's common options, such as --traceback, work too.")
        return super().create_parser(prog_name, subcommand.replace("_", "-"), **kwargs)

    def execute(self, *args: Any, **options: Any) -> str | None:
        # A path is opened as the system gave it. Other text is stored, or sent to GitHub.
        for name, value in options.items():
            if isinstance(value, str) and name != "file":
                options[name] = decode_os_text(value)
        return super().execute(*args, **options)
