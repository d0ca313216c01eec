"""Checks of the connection to GitHub: address, TLS, proxy, server version and rate limit."""

import re
from collections.abc import Iterator
from datetime import UTC, timedelta

from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from dashboard.github.checks import Route
from dashboard.github.hosts import Host
from dashboard.github.replies import Allowance
from dashboard.github.users import Identity
from dashboard.org.wording import format_utc
from dashboard.services.diagnosis.report import CheckResult, Redactor, limited, ok, problem, unknown

OLDEST_SERVER = (3, 14)
LOW_SHARE = 0.2
TOKEN_KINDS = {
    "ghp_": "A classic token",
    "github_pat_": "A fine-grained token",
    "gho_": "An OAuth app's token",
    "ghu_": "A GitHub App's token",
}
WANTED_SCOPES = ("repo", "admin:org")
SOON = timedelta(days=7)


def report_connected(host: Host, route: Route, redactor: Redactor) -> Iterator[CheckResult]:
    """Yield the address, TLS and proxy results for a connection that worked."""
    yield ok("Address", f"{redactor.format_name('host', host.rest)} answers.")
    if host.rest.startswith("https:"):
        yield ok("TLS", f"Verified against {_describe_trusted_cas(route, redactor)}.")
    else:
        yield limited("TLS", "None: plain http, which stays on this machine.")
    yield ok("Proxy", _describe_proxy(route, redactor))


def report_unreachable(
    host: Host, route: Route, error: Exception, redactor: Redactor
) -> Iterator[CheckResult]:
    """Yield the address, TLS and proxy results for a connection that failed."""
    address = redactor.format_name("host", host.rest)
    failure = f"No usable answer from {address}. {redactor.redact(error)}"
    yield problem("Address", f"{failure} The address comes from TEAMSUI_GITHUB_URL.")
    if host.rest.startswith("https:"):
        yield unknown("TLS", f"Set to trust {_describe_trusted_cas(route, redactor)}.")
    yield unknown(
        "Proxy", f"{_describe_proxy(route, redactor)} TEAMSUI_PROXY or https_proxy sets one."
    )


def check_server_version(version: str) -> CheckResult:
    """Check that the GitHub Enterprise Server version is supported. It is "" if GitHub hosts it."""
    if not version:
        return ok("Server", "Hosted by GitHub, so always current.")
    needed = "teamsui needs {}.{} or later.".format(*OLDEST_SERVER)
    if not (release := re.match(r"(\d+)\.(\d+)(\.\d+)?", version)):
        return unknown("Server", f"It did not give its version. {needed}")
    found = f"Enterprise Server {release[0]}."
    if (int(release[1]), int(release[2])) < OLDEST_SERVER:
        return problem("Server", f"{found} {needed} Ask whoever runs it to upgrade.")
    return ok("Server", found)


def check_rate_limit(allowance: Allowance | None, *, enterprise_server: bool) -> CheckResult:
    """Check how much of the REST rate limit is left."""
    if allowance is None and enterprise_server:
        return ok("Rate limit", "None reported, as is usual on Enterprise Server.")
    if allowance is None:
        return unknown("Rate limit", "None reported. A proxy may drop the headers.")
    left = f"{allowance.remaining:,} of {allowance.limit:,} REST calls are left."
    if allowance.remaining < allowance.limit * LOW_SHARE:
        step = "teamsui stops loading some data when the limit is this low. Try again in an hour."
        return limited("Rate limit", f"{left} {step}")
    return ok("Rate limit", left)


def _describe_trusted_cas(route: Route, redactor: Redactor) -> str:
    """Say which certificate authorities verify the connection: a CA file, or the public ones."""
    path = route.ca_bundle
    return redactor.format_name("CA file", path) if path else "the public authorities"


def _describe_proxy(route: Route, redactor: Redactor) -> str:
    """Say which proxy the connection goes through, without its username and password."""
    if not route.proxy:
        return "None."
    credentials, _, address = route.proxy.split("://", 1)[-1].rpartition("@")
    signed_in = ", with a username and password" if credentials else ""
    return f"Through {redactor.format_name('proxy', address.rstrip('/'))}{signed_in}."


@sensitive_variables()
def report_token(token: str, identity: Identity, redactor: Redactor) -> Iterator[CheckResult]:
    """Yield the type, scopes and expiry results for a token that GitHub accepted."""
    kinds = (kind for prefix, kind in TOKEN_KINDS.items() if token.startswith(prefix))
    username = redactor.format_name("person", identity.person.login)
    yield ok("Token", f"{next(kinds, 'A token')}, for {username}.")
    yield _check_scopes(identity.scopes, from_an_app=token.startswith("gho_"))
    yield _check_expiry(identity)


def _check_scopes(scopes: frozenset[str] | None, *, from_an_app: bool) -> CheckResult:
    """Check that a token has the repo and admin:org scopes, and say how to add missing ones."""
    if scopes is None:
        return unknown(
            "Scopes",
            "GitHub does not list this token's permissions. The features below show their effect.",
        )
    held = f"{', '.join(sorted(scopes))}."
    if not (missing := [scope for scope in WANTED_SCOPES if scope not in scopes]):
        return ok("Scopes", held)
    step = f"For every feature, add {' and '.join(missing)}"
    how = f": if the token is gh's, `gh auth refresh -s {','.join(missing)}`" if from_an_app else ""
    return limited("Scopes", f"{held} {step}{how or ' on GitHub'}.")


def _check_expiry(identity: Identity) -> CheckResult:
    """Report when a token expires, with a warning if that is within a week."""
    if identity.expires_at is None:
        return ok("Expiration", "GitHub reports no expiration.")
    ends = f"{format_utc(identity.expires_at.astimezone(UTC))}."
    if identity.expires_at < timezone.now() + SOON:
        return limited("Expiration", f"{ends} That is soon: regenerate it on GitHub.")
    return ok("Expiration", ends)
