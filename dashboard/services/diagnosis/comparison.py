"""Compares the roles that teamsui computes with GitHub's, allowing for what a token cannot see."""

from collections import Counter
from collections.abc import Iterator, Sequence
from enum import StrEnum

from msgspec import Struct

from dashboard.github.checks import ChecksApi, Permission
from dashboard.github.errors import Forbidden, GitHubError, Refused, said
from dashboard.org.access.access_sources import AccessSource, best_role, list_person_sources
from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import ADMIN, BUILT_IN, READ, WRITE, Role, covers
from dashboard.services.diagnosis.report import CheckResult, Redactor, ok, problem, unknown
from dashboard.services.diagnosis.sample import AccessCase, Pair, classify_access

# GitHub is renaming one built-in level, and its endpoints need not change on the same day.
_RENAMED = {"triage_plus": "moderate"}


class Outcome(StrEnum):
    """Whether GitHub's role matches teamsui's. The value is the report's wording."""

    SAME = "the same"
    DIFFERENT = "different"
    NOT_COMPARED = "not compared"


class RoleVerdict(Struct, frozen=True):
    """Whether teamsui's role for a person on a repository (`ours`) matches GitHub's (`theirs`)."""

    outcome: Outcome = Outcome.NOT_COMPARED
    ours: Role | None = None
    theirs: Role | None = None
    # Why it was not compared. It holds no name.
    reason: str = ""


def compare_role(org: Org, person: Person, repo: Repo, answer: Permission) -> RoleVerdict:
    """Compare the role that GitHub reports for a person on a repository with teamsui's."""
    if answer.person_id not in (None, person.id):
        return RoleVerdict(reason="The username now belongs to someone else.")
    if not answer.exact:
        return RoleVerdict(reason="GitHub did not give the exact role.")
    sources = list_person_sources(org, person, repo)
    ours, theirs = best_role(sources), answer.role
    if _roles_match(sources, repo, theirs):
        return RoleVerdict(Outcome.SAME, ours, theirs)
    if (repo.archived or "archived" in repo.unreported) and theirs == READ and ours:
        return RoleVerdict(reason="On an archived repository GitHub may report any role as read.")
    # What is hidden can only add access, so it never excuses a role that teamsui overstates.
    if theirs and _get_base_strength(theirs) >= _get_base_strength(ours):
        unseen = ", ".join(_list_hidden_sources(org, person, repo, sources, theirs))
        if unseen:
            reason = f"GitHub's role may come from what this token cannot see: {unseen}."
            return RoleVerdict(reason=reason)
    return RoleVerdict(Outcome.DIFFERENT, ours, theirs)


def _roles_match(sources: list[AccessSource], repo: Repo, theirs: Role | None) -> bool:
    """Return whether GitHub's role is what a person's sources of access should give them."""
    ours = best_role(sources)
    if ours is None:  # It takes no grant to read a public or an internal repository.
        return theirs is None or (theirs == READ and repo.visibility != "private")
    # GitHub does not say which it reports of several roles that extend the same level.
    held = [role for source in sources if (role := source.assured) and role.base == ours.base]
    return theirs is not None and _normalize_role_name(theirs) in map(_normalize_role_name, held)


def _get_base_strength(role: Role | None) -> int:
    """Return the rank of the built-in role that a role is or extends, or 0 for no access."""
    return BUILT_IN[role.base].strength if role else 0


def _normalize_role_name(role: Role) -> str:
    """Return a role's name in lowercase, and by its new name if GitHub is renaming it."""
    return _RENAMED.get(role.name, role.name).casefold()


