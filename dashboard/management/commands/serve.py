from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from dashboard.management import serving
from dashboard.management.terminal import TeamsuiCommand


class Command(TeamsuiCommand):
    help = "Prepare the data folder, then serve the dashboard and run the worker."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="address to listen on")
        serving.add_port_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        serving.serve(options["host"], options["port"], self._print_address)

    def _print_address(self, address: str) -> None:
        behind = f" behind {settings.PUBLIC_URL}/" if settings.PUBLIC_URL else ""
        self.stdout.write(f"teamsui is running at {address}{behind}")
        self.stdout.write(f"GitHub: {settings.GITHUB_HOST.web}. Data: {settings.DATA_DIR}")
        self.stdout.flush()
