"""Everything that can go wrong in a call. Each message names the cause and the next step."""

from datetime import datetime

from msgspec import Struct


def said(detail: str) -> str:
    """GitHub's own words, to go before ours. Nothing, if it gave none."""
    words = " ".join(detail.split()).rstrip(".")
    return f"GitHub said: “{words}.” " if words else ""


class GitHubError(Exception):
    """`detail` is GitHub's own wording, when it gave any."""

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(message)
        self.detail = detail


class Unavailable(GitHubError):
    """No usable answer: a time-out, a broken connection, a 5xx or a reply that makes no sense."""

    # Whether asking for less might help.
    timed_out = False


class BadCredentials(GitHubError):
    pass


class RateLimited(GitHubError):
    def __init__(self, until: datetime, detail: str = "") -> None:
        # A lock-out after bad credentials is waited out in the same way, but is no rate limit.
        cause = "" if "login attempts" in detail else "GitHub's rate limit is used up. "
        super().__init__(f"{said(detail)}{cause}Try again after {until:%H:%M} UTC.", detail)
        self.until = until


class ReserveKept(RateLimited):
    """Not GitHub's refusal but our own."""

    def __init__(self, until: datetime, remaining: int) -> None:
        super().__init__(until)
        self.args = (
            f"Only {remaining:,} calls are left of your hourly limit at GitHub, and they are kept "
            f"for edits. Try again after {until:%H:%M} UTC.",
        )


class SsoRequired(GitHubError):
    def __init__(self, url: str, detail: str = "") -> None:
        super().__init__(
            f"{said(detail)}The organisation uses single sign-on, and this token is not authorised "
            "for it. Authorise the token on GitHub, then try again.",
            detail,
        )
        self.url = url


class Refused(GitHubError):
    """GitHub understood the request and said no, so repeating it will not help."""


class Forbidden(Refused):
    pass


class MissingScope(Forbidden):
    pass


class NotFound(Refused):
    """Gone, or hidden from this token: GitHub does not say which."""


class FieldProblem(Struct, frozen=True):
    field: str
    message: str


class Invalid(Refused):
    def __init__(self, problems: list[FieldProblem], summary: str = "") -> None:
        """The reason can be in `summary` alone, with bare codes for problems."""
        parts = dict.fromkeys([summary, *(problem.message for problem in problems)])
        detail = " ".join(f"{part.rstrip('.')}." for part in parts if part)
        super().__init__(f"GitHub refused this: {detail}", detail)
        self.problems = problems


class QueryFailed(Refused):
    """A GraphQL reply with errors and no data."""
