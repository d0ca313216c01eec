"""Fetches references to teams (CODEOWNERS and rules) and deploy key counts, in bulk.

An incomplete response is never reported as "no references".
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msgspec import Struct

from dashboard.github import queries
from dashboard.github.errors import (
    MissingScope,
    QueryFailed,
    Refused,
    ReserveKept,
    Unavailable,
    said,
)
from dashboard.github.query_replies import unfinished
from dashboard.github.transport import Transport
from dashboard.org.model import (
    CODE_OWNERS_PATHS,
    ENVIRONMENT,
    PROTECTION,
    RULESET,
    Repo,
    Rule,
    Rules,
)

Node = dict[str, Any]

_ALLOWANCES = {
    "pushAllowances": "may push",
    "reviewDismissalAllowances": "may dismiss reviews",
    "bypassPullRequestAllowances": "may bypass pull requests",
    "bypassForcePushAllowances": "may force push",
}
_KINDS = {"branchProtectionRules": PROTECTION, "rulesets": RULESET, "environments": ENVIRONMENT}
_PERMISSIONS = {"branchProtectionRules": "Administration: read", "environments": "Actions: read"}


class OwnersFile(Struct, frozen=True):
    """A repository's CODEOWNERS file. `path` is empty if there is none that the token can see."""

    path: str = ""
    text: str = ""
    whole: bool = True
    # Whether the token can read the repository's files.
    readable: bool = True


class _RepoNodes(Struct):
    nodes: list[Node | None] | None = None


class _ListReader:
    """Reads nested GraphQL lists, and tracks whether any was hidden or truncated."""

    def __init__(self) -> None:
        self.whole = True

    def of(self, node: Node, field: str) -> list[Node]:
        page = node.get(field) or {}
        items = page.get("nodes")
        more = (page.get("pageInfo") or {}).get("hasNextPage")
        self.whole &= not (items is None or more or None in items)
        return [item for item in items or () if item is not None]


class _RepoResult(Struct, frozen=True):
    """What GitHub returned for one repository."""

    repo: Repo
    node: Node | None
    # GitHub's error messages, by the repository field that failed. The key "" means any field.
    failures: dict[str, str]


