from argparse import ArgumentTypeError
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser

from dashboard.demo.orgfile import OrgFileError, load_org_file
from dashboard.demo.personas import pick_personas
from dashboard.demo.sample import fill_audit_log, sample_activity, sample_world
from dashboard.demo.server import Simulator
from dashboard.github.hosts import Host
from dashboard.management import demo_activity, serving
from dashboard.management.terminal import TeamsuiCommand

SCOPES = ("repo", "admin:org", "project", "read:audit_log")
# GitHub ends any call that takes longer.
MAX_LATENCY_SECONDS = 10


def parse_latency(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (seconds := float(text)) <= MAX_LATENCY_SECONDS:
            return seconds
    raise ArgumentTypeError(
        f"give a number of seconds from 0 to {MAX_LATENCY_SECONDS}, such as 0.4"
    )


class Command(TeamsuiCommand):
    help = "Serve the dashboard on a simulated GitHub, with throwaway data."

    def add_arguments(self, parser: CommandParser) -> None:
        serving.add_port_argument(parser)
        parser.add_argument("--org-file", type=Path, help="an organization to load, as JSON")
        parser.add_argument(
            "--latency",
            type=parse_latency,
            default=0.0,
            metavar="SECONDS",
            help="how long each call to the simulated GitHub takes, such as 0.4; 0 by default",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            world = load_org_file(options["org_file"]) if options["org_file"] else sample_world()
        except OrgFileError as error:
            raise CommandError(str(error)) from None
        with Simulator(world) as simulator:
            settings.GITHUB_HOST = Host.from_url(simulator.url)
            # So that trying the demo does not sign anyone out of a real installation.
            settings.SESSION_COOKIE_NAME = "teamsui_demo_session"
            settings.DEMO_PERSONAS = [
                asdict(persona)
                | {"org": world.login, "token": simulator.token(persona.login, scopes=SCOPES)}
                for persona in pick_personas(world)
            ]
            settings.REQUESTS = True
            if not options["org_file"]:
                fill_audit_log(world)
                serving.prepare_database()
                owner = settings.DEMO_PERSONAS[0]
                demo_activity.create_sample_activity(owner["token"], world.login, sample_activity())
            # Set last, so that creating the sample data is not slowed.
            simulator.latency = options["latency"]
            serving.serve("127.0.0.1", options["port"], self._print_address)

    def _print_address(self, address: str) -> None:
        self.stdout.write(f"The teamsui demo is running at {address}")
        self.stdout.write("GitHub is simulated, and nothing is kept. Press Ctrl+C to stop.")
        self.stdout.flush()
