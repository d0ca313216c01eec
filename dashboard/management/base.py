"""What every teamsui command is built on."""

from typing import Any

from django.core.management import BaseCommand, CommandParser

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
