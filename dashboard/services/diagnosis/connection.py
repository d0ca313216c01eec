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
from dashboard.services.diagnosis.check_results import CheckResult, CheckStatus
from dashboard.services.diagnosis.redaction import Redactor

OLDEST_SERVER = (3, 14)
LOW_SHARE = 0.2


KINDS = {
    "ghp_": "A classic token",
    "github_pat_": "A fine-grained token",
    "gho_": "An OAuth app's token",
    "ghu_": "A GitHub App's token",
}
WANTED_SCOPES = ("repo", "admin:org")
SOON = timedelta(days=7)


def report_connected(host: Host, route: Route, naming: Redactor) -> Iterator[CheckResult]:
    """Yield the address, TLS and proxy results for a connection that worked."""
    yield CheckResult(CheckStatus.OK, "Address", f"{naming.name('host', host.rest)} answers.")
    if host.rest.startswith("https:"):
        yield CheckResult(
            CheckStatus.OK,
            "TLS",
            f"Verified against {_describe_certificate_authorities(route, naming)}.",
        )
    else:
        yield CheckResult(
            CheckStatus.LIMITED, "TLS", "None: plain http, which stays on this machine."
        )
    yield CheckResult(CheckStatus.OK, "Proxy", _describe_proxy(route, naming))


def report_unreachable(
    host: Host, route: Route, error: Exception, naming: Redactor
) -> Iterator[CheckResult]:
    """Yield the address, TLS and proxy results for a connection that failed."""
    yield CheckResult(
        CheckStatus.PROBLEM,
        "Address",
        f"No usable answer from {naming.name('host', host.rest)}. {naming.quote(error)} "
        "The address comes from TEAMSUI_GITHUB_URL.",
    )
    if host.rest.startswith("https:"):
        yield CheckResult(
            CheckStatus.UNKNOWN,
            "TLS",
            f"Set to trust {_describe_certificate_authorities(route, naming)}.",
        )
    yield CheckResult(
        CheckStatus.UNKNOWN,
        "Proxy",
        f"{_describe_proxy(route, naming)} TEAMSUI_PROXY or https_proxy sets one.",
    )


def check_server_version(version: str) -> CheckResult:
    """Check that the GitHub Enterprise Server version is supported. It is "" if GitHub hosts it."""
    if not version:
        return CheckResult(CheckStatus.OK, "Server", "Hosted by GitHub, so always current.")
    needed = "teamsui needs {}.{} or later.".format(*OLDEST_SERVER)
    if not (release := re.match(r"(\d+)\.(\d+)(\.\d+)?", version)):
        return CheckResult(CheckStatus.UNKNOWN, "Server", f"It did not give its version. {needed}")
    found = f"Enterprise Server {release[0]}."
    if (int(release[1]), int(release[2])) < OLDEST_SERVER:
        return CheckResult(
            CheckStatus.PROBLEM, "Server", f"{found} {needed} Ask whoever runs it to upgrade."
        )
    return CheckResult(CheckStatus.OK, "Server", found)


def check_rate_limit(allowance: Allowance | None, *, enterprise_server: bool) -> CheckResult:
    """Check how much of the REST rate limit is left."""
    if allowance is None and enterprise_server:
        return CheckResult(
            CheckStatus.OK, "Rate limit", "None reported, as is usual on Enterprise Server."
        )
    if allowance is None:
        return CheckResult(
            CheckStatus.UNKNOWN, "Rate limit", "None reported. A proxy may drop the headers."
        )
    left = f"{allowance.remaining:,} of {allowance.limit:,} REST calls are left."
    if allowance.remaining < allowance.limit * LOW_SHARE:
        step = "teamsui stops loading some data when the limit is this low. Try again in an hour."
        return CheckResult(CheckStatus.LIMITED, "Rate limit", f"{left} {step}")
    return CheckResult(CheckStatus.OK, "Rate limit", left)


def _describe_certificate_authorities(route: Route, naming: Redactor) -> str:
    return naming.name("CA file", route.ca_bundle) if route.ca_bundle else "the public authorities"


def _describe_proxy(route: Route, naming: Redactor) -> str:
    if not route.proxy:
        return "None."
    credentials, _, address = route.proxy.split("://", 1)[-1].rpartition("@")
    signed_in = ", with a username and password" if credentials else ""
    return f"Through {naming.name('proxy', address.rstrip('/'))}{signed_in}."


@sensitive_variables()
def report_token(token: str, identity: Identity, naming: Redactor) -> Iterator[CheckResult]:
    """Yield the type, scopes and expiry results for a token that GitHub accepted."""
    kind = next((kind for prefix, kind in KINDS.items() if token.startswith(prefix)), "A token")
    yield CheckResult(
        CheckStatus.OK, "Token", f"{kind}, for {naming.name('person', identity.person.login)}."
    )
    yield _check_scopes(identity.scopes, from_an_app=token.startswith("gho_"))
    yield _check_expiry(identity)


def _check_scopes(scopes: frozenset[str] | None, *, from_an_app: bool) -> CheckResult:
    if scopes is None:
        text = (
            "GitHub does not list this token's permissions. The features below show their effect."
        )
        return CheckResult(CheckStatus.UNKNOWN, "Scopes", text)
    held = f"{', '.join(sorted(scopes))}."
    if not (missing := [scope for scope in WANTED_SCOPES if scope not in scopes]):
        return CheckResult(CheckStatus.OK, "Scopes", held)
    step = f"For every feature, add {' and '.join(missing)}"
    how = f": if the token is gh's, `gh auth refresh -s {','.join(missing)}`" if from_an_app else ""
    return CheckResult(CheckStatus.LIMITED, "Scopes", f"{held} {step}{how or ' on GitHub'}.")


def _check_expiry(identity: Identity) -> CheckResult:
    if identity.expires_at is None:
        return CheckResult(CheckStatus.OK, "Expiration", "GitHub reports no expiration.")
    ends = f"{format_utc(identity.expires_at.astimezone(UTC))}."
    if identity.expires_at < timezone.now() + SOON:
        return CheckResult(
            CheckStatus.LIMITED, "Expiration", f"{ends} That is soon: regenerate it on GitHub."
        )
    return CheckResult(CheckStatus.OK, "Expiration", ends)
