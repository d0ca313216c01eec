"""Checks of the token's type, scopes and expiry."""

from collections.abc import Iterator
from datetime import UTC, timedelta

from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from dashboard.github.users import Identity
from dashboard.org.wording import format_utc
from dashboard.services.diagnosis.findings import CheckResult, CheckStatus
from dashboard.services.diagnosis.naming import Redactor

KINDS = {
    "ghp_": "A classic token",
    "github_pat_": "A fine-grained token",
    "gho_": "An OAuth app's token",
    "ghu_": "A GitHub App's token",
}
WANTED_SCOPES = ("repo", "admin:org")
SOON = timedelta(days=7)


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