def _list_hidden_sources(
    org: Org, person: Person, repo: Repo, sources: list[AccessSource], theirs: Role
) -> list[str]:
    """List the sources of access, hidden from this token, that could explain GitHub's role."""
    member = not person.outside
    teams = [above for team in org.teams_of(person.id) for above in org.lineage(team)]
    unnamed = any(not team.roles_named and repo.id in (team.grants or ()) for team in teams)
    hidden = {
        "secret teams": member and not org.viewer.owner,
        "the base permission": (
            member and org.base_permission is None and theirs in (READ, WRITE, ADMIN)
        ),
        "organization roles": member and not org.org_roles_known and theirs.built_in,
        "the repository's visibility": theirs == READ and "visibility" in repo.unreported,
        "direct access": repo.collaborators is None,
        "a team's members": member and any(team.roster is None for team in org.teams.values()),
        "a team's permissions": any(team.grants is None for team in teams),
        "custom role names": unnamed and not theirs.built_in,
        # Only an upper limit is known, and any custom role that extends it could be the real one.
        "a role hidden by a higher one": any(
            not p.grant.exact and covers(p.grant.role, BUILT_IN[theirs.base]) for p in sources
        ),
    }
    return [source for source, possible in hidden.items() if possible]


STOPPED = RoleVerdict(reason="The check stopped early.")


class RoleComparison(Struct, frozen=True):
    """The result of comparing one person's role on one repository."""

    person: Person
    repo: Repo
    cases: list[AccessCase]
    verdict: RoleVerdict


class RoleComparer:
    """Asks GitHub for people's roles on repositories, and compares them with teamsui's."""

    def __init__(self, checks: ChecksApi, redactor: Redactor) -> None:
        self._checks = checks
        self._redactor = redactor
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
        """Ask GitHub for one person's role on one repository, unless it has stopped answering."""
        if self.interruption:
            return STOPPED
        if repo.id in self._forbidden_repos:
            return self._forbidden_repos[repo.id]
        try:
            answer = self._checks.permission(org.login, repo.name, person.login)
        except Refused as error:
            words = self._redactor.redact(said(error.detail).strip())
            verdict = RoleVerdict(reason=words or "GitHub refused, and gave no reason.")
            if isinstance(error, Forbidden):
                self._forbidden_repos[repo.id] = verdict
            return verdict
        except GitHubError as error:
            self.interruption = error
            return STOPPED
        return compare_role(org, person, repo, answer)


def report_comparisons(
    results: Sequence[RoleComparison], redactor: Redactor
) -> Iterator[CheckResult]:
    """Yield how many roles matched for each kind of access, then the skipped and differing ones."""
    for case in AccessCase:
        yield _summarize_case(case, [result.verdict for result in results if case in result.cases])
    for reason, count in Counter(result.verdict.reason for result in results).items():
        if reason:
            yield unknown("Not compared", f"{count} of {len(results)}. {reason}")
    for result in results:
        if (verdict := result.verdict).outcome is Outcome.DIFFERENT:
            person = redactor.format_name("person", result.person.login)
            repo = redactor.format_name("repository", result.repo.name)
            ours, theirs = map(redactor.format_role, (verdict.ours, verdict.theirs))
            where = f"{person} on {repo} ({', '.join(result.cases).lower()})"
            yield problem("Difference", f"{where}: teamsui says {ours}, GitHub says {theirs}.")


def summarize_comparisons(results: Sequence[RoleComparison]) -> str:
    """Return the report's closing sentence, which counts matching and differing roles."""
    counts = Counter(result.verdict.outcome for result in results)
    if counts[Outcome.NOT_COMPARED] == len(results):
        return "No role was compared with GitHub's, so the roles teamsui shows are unchecked."
    step = " Trust GitHub's role, and please report this with the output of --anonymous."
    return f"Roles: {_format_counts(counts)}.{step if counts[Outcome.DIFFERENT] else ''}"


def _summarize_case(case: AccessCase, verdicts: list[RoleVerdict]) -> CheckResult:
    """Count how many sampled roles matched GitHub's for one kind of access, such as inherited."""
    if not verdicts:
        return unknown(case, "Not compared: no example found.")
    counts = Counter(verdict.outcome for verdict in verdicts)
    text = f"{_format_counts(counts)}."
    if counts[Outcome.DIFFERENT]:
        return problem(case, text)
    return unknown(case, text) if counts[Outcome.NOT_COMPARED] else ok(case, text)


def _format_counts(counts: Counter[Outcome]) -> str:
    """Format the totals of compared roles, as in "3 the same, 1 different"."""
    return ", ".join(f"{counts[outcome]} {outcome}" for outcome in Outcome if counts[outcome])
