"""Runs the checks in order, and stops where one failure would only cause others."""

import time
from collections.abc import Generator, Iterator

from django.conf import settings
from django.views.decorators.debug import sensitive_variables
from msgspec.structs import replace

from dashboard.github.checks import ChecksApi, route_to
from dashboard.github.errors import (
    BadCredentials,
    GitHubError,
    NotFound,
    RateLimited,
    SsoRequired,
    Unavailable,
    said,
)
from dashboard.github.users import Identity
from dashboard.org.model import Org
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey
from dashboard.services import connections, sync
from dashboard.services.diagnosis import comparison, connection, features, sample
from dashboard.services.diagnosis.comparison import (
    Outcome,
    RoleComparer,
    RoleComparison,
    RoleVerdict,
)
from dashboard.services.diagnosis.report import (
    AnonymousRedactor,
    CheckResult,
    Redactor,
    ok,
    problem,
)
from dashboard.services.sync import ProgressCallback

# GitHub's reads can lag a change by seconds.
SECONDS_BEFORE_RECHECK = 3.0
_FAILURES = (GitHubError, connections.SignInRefused, connections.NotAMember)


class DoctorRun:
    """One run of `teamsui doctor`."""

    @sensitive_variables()
    def __init__(
        self, token: str, org_login: str, report: ProgressCallback, *, anonymous: bool
    ) -> None:
        self._token, self._login, self._report = token, org_login, report
        self._host = settings.GITHUB_HOST
        self._route = route_to(self._host)
        self._github = connections.create_client(token)
        self._redactor = (AnonymousRedactor if anonymous else Redactor)(token, self._route.proxy)
        self._redactor.register_names(org_login, self._host.name)
        self._comparer = RoleComparer(ChecksApi(self._github.transport), self._redactor)
        self.compared: list[RoleComparison] = []

    def run_checks(self) -> Iterator[str | CheckResult]:
        """Run the checks, yielding each result as it is known and a heading before each group."""
        yield "Connection and token"
        identity = yield from self._check_token()
        if identity is None:
            return
        subject = "Server"
        try:
            version = self._github.users.server_version()
            yield connection.check_server_version(version)
            allowance = self._github.transport.allowance
            yield connection.check_rate_limit(allowance, enterprise_server=bool(version))
            yield (subject := "Organization")
            yield from self._check_membership()
            subject = "Sync"
            org, pairs = self._sync_and_sample()
        except _FAILURES as error:
            yield self._describe_error(subject, error)
            return
        yield "Features"
        has_scopes = identity.scopes is not None
        yield from features.check_features(org, self._redactor, has_scopes=has_scopes)
        self.compared = self._recheck_differences(self._comparer.compare(org, pairs))
        yield "Roles, compared with GitHub's"
        yield from comparison.report_comparisons(self.compared, self._redactor)
        if self._comparer.interruption:
            yield self._describe_error("Stopped early", self._comparer.interruption)

    def _check_token(self) -> Generator[CheckResult, None, Identity | None]:
        """Check the connection and the token. Return the token's identity, or None on failure."""
        way = self._host, self._route
        try:
            identity = connections.identify_token(self._github, self._token)
        except (Unavailable, NotFound) as error:  # A 404 here means that the host is not GitHub.
            yield from connection.report_unreachable(*way, error, self._redactor)
            return None
        except _FAILURES as error:
            yield from connection.report_connected(*way, self._redactor)
            yield self._describe_error("Token", error)
            return None
        yield from connection.report_connected(*way, self._redactor)
        yield from connection.report_token(self._token, identity, self._redactor)
        return identity

    def _check_membership(self) -> Iterator[CheckResult]:
        """Check that the user is in the organization, and that its policies accept the token."""
        owner = connections.fetch_viewer_membership(self._github, self._login).owner
        name = self._redactor.format_name("organization", self._login)
        yield ok("Membership", f"You are {'an owner' if owner else 'a member'} of {name}.")
        # A policy may let a person see their own membership, and nothing else.
        self._github.orgs.get(self._login)
        yield ok("Policies", "No policy refuses this token or this machine.")

    def _sync_and_sample(
        self, again: list[RoleComparison] | None = None
    ) -> tuple[Org, list[sample.Pair]]:
        """Sync the organization, and return it with the (person, repository) pairs to compare.

        The pairs are a new sample, or those in `again`.
        """

        def choose_pairs(org: Org) -> list[sample.Pair]:
            if again is None:
                return sample.choose_sample(org)
            return [
                (org.people[result.person.id], org.repos[result.repo.id])
                for result in again
                if result.person.id in org.people and result.repo.id in org.repos
            ]

        def wants(org: Org) -> set[DetailKey]:
            each = (needs.for_people_access(org, [p], [repo.id]) for p, repo in choose_pairs(org))
            return sample.find_sample_needs(org) or set().union(*each)

        org = sync.sync_with_token(self._token, self._login, self._report, wants=wants)
        self._redactor.register_org_names(org)
        return org, choose_pairs(org)

    def _recheck_differences(self, results: list[RoleComparison]) -> list[RoleComparison]:
        """Compare the differing roles again, in case they were changing during the first check."""
        mismatches = [result for result in results if result.verdict.outcome is Outcome.DIFFERENT]
        if not mismatches:
            return results
        unconfirmed = RoleVerdict(reason="It differed once, and could not be checked again.")
        second = [replace(result, verdict=unconfirmed) for result in mismatches]
        if not self._comparer.interruption:
            self._report("Checking a difference again", 0)
            time.sleep(SECONDS_BEFORE_RECHECK)
            try:
                second += self._comparer.compare(*self._sync_and_sample(again=mismatches))
            except _FAILURES as error:
                self._comparer.interruption = error
        return list({(r.person.id, r.repo.id): r for r in results + second}.values())

    def _describe_error(self, subject: str, error: Exception) -> CheckResult:
        """Turn an error into a failed check with the heading `subject`, with secrets redacted."""
        text = str(error)
        if isinstance(error, GitHubError):
            self._redactor.register_names(*error.names)
        if isinstance(error, BadCredentials):
            advice = "GitHub does not accept the token. Check it, or make a new one."
            text = said(error.detail) + advice
        elif isinstance(error, SsoRequired) and error.url:
            text += f" The address for that is {error.url}"
        elif isinstance(error, RateLimited):
            subject = "Rate limit"
        return problem(subject, self._redactor.redact(text))
