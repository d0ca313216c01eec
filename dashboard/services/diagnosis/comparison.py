"""Compares the roles that teamsui computes with the roles that GitHub reports."""

from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec import Struct

from dashboard.github.checks import ChecksApi
from dashboard.github.errors import Forbidden, GitHubError, Refused, said
from dashboard.org.model import Org, Person, Repo
from dashboard.services.diagnosis.findings import Finding, Status
from dashboard.services.diagnosis.naming import Naming
from dashboard.services.diagnosis.sample import Case, Pair, cases_of
from dashboard.services.diagnosis.verdicts import Outcome, Verdict, judge, not_compared

STOPPED = "The check stopped early."


class Compared(Struct, frozen=True):
    """The result of comparing one person's role on one repository."""

    person: Person
    repo: Repo
    cases: list[Case]
    verdict: Verdict

    @property
    def key(self) -> tuple[int, int]:
        return self.person.id, self.repo.id


class Comparer:
    def __init__(self, checks: ChecksApi, naming: Naming) -> None:
        self._checks = checks
        self._naming = naming
        # An outage, a rate limit or the like, after which GitHub is not asked again.
        self.interruption: Exception | None = None
        self._forbidden_repos: dict[int, Verdict] = {}

    def compare(self, org: Org, pairs: Sequence[Pair]) -> list[Compared]:
        """Ask GitHub for each person's role on each repository, and compare it with teamsui's."""
        return [
            Compared(*pair, cases_of(org, *pair), self._compare_pair(org, *pair)) for pair in pairs
        ]

    def _compare_pair(self, org: Org, person: Person, repo: Repo) -> Verdict:
        if self.interruption:
            return not_compared(STOPPED)
        if repo.id in self._forbidden_repos:
            return self._forbidden_repos[repo.id]
        try:
            answer = self._checks.permission(org.login, repo.name, person.login)
        except Refused as error:
            words = self._naming.quote(said(error.detail).strip())
            verdict = not_compared(words or "GitHub refused, and gave no reason.")
            if isinstance(error, Forbidden):
                self._forbidden_repos[repo.id] = verdict
            return verdict
        except GitHubError as error:
            self.interruption = error
            return not_compared(STOPPED)
        return judge(org, person, repo, answer)


def findings(results: Sequence[Compared], naming: Naming) -> Iterator[Finding]:
    """Yield report lines: a total for each kind of access, then skipped and differing pairs."""
    for case in Case:
        yield _summarize_case(case, [result.verdict for result in results if case in result.cases])
    for reason, count in Counter(result.verdict.reason for result in results).items():
        if reason:
            yield Finding(Status.UNKNOWN, "Not compared", f"{count} of {len(results)}. {reason}")
    for result in results:
        if (verdict := result.verdict).outcome is Outcome.DIFFERS:
            yield Finding(
                Status.PROBLEM,
                "Difference",
                f"{naming.pair(result.person, result.repo)} ({', '.join(result.cases).lower()}): "
                f"teamsui says {naming.role(verdict.ours)}, GitHub says "
                f"{naming.role(verdict.theirs)}.",
            )


def summary(results: Sequence[Compared]) -> str:
    """Return the report's closing sentence, which counts matching and differing roles."""
    counts = Counter(result.verdict.outcome for result in results)
    if counts[Outcome.NOT_COMPARED] == len(results):
        return "No role was compared with GitHub's, so the roles teamsui shows are unchecked."
    step = " Trust GitHub's role, and please report this with the output of --anonymous."
    return f"Roles: {_format_counts(counts)}.{step if counts[Outcome.DIFFERS] else ''}"


def _summarize_case(case: Case, verdicts: list[Verdict]) -> Finding:
    if not verdicts:
        return Finding(Status.UNKNOWN, case, "Not compared: no example found.")
    counts = Counter(verdict.outcome for verdict in verdicts)
    status = Status.UNKNOWN if counts[Outcome.NOT_COMPARED] else Status.OK
    return Finding(
        Status.PROBLEM if counts[Outcome.DIFFERS] else status, case, f"{_format_counts(counts)}."
    )


def _format_counts(counts: Counter[Outcome]) -> str:
    words = {
        Outcome.AGREES: "the same",
        Outcome.DIFFERS: "different",
        Outcome.NOT_COMPARED: "not compared",
    }
    return ", ".join(f"{counts[key]} {word}" for key, word in words.items() if counts[key])
