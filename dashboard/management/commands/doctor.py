import platform
import textwrap
from importlib.metadata import version
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.management import terminal
from dashboard.services import diagnosis
from dashboard.services.diagnosis import CheckResult, CheckStatus, DoctorRun

WIDTH = 100


class Command(terminal.OrgCommand):
    help = (
        "Check the connection and token, and compare the roles teamsui shows with GitHub's. "
        "Writes nothing, and exits with 1 on a problem."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--anonymous", action="store_true", help="leave out every name, for a bug report"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        anonymous = options["anonymous"]
        token = terminal.get_token(name_the_host=not anonymous)
        run = DoctorRun(token, options["org"], self.print_progress, anonymous=anonymous)
        self.stdout.write(f"teamsui {version('teamsui')} on Python {platform.python_version()}")
        failed = False
        for result in run.run_checks():
            if isinstance(result, CheckResult):
                failed |= result.status is CheckStatus.PROBLEM
                self.stdout.write(_format_check(result))
            else:
                self.stdout.write(f"\n{result}")
            self.stdout.flush()
        summary = diagnosis.summarize_comparisons(run.compared)
        self.stdout.write(f"\n{summary}{'' if failed else ' No problem found.'}")
        self.stdout.flush()
        if failed:
            raise CommandError("Some checks failed. See the lines marked PROBLEM.")


def _format_check(result: CheckResult) -> str:
    """Format the result of one check in three columns, wrapped for the terminal."""
    start = f"  {result.status:8} {result.subject:21} "
    return textwrap.fill(
        terminal.strip_control_characters(result.text),
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,  # An address must stay whole to be opened.
        break_on_hyphens=False,
    )
