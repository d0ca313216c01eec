"""What the commands share: their base classes, the GitHub token, errors and progress."""

import os
import shutil
import subprocess
import sys
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser

from dashboard.exchange.problems import BadFile
from dashboard.forms.filters import BadFilter
from dashboard.forms.sign_in import TokenForm
from dashboard.github.errors import BadCredentials, GitHubError, said
from dashboard.services.connections import NotAMember, SignInRefused
from dashboard.services.history import NoHistory, NotAnOwner
from dashboard.services.snapshots import SyncIncomplete
from teamsui.encoding import decode_os_text

NO_TOKEN = "Set GH_TOKEN or GITHUB_TOKEN to a token with the repo and admin:org scopes."
TOKEN_VARIABLES = ("GH_TOKEN", "GITHUB_TOKEN")
SERVER_TOKEN_VARIABLES = ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN")
# Long enough to unlock a keychain.
SECONDS_FOR_GH = 30
# These are printed without a traceback.
EXPECTED_ERRORS = (
    GitHubError,
    SignInRefused,
    NotAMember,
    SyncIncomplete,
    BadFile,
    BadFilter,
    NoHistory,
    NotAnOwner,
)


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


class OrgCommand(TeamsuiCommand):
    """A command that works on one organization. Expected errors print no traceback."""

    requires_system_checks = []
    _last_progress = ("", 0)

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("org", help="the organization's name, as in its GitHub URL")

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except BadCredentials as error:
            source = f"in {name}" if (name := _find_token_variable()) else "from gh"
            advice = f"GitHub does not accept the token {source}. Check it, or make a new one."
            raise CommandError(strip_control_characters(said(error.detail) + advice)) from None
        except EXPECTED_ERRORS as error:
            lines = map(strip_control_characters, str(error).splitlines())
            raise CommandError("\n".join(lines)) from None

    def print_progress(self, activity: str, percent: int) -> None:
        """Print progress to standard error when the activity changes, and at every 10%."""
        if self._last_progress != (activity, percent // 10):
            self._last_progress = (activity, percent // 10)
            self.stderr.write(f"{percent:3}% {activity}", style_func=str)


def get_token(*, name_the_host: bool = True) -> str:
    """Return the GitHub token from the environment, or else from the gh CLI.

    With `name_the_host` false, messages leave out the host name.
    """
    if name := _find_token_variable():
        return _validate_token(os.environ[name], name)
    advice = NO_TOKEN
    if settings.GITHUB_HOST.may_be_enterprise_server:
        advice += " On Enterprise Server, GH_ENTERPRISE_TOKEN works too, and is used first."
    if not (gh := shutil.which("gh")):
        raise CommandError(advice)
    host = settings.GITHUB_HOST.name
    option = f"--hostname {host if name_the_host else 'HOST'}"
    if not (printed := _get_token_from_gh(gh, host)):
        raise CommandError(f"{advice} Or run `gh auth login {option}`: gh gave no token.")
    found = _validate_token(printed, "The token from gh")
    print(f"Using the token from `gh auth token {option}`.", file=sys.stderr)
    return found


def _find_token_variable() -> str | None:
    """Return the name of the environment variable that holds the token for the configured host.

    As in gh, the enterprise variables are for Enterprise Server alone, and not for GHE.com. Unlike
    gh, a Server falls back to the other two.
    """
    first = SERVER_TOKEN_VARIABLES if settings.GITHUB_HOST.may_be_enterprise_server else ()
    return next((n for n in (*first, *TOKEN_VARIABLES) if os.environ.get(n, "").strip()), None)


def _get_token_from_gh(gh: str, host: str) -> str:
    """Return the output of `gh auth token`, or "" if it fails."""
    # Older versions of gh take GHE.com for a Server, and would hand back a Server's token.
    variables = {k: v for k, v in os.environ.items() if k not in SERVER_TOKEN_VARIABLES}
    try:
        return subprocess.run(
            [gh, "auth", "token", "--hostname", host],
            stdin=subprocess.DEVNULL,  # Ours may hold the answer to apply's question.
            env=variables,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=SECONDS_FOR_GH,
            check=True,
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def _validate_token(text: str, source: str) -> str:
    """Return the token in `text`, or raise CommandError naming its `source` if it is malformed."""
    form = TokenForm({"token": text})
    if not form.is_valid():
        raise CommandError(f"{source} is not valid. {form.errors['token'][0]}")
    return str(form.cleaned_data["token"])


def strip_control_characters(line: str) -> str:
    """Replace control characters with spaces, so that untrusted names cannot inject escapes."""
    return "".join(character if character.isprintable() else " " for character in line)