class UsesApi:
    """Bulk reads of repositories. Results are by id, and omit those that GitHub did not return."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def code_owners(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, OwnersFile]:
        return {
            answer.repo.id: _parse_owners_file(answer.node)
            for answer in self._query_repos(queries.CODE_OWNERS, repos, retry)
            if answer.node and not answer.failures
        }

    def rules(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, Rules]:
        """Fetch the branch protections, rulesets and environments that reference teams.

        Protections and rulesets look empty to a token that may not see them.
        """
        answers = self._query_rules(repos, queries.RULE_FIELDS, retry)
        with_rulesets = [a.repo for a in answers if _ListReader().of(a.node or {}, "rulesets")]
        reviewers, found = self._query_ruleset_reviewers(with_rulesets, queries.REVIEWER_FIELDS), {}
        for answer in answers:
            if answer.node is None and not answer.failures:
                continue
            rules, unchecked = list[Rule](), set()
            for field, kind in _KINDS.items():
                lists = _ListReader()
                items = lists.of(answer.node or {}, field)
                rules += (rule for item in items for rule in _parse_rules(lists, kind, item))
                if not lists.whole or answer.failures.keys() & {field, ""}:
                    unchecked.add(kind)
            more = reviewers.get(answer.repo.id, Rules(unchecked=frozenset([RULESET])))
            if answer.repo in with_rulesets:
                rules, unchecked = [*rules, *more.found], unchecked | more.unchecked
            named = tuple(rule for rule in rules if rule.team_ids or rule.team_node_ids)
            found[answer.repo.id] = Rules(
                named, frozenset(unchecked), _explain_failures(answer.failures)
            )
        return found

    def deploy_key_counts(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, int]:
        return {
            answer.repo.id: count
            for answer in self._query_repos(queries.DEPLOY_KEY_COUNTS, repos, retry)
            if answer.node
            and not answer.failures
            and (count := (answer.node.get("deployKeys") or {}).get("totalCount")) is not None
        }

    def _query_rules(
        self, repos: Sequence[Repo], fields: Sequence[str], retry: bool
    ) -> list[_RepoResult]:
        """Query these fields together, then in smaller sets if one of them makes the others fail.

        A refused non-null field makes its repository null. A missing scope or an unknown field
        fails the whole query.
        """
        try:
            answers = self._query_repos(queries.build_rules_query(fields), repos, retry)
        except (QueryFailed, MissingScope) as error:
            named = {field: error.detail for field in fields if f"'{field}'" in error.detail}
            answers = [_RepoResult(repo, None, named or {"": error.detail}) for repo in repos]
        by_id = {answer.repo.id: answer for answer in answers}
        voided = defaultdict(list)
        for answer in answers:
            if answer.node is None:
                voided[tuple(f for f in fields if f not in answer.failures)].append(answer.repo)
        for rest, group in voided.items() if len(fields) > 1 else ():
            # If GitHub does not say which field it refused, query each one separately.
            smaller_sets = [rest] if len(rest) < len(fields) else [(field,) for field in rest]
            for smaller in filter(None, smaller_sets):
                for again in self._query_rules(group, smaller, retry):
                    by_id[again.repo.id] = _merge(by_id[again.repo.id], again, smaller)
        return list(by_id.values())

    def _query_ruleset_reviewers(
        self, repos: Sequence[Repo], fields: Sequence[str]
    ) -> dict[int, Rules]:
        if not fields:
            return {repo.id: Rules() for repo in repos}
        try:
            answers = self._query_repos(queries.build_reviewers_query(fields), repos, retry=False)
        except QueryFailed as error:
            # A server that lacks a field has no such rules, but it may have the other kind.
            rest = [f for f in fields if f"'{f}' doesn't exist on type" not in error.detail]
            return self._query_ruleset_reviewers(repos, rest) if len(rest) < len(fields) else {}
        except (Refused, ReserveKept, Unavailable):
            return {}
        found = {}
        for answer in answers:
            lists = _ListReader()
            rulesets = lists.of(answer.node or {}, "rulesets")
            rules = tuple(rule for item in rulesets for rule in _parse_reviewers(lists, item))
            whole = lists.whole and not answer.failures
            found[answer.repo.id] = Rules(rules, frozenset([] if whole else [RULESET]))
        return found

    def _query_repos(self, document: str, repos: Sequence[Repo], retry: bool) -> list[_RepoResult]:
        if not repos:
            return []
        ids = [repo.node_id for repo in repos]
        self._transport.actions.remember_nodes(repos)
        with self._transport.actions.name_query(document, {"ids": ids}):
            data, errors = self._transport.query(document, _RepoNodes, retry=retry, ids=ids)
            if any(error.breakdown for error in errors) and not any(data.nodes or ()):
                raise unfinished(errors)
        answers = []
        for at, (repo, node) in enumerate(zip(repos, data.nodes or (), strict=False)):
            paths = ((error.path or ["nodes", at], error.message) for error in errors)
            failures = {
                "".join(map(str, path[2:3])): message
                for path, message in paths
                if path[1:2] in ([at], [])
            }
            answers.append(_RepoResult(repo, node or None, failures))
        return answers


def _merge(earlier: _RepoResult, again: _RepoResult, fields: Sequence[str]) -> _RepoResult:
    """Merge the response for some fields into the earlier response for the others."""
    failures = {field: message for field, message in earlier.failures.items() if field}
    for field, message in again.failures.items():
        failures |= dict.fromkeys([field] if field else fields, message)
    return _RepoResult(earlier.repo, ((earlier.node or {}) | (again.node or {})) or None, failures)


def _explain_failures(failures: Mapping[str, str]) -> str:
    """Explain why GitHub refused some kinds of rule, and which permissions they need."""
    steps = (
        f"To see {_KINDS[field]}s, give your token the {_PERMISSIONS[field]} permission."
        for field, message in failures.items()
        if field in _PERMISSIONS and "not accessible by" in message
    )
    return (said(" ".join(dict.fromkeys(failures.values()))) + " ".join(steps)).strip()


def _parse_owners_file(node: Node) -> OwnersFile:
    for at, path in enumerate(CODE_OWNERS_PATHS):
        if blob := node.get(f"file{at}"):  # A folder of that name has neither field.
            text = blob.get("text")
            return OwnersFile(path, text or "", text is not None and not blob.get("isTruncated"))
    return OwnersFile(readable=node.get("head") is not None)


def _parse_rules(lists: _ListReader, kind: str, item: Node) -> Iterator[Rule]:
    def teams(actors: Sequence[Node | None]) -> frozenset[int]:
        # A ruleset's bypass entry has no actor when it is for a role or a deploy key.
        lists.whole &= kind == RULESET or None not in actors
        ids = [actor["databaseId"] for actor in actors if actor and "databaseId" in actor]
        lists.whole &= None not in ids
        return frozenset(filter(None, ids))

    if kind == ENVIRONMENT:
        guards = lists.of(item, "protectionRules")
        reviewers = [actor for guard in guards for actor in lists.of(guard, "reviewers")]
        yield Rule(kind, item.get("name", ""), "approves deployments", teams(reviewers))
        return
    fields = _ALLOWANCES if kind == PROTECTION else {"bypassActors": "may bypass it"}
    for field, allows in fields.items():
        actors = [entry.get("actor") for entry in lists.of(item, field)]
        yield Rule(kind, item.get("pattern") or item.get("name", ""), allows, teams(actors))


def _parse_reviewers(lists: _ListReader, ruleset: Node) -> Iterator[Rule]:
    for rule in lists.of(ruleset, "rules"):
        lists.whole &= rule.get("parameters") is not None
        parameters = rule.get("parameters") or {}
        named = {
            "must review": [x["reviewerId"] for x in parameters.get("requiredReviewers") or ()],
            "may dismiss reviews": (parameters.get("dismissalRestriction") or {}).get(
                "allowedActors"
            ),
        }
        for allows, ids in named.items():
            yield Rule(RULESET, ruleset.get("name", ""), allows, team_node_ids=frozenset(ids or ()))
