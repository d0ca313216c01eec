"""What the commands that act with a token share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.management import CommandError
from django.core.management.base import OutputWrapper

from dashboard.exchange.problems import BadFile
from dashboard.forms.sign_in import TokenForm
from dashboard.github.errors import BadCredentials, GitHubError, said
from dashboard.services.accounts import SignInRefused
from dashboard.services.membership import NotAMember
from dashboard.services.reading.calls import Report
from dashboard.services.refreshing import Incomplete


def token() -> str:
    for name in ("GH_TOKEN", "GITHUB_TOKEN"):
        if os.environ.get(name, "").strip():
            form = TokenForm({"token": os.environ[name]})
            if not form.is_valid():
                raise CommandError(f"{name} is not valid. {form.errors['token'][0]}")
            return str(form.cleaned_data["token"])
    raise CommandError(
        "Set GH_TOKEN or GITHUB_TOKEN to a token with the repo and admin:org scopes."
    )


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except BadCredentials as error:
        step = "GitHub does not accept the token. Check it, or make a new one."
        raise CommandError(printable(said(error.detail) + step)) from None
    except (GitHubError, SignInRefused, NotAMember, Incomplete, BadFile) as error:
        raise CommandError("\n".join(map(printable, str(error).splitlines()))) from None


def printable(line: str) -> str:
    """Names come from other people, and must not be able to drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in line)


def progress(stderr: OutputWrapper) -> Report:
    """Writes a line when the activity changes, and at each further tenth."""
    shown = ("", 0)

    def report(activity: str, percent: int) -> None:
        nonlocal shown
        if shown != (activity, percent // 10):
            shown = (activity, percent // 10)
            stderr.write(f"{percent:3}% {activity}", style_func=str)

    return report
