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
from dashboard.services.diagnosis.check_results import CheckResult, CheckStatus
from dashboard.services.diagnosis.comparison import RoleComparer, RoleComparison
from dashboard.services.diagnosis.redaction import AnonymousRedactor, Redactor
from dashboard.services.diagnosis.verdicts import ComparisonOutcome, build_skipped_verdict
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
        self._naming = (AnonymousRedactor if anonymous else Redactor)(token, self._route.proxy)
        self._naming.learn(org_login, self._host.name)
        self._comparer = RoleComparer(ChecksApi(self._github.transport), self._naming)
        self.compared: list[RoleComparison] = []

    def steps(self) -> Iterator[str | CheckResult]:
        """Run the checks, yielding each result as it is known and a heading before each group."""
        yield "Connection and token"
        identity = yield from self._check_token()
        if identity is None:
            return
        subject = "Server"
        try:
            yield from self._check_server()
            yield (subject := "Organization")
            yield from self._check_membership()
            subject = "Sync"
            org, pairs = self._sync_and_sample()
        except _FAILURES as error:
            yield self._describe_error(subject, error)
            return
        yield "Features"
        yield from features.check_features(org, self._naming, scoped=identity.scopes is not None)
        self.compared = self._recheck_differences(self._comparer.compare(org, pairs))
        yield "Roles, compared with GitHub's"
        yield from comparison.report_comparisons(self.compared, self._naming)
        if self._comparer.interruption:
            yield self._describe_error("Stopped early", self._comparer.interruption)

    def _check_token(self) -> Generator[CheckResult, None, Identity | None]:
        """Check the connection and the token. Return the token's identity, or None on failure."""
        way = self._host, self._route
        try:
            identity = connections.identify_token(self._github, self._token)
        except (Unavailable, NotFound) as error:  # A 404 here means that the host is not GitHub.
            yield from connection.report_unreachable(*way, error, self._naming)
            return None
        except _FAILURES as error:
            yield from connection.report_connected(*way, self._naming)
            yield self._describe_error("Token", error)
            return None
        yield from connection.report_connected(*way, self._naming)
        yield from connection.report_token(self._token, identity, self._naming)
        return identity

    def _check_server(self) -> Iterator[CheckResult]:
        version = self._github.users.server_version()
        yield connection.check_server_version(version)
        yield connection.check_rate_limit(
            self._github.transport.allowance, enterprise_server=bool(version)
        )

    def _check_membership(self) -> Iterator[CheckResult]:
        standing = (
            "an owner"
            if connections.fetch_viewer_membership(self._github, self._login).owner
            else "a member"
        )
        name = self._naming.name("organization", self._login)
        yield CheckResult(CheckStatus.OK, "Membership", f"You are {standing} of {name}.")
        # A policy may let a person see their own membership, and nothing else.
        self._github.orgs.get(self._login)
        yield CheckResult(
            CheckStatus.OK, "Policies", "No policy refuses this token or this machine."
        )

    def _sync_and_sample(
        self, again: list[RoleComparison] | None = None
    ) -> tuple[Org, list[sample.Pair]]:
        """Sync the organization, and return it with the (person, repository) pairs to compare.

        The pairs are a new sample, or those in `again`.
        """

        def pairs_in(org: Org) -> list[sample.Pair]:
            return sample.choose_sample(org) if again is None else _find_remaining_pairs(org, again)

        def wants(org: Org) -> set[DetailKey]:
            reach = (
                needs.for_people_access(org, [person], [repo.id]) for person, repo in pairs_in(org)
            )
            return sample.find_sample_needs(org) or set().union(*reach)

        org = sync.sync_with_token(self._token, self._login, self._report, wants=wants)
        self._naming.register_org_names(org)
        return org, pairs_in(org)

    def _recheck_differences(self, results: list[RoleComparison]) -> list[RoleComparison]:
        """Compare the differing roles again, in case they were changing during the first check."""
        mismatches = [
            result for result in results if result.verdict.outcome is ComparisonOutcome.DIFFERS
        ]
        if not mismatches:
            return results
        unconfirmed = build_skipped_verdict("It differed once, and could not be checked again.")
        second = [replace(result, verdict=unconfirmed) for result in mismatches]
        if not self._comparer.interruption:
            self._report("Checking a difference again", 0)
            time.sleep(SECONDS_BEFORE_RECHECK)
            try:
                second += self._comparer.compare(*self._sync_and_sample(again=mismatches))
            except _FAILURES as error:
                self._comparer.interruption = error
        return list({result.key: result for result in results + second}.values())

    def _describe_error(self, subject: str, error: Exception) -> CheckResult:
        """Turn an error into a PROBLEM result, with secrets redacted."""
        text = str(error)
        if isinstance(error, GitHubError):
            self._naming.learn(*error.names)
        if isinstance(error, BadCredentials):
            text = (
                said(error.detail)
                + "GitHub does not accept the token. Check it, or make a new one."
            )
        elif isinstance(error, SsoRequired) and error.url:
            text += f" The address for that is {error.url}"
        elif isinstance(error, RateLimited):
            subject = "Rate limit"
        return CheckResult(CheckStatus.PROBLEM, subject, self._naming.quote(text))


def _find_remaining_pairs(org: Org, results: list[RoleComparison]) -> list[sample.Pair]:
    return [
        (org.people[result.person.id], org.repos[result.repo.id])
        for result in results
        if result.person.id in org.people and result.repo.id in org.repos
    ]
