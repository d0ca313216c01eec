"""The exceptions that GitHub calls raise. Each message gives the cause and the next step."""

from datetime import datetime

from msgspec import Struct

# The values of `x-ratelimit-resource` for the limits that edits use.
CORE, GRAPHQL = "core", "graphql"
_UNITS = {CORE: "calls", GRAPHQL: "GraphQL points"}


def said(detail: str) -> str:
    """Quote GitHub's error message as the start of ours, or return "" if there is none."""
    words = " ".join(detail.split()).rstrip(".")
    return f"GitHub said: “{words}.” " if words else ""


class GitHubError(Exception):
    """The base class for failed GitHub calls. `detail` is GitHub's own message, if any."""

    # The call's purpose, such as "list the teams of acme", and the names that appear in it.
    action = ""
    names: tuple[str, ...] = ()

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(message)
        self.detail = detail

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{cause} This happened while trying to {self.action}." if self.action else cause


class Unavailable(GitHubError):
    """GitHub gave no usable response: a timeout, a broken connection, a 5xx or a malformed body."""

    # True if a smaller request might succeed.
    timed_out = False


class BadCredentials(GitHubError):
    pass


class RateLimited(GitHubError):
    """A rate limit was hit. `resource` names the hourly limit, or is empty if all calls are hit."""

    def __init__(self, until: datetime, detail: str = "", resource: str = "") -> None:
        # A lockout after bad credentials also needs a wait, but is not a rate limit.
        cause = "" if "login attempts" in detail else "GitHub's rate limit is used up. "
        super().__init__(f"{said(detail)}{cause}Try again after {until:%H:%M} UTC.", detail)
        self.until = until
        self.resource = resource


class ReserveKept(RateLimited):
    """teamsui skipped a call, to save the rest of the hourly rate limit for more important ones."""

    def __init__(self, until: datetime, remaining: int, resource: str = CORE) -> None:
        super().__init__(until, resource=resource)
        unit = _UNITS.get(resource, f"{resource.replace('_', ' ')} calls")
        purpose = "edits" if resource in _UNITS else "your other tools"
        self.args = (
            f"Only {remaining:,} {unit} are left in your hourly GitHub rate limit, and they are "
            f"reserved for {purpose}. Try again after {until:%H:%M} UTC.",
        )


class SsoRequired(GitHubError):
    def __init__(self, url: str, detail: str = "") -> None:
        super().__init__(
            f"{said(detail)}The organization uses single sign-on, and this token is not authorized "
            "for it. Authorize the token on GitHub, then try again.",
            detail,
        )
        self.url = url


class Refused(GitHubError):
    """GitHub understood the request and refused it, so retrying will not help."""


class Forbidden(Refused):
    pass


class MissingScope(Forbidden):
    pass


class NotFound(Refused):
    """The item does not exist or is hidden from this token. GitHub does not say which."""


class IncompleteReply(Refused):
    """The response omits a field that teamsui needs, which GitHub's API description allows."""


class FieldProblem(Struct, frozen=True):
    field: str
    message: str


class Invalid(Refused):
    def __init__(self, problems: list[FieldProblem], summary: str = "") -> None:
        """Combine `summary` and the problems, since the problems may be only error codes."""
        parts = dict.fromkeys([summary, *(problem.message for problem in problems)])
        detail = " ".join(f"{part.rstrip('.')}." for part in parts if part)
        super().__init__(f"GitHub refused this: {detail}", detail)
        self.problems = problems


class QueryFailed(Refused):
    """A GraphQL response had errors and no data."""
