import platform
import textwrap
from importlib.metadata import version
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.management import terminal
from dashboard.management.base import ORG_HELP, TeamsuiCommand
from dashboard.services import diagnosis
from dashboard.services.diagnosis import CheckResult, CheckStatus, DoctorRun

WIDTH = 100


class Command(TeamsuiCommand):
    help = (
        "Check the connection and token, and compare the roles teamsui shows with GitHub's. "
        "Writes nothing, and exits with 1 on a problem."
    )
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("org", help=ORG_HELP)
        parser.add_argument(
            "--anonymous", action="store_true", help="leave out every name, for a bug report"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        anonymous = options["anonymous"]
        examination = DoctorRun(
            terminal.get_token(name_the_host=not anonymous),
            options["org"],
            terminal.make_progress_reporter(self.stderr),
            anonymous=anonymous,
        )
        self.stdout.write(f"teamsui {version('teamsui')} on Python {platform.python_version()}")
        failed = False
        for step in examination.steps():
            if isinstance(step, CheckResult):
                failed |= step.status is CheckStatus.PROBLEM
                self.stdout.write(_format_check(step))
            else:
                self.stdout.write(f"\n{step}")
            self.stdout.flush()
        summary = diagnosis.summarize_comparisons(examination.compared)
        self.stdout.write(f"\n{summary}{'' if failed else ' No problem found.'}")
        self.stdout.flush()
        if failed:
            raise CommandError("Some checks failed. See the lines marked PROBLEM.")


def _format_check(finding: CheckResult) -> str:
    start = f"  {finding.status:8} {finding.subject:21} "
    return textwrap.fill(
        terminal.strip_control_characters(finding.text),
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,  # An address must stay whole to be opened.
        break_on_hyphens=False,
    )
