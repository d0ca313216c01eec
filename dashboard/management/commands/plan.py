from typing import Any

from django.core.management import BaseCommand, CommandParser

from dashboard.management import planning, terminal
from dashboard.org.preview import Preview
from dashboard.services import importing, one_off


class Command(BaseCommand):
    help = "Print what a file would change, and write nothing."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        planning.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        with terminal.plain_errors():
            parsed = planning.parse_file(options["file"], options["org"])
            org = one_off.read(
                terminal.token(),
                options["org"],
                terminal.progress(self.stderr),
                importing.parts_for(parsed),
                lambda org: planning.needs_of(org, parsed),
            )
            plan = planning.plan_file(org, parsed)
        self.stdout.write(planning.describe(Preview(org, plan.edits), plan.notes))
