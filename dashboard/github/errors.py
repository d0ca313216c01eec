"""Everything that can go wrong in a call. Each message names the cause and the next step."""

from datetime import datetime

from msgspec import Struct

# The values of `x-ratelimit-resource` that edits draw on.
CORE, GRAPHQL = "core", "graphql"
_UNITS = {CORE: "calls", GRAPHQL: "GraphQL points"}


def said(detail: str) -> str:
    """GitHub's own words, to go before ours. Nothing, if it gave none."""
    words = " ".join(detail.split()).rstrip(".")
    return f"GitHub said: “{words}.” " if words else ""


class GitHubError(Exception):
    """`detail` is GitHub's own wording, when it gave any."""

    # What the call was to do, such as "list the teams of acme", and the names in those words.
    action = ""
    names: tuple[str, ...] = ()

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(message)
        self.detail = detail

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{cause} This happened while trying to {self.action}." if self.action else cause


class Unavailable(GitHubError):
    """No usable answer: a time-out, a broken connection, a 5xx or a reply that makes no sense."""

    # Whether asking for less might help.
    timed_out = False


class BadCredentials(GitHubError):
    pass


class RateLimited(GitHubError):
    """`resource` names the hourly limit. It is empty for a limit that may stop any call."""

    def __init__(self, until: datetime, detail: str = "", resource: str = "") -> None:
        # A lock-out after bad credentials is waited out in the same way, but is no rate limit.
        cause = "" if "login attempts" in detail else "GitHub's rate limit is used up. "
        super().__init__(f"{said(detail)}{cause}Try again after {until:%H:%M} UTC.", detail)
        self.until = until
        self.resource = resource


class ReserveKept(RateLimited):
    """Not GitHub's refusal but our own."""

    def __init__(self, until: datetime, remaining: int, resource: str = CORE) -> None:
        super().__init__(until, resource=resource)
        unit = _UNITS.get(resource, f"{resource.replace('_', ' ')} calls")
        purpose = "edits" if resource in _UNITS else "your other tools"
        self.args = (
            f"Only {remaining:,} {unit} are left of your hourly limit at GitHub, and they are kept "
            f"for {purpose}. Try again after {until:%H:%M} UTC.",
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


class IncompleteReply(Refused):
    """The reply leaves out a field that the answer depends on, as GitHub's description allows."""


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
