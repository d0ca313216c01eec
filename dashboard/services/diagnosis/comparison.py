"""Compares the roles that teamsui computes with the roles that GitHub reports."""

from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec import Struct

from dashboard.github.checks import ChecksApi
from dashboard.github.errors import Forbidden, GitHubError, Refused, said
from dashboard.org.model import Org, Person, Repo
from dashboard.services.diagnosis.check_results import CheckResult, CheckStatus
from dashboard.services.diagnosis.redaction import Redactor
from dashboard.services.diagnosis.sample import AccessCase, Pair, classify_access
from dashboard.services.diagnosis.verdicts import (
    ComparisonOutcome,
    RoleVerdict,
    build_skipped_verdict,
    compare_role,
)

STOPPED = "The check stopped early."


class RoleComparison(Struct, frozen=True):
    """The result of comparing one person's role on one repository."""

    person: Person
    repo: Repo
    cases: list[AccessCase]
    verdict: RoleVerdict

    @property
    def key(self) -> tuple[int, int]:
        return self.person.id, self.repo.id


class RoleComparer:
    def __init__(self, checks: ChecksApi, naming: Redactor) -> None:
        self._checks = checks
        self._naming = naming
        # An outage, a rate limit or the like, after which GitHub is not asked again.
        self.interruption: Exception | None = None
        self._forbidden_repos: dict[int, RoleVerdict] = {}

    def compare(self, org: Org, pairs: Sequence[Pair]) -> list[RoleComparison]:
        """Ask GitHub for each person's role on each repository, and compare it with teamsui's."""
        return [
            RoleComparison(*pair, classify_access(org, *pair), self._compare_pair(org, *pair))
            for pair in pairs
        ]

    def _compare_pair(self, org: Org, person: Person, repo: Repo) -> RoleVerdict:
        if self.interruption:
            return build_skipped_verdict(STOPPED)
        if repo.id in self._forbidden_repos:
            return self._forbidden_repos[repo.id]
        try:
            answer = self._checks.permission(org.login, repo.name, person.login)
        except Refused as error:
            words = self._naming.quote(said(error.detail).strip())
            verdict = build_skipped_verdict(words or "GitHub refused, and gave no reason.")
            if isinstance(error, Forbidden):
                self._forbidden_repos[repo.id] = verdict
            return verdict
        except GitHubError as error:
            self.interruption = error
            return build_skipped_verdict(STOPPED)
        return compare_role(org, person, repo, answer)


def report_comparisons(
    results: Sequence[RoleComparison], naming: Redactor
) -> Iterator[CheckResult]:
    """Yield report lines: a total for each kind of access, then skipped and differing pairs."""
    for case in AccessCase:
        yield _summarize_case(case, [result.verdict for result in results if case in result.cases])
    for reason, count in Counter(result.verdict.reason for result in results).items():
        if reason:
            yield CheckResult(
                CheckStatus.UNKNOWN, "Not compared", f"{count} of {len(results)}. {reason}"
            )
    for result in results:
        if (verdict := result.verdict).outcome is ComparisonOutcome.DIFFERS:
            yield CheckResult(
                CheckStatus.PROBLEM,
                "Difference",
                f"{naming.pair(result.person, result.repo)} ({', '.join(result.cases).lower()}): "
                f"teamsui says {naming.role(verdict.ours)}, GitHub says "
                f"{naming.role(verdict.theirs)}.",
            )


def summarize_comparisons(results: Sequence[RoleComparison]) -> str:
    """Return the report's closing sentence, which counts matching and differing roles."""
    counts = Counter(result.verdict.outcome for result in results)
    if counts[ComparisonOutcome.NOT_COMPARED] == len(results):
        return "No role was compared with GitHub's, so the roles teamsui shows are unchecked."
    step = " Trust GitHub's role, and please report this with the output of --anonymous."
    return f"Roles: {_format_counts(counts)}.{step if counts[ComparisonOutcome.DIFFERS] else ''}"


def _summarize_case(case: AccessCase, verdicts: list[RoleVerdict]) -> CheckResult:
    if not verdicts:
        return CheckResult(CheckStatus.UNKNOWN, case, "Not compared: no example found.")
    counts = Counter(verdict.outcome for verdict in verdicts)
    status = CheckStatus.UNKNOWN if counts[ComparisonOutcome.NOT_COMPARED] else CheckStatus.OK
    return CheckResult(
        CheckStatus.PROBLEM if counts[ComparisonOutcome.DIFFERS] else status,
        case,
        f"{_format_counts(counts)}.",
    )


def _format_counts(counts: Counter[ComparisonOutcome]) -> str:
    words = {
        ComparisonOutcome.AGREES: "the same",
        ComparisonOutcome.DIFFERS: "different",
        ComparisonOutcome.NOT_COMPARED: "not compared",
    }
    return ", ".join(f"{counts[key]} {word}" for key, word in words.items() if counts[key])
