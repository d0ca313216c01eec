import sys
from argparse import SUPPRESS
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.forms.imports import get_allowed_import_hosts
from dashboard.management import planning, terminal
from dashboard.org.edits import RefusalKind
from dashboard.org.planning.preview import Preview
from dashboard.services import files, sync

DETAILED = "--detailed-exitcode"
ERROR, CHANGES = 1, 2


class Command(terminal.OrgCommand):
    help = "Print what a file would change, and write nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("file", help=planning.FILE_HELP)
        parser.add_argument(
            "--format", choices=("text", "json"), default="text", help="text by default"
        )
        # Released abbreviations of Django's --force-color, which --format would make ambiguous.
        parser.add_argument(
            "--f", "--fo", "--for", dest="force_color", action="store_true", help=SUPPRESS
        )
        parser.add_argument(
            DETAILED,
            "-detailed-exitcode",  # As Terraform spells it.
            action="store_true",
            help="exit with 0 for no changes, 1 for an error, 2 for changes",
        )

    def run_from_argv(self, argv: list[str]) -> None:
        if any(map(_is_detailed_flag, argv[2:])):
            # argparse exits with 2 on a usage error, which would read as "changes".
            self._called_from_command_line = True
            try:
                self.create_parser(argv[0], argv[1]).parse_args(argv[2:])
            except SystemExit as stop:
                sys.exit(ERROR if stop.code else 0)
        super().run_from_argv(argv)

    def handle(self, *args: Any, **options: Any) -> None:
        parsed = planning.parse_file(options["file"], options["org"])
        hosts = get_allowed_import_hosts()
        org = sync.sync_with_token(
            terminal.get_token(),
            options["org"],
            self.print_progress,
            files.get_import_parts(parsed),
            lambda org: files.get_import_needs(org, parsed, hosts),
        )
        plan = files.plan_import(org, parsed, hosts)
        preview = Preview(org, plan.edits)
        if options["format"] == "json":
            self.stdout.write(planning.format_plan_json(preview, plan))
        else:
            self.stdout.write(planning.format_plan(preview, plan.notes))
        if options["detailed_exitcode"]:
            _exit_with_detailed_code(preview, incomplete=plan.incomplete)


def _is_detailed_flag(argument: str) -> bool:
    """Return whether an argument is --detailed-exitcode, even abbreviated or misspelled."""
    name = argument.lstrip("-\u2013\u2014")
    if name in ("", argument):
        return False
    return name.lower().startswith("detail") or DETAILED.startswith(f"--{name}")


def _exit_with_detailed_code(preview: Preview, *, incomplete: bool) -> None:
    """Exit with 2 if there are changes, or with 1 if there are none but something was skipped."""
    if preview.accepted:
        sys.exit(CHANGES)
    refused = any(
        step.refusal and step.refusal.ground is not RefusalKind.MOOT for step in preview.steps
    )
    if refused or incomplete:  # Exiting with 0 would say that GitHub matches the file.
        raise CommandError(
            "Part of the file was skipped, and nothing else would change. The plan says why."
        )
