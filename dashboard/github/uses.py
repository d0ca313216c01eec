"""What names teams in many repositories at once. What is not returned whole is never "none"."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Struct

from dashboard.github import queries
from dashboard.github.errors import QueryFailed, Refused, Unavailable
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


class OwnersFile(Struct, frozen=True):
    """With no path, the default branch has none, or shows none to this token."""

    path: str = ""
    text: str = ""
    whole: bool = True
    # Whether the token was seen to be able to read files there.
    readable: bool = True


class _Nodes(Struct):
    nodes: list[Node | None] | None = None


class _Lists:
    """Walks nested lists, and notes whether any was withheld or had more."""

    def __init__(self) -> None:
        self.whole = True

    def of(self, node: Node, field: str) -> list[Node]:
        page = node.get(field) or {}
        items = page.get("nodes")
        more = (page.get("pageInfo") or {}).get("hasNextPage")
        self.whole &= not (items is None or more or None in items)
        return [item for item in items or () if item is not None]


class UsesApi:
    """Results are by repository id. A repository that GitHub did not answer for is left out."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def code_owners(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, OwnersFile]:
        answers = self._ask(queries.CODE_OWNERS, repos, retry)
        return {repo.id: _owners_file(node) for repo, node, failed in answers if not failed}

    def rules(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, Rules]:
        """Protections and rulesets look empty to a token that may not see them."""
        answers = list(self._ask(queries.RULES, repos, retry))
        with_rulesets = [repo for repo, node, _ in answers if _Lists().of(node, "rulesets")]
        reviewers, found = self._ruleset_reviewers(with_rulesets), {}
        for repo, node, failed in answers:
            rules, unchecked = list[Rule](), set()
            for field, kind in _KINDS.items():
                lists = _Lists()
                rules += (r for item in lists.of(node, field) for r in _rules(lists, kind, item))
                if not lists.whole or failed & {field, ""}:
                    unchecked.add(kind)
            more = reviewers.get(repo.id, Rules(unchecked=frozenset([RULESET])))
            if repo in with_rulesets:
                rules, unchecked = [*rules, *more.found], unchecked | more.unchecked
            named = (rule for rule in rules if rule.team_ids or rule.team_node_ids)
            found[repo.id] = Rules(tuple(named), frozenset(unchecked))
        return found

    def deploy_key_counts(self, repos: Sequence[Repo], *, retry: bool = True) -> dict[int, int]:
        return {
            repo.id: count
            for repo, node, failed in self._ask(queries.DEPLOY_KEY_COUNTS, repos, retry)
            if not failed
            and (count := (node.get("deployKeys") or {}).get("totalCount")) is not None
        }

    def _ruleset_reviewers(self, repos: Sequence[Repo]) -> dict[int, Rules]:
        try:
            answers = list(self._ask(queries.RULESET_REVIEWERS_RECENT, repos, retry=False))
        except QueryFailed as error:
            # A server that lacks the fields has no such rules.
            lacking = "doesn't exist on type" in error.detail
            return {repo.id: Rules() for repo in repos if lacking}
        except (Refused, Unavailable):
            return {}
        found = {}
        for repo, node, failed in answers:
            lists = _Lists()
            rules = tuple(r for item in lists.of(node, "rulesets") for r in _reviewers(lists, item))
            found[repo.id] = Rules(
                rules, frozenset([] if lists.whole and not failed else [RULESET])
            )
        return found

    def _ask(
        self, document: str, repos: Sequence[Repo], retry: bool
    ) -> Iterator[tuple[Repo, Node, set[str]]]:
        """Each node with its fields that failed. An empty name stands for any of them."""
        if not repos:
            return
        ids = [repo.node_id for repo in repos]
        data, errors = self._transport.query(document, _Nodes, retry=retry, ids=ids)
        if any(error.breakdown for error in errors) and not any(data.nodes or ()):
            raise unfinished(errors)
        for at, (repo, node) in enumerate(zip(repos, data.nodes or (), strict=False)):
            paths = (error.path or ["nodes", at] for error in errors)
            failed = {"".join(map(str, path[2:3])) for path in paths if path[1:2] in ([at], [])}
            if node:
                yield repo, node, failed


def _owners_file(node: Node) -> OwnersFile:
    for at, path in enumerate(CODE_OWNERS_PATHS):
        if blob := node.get(f"file{at}"):  # A folder of that name has neither field.
            text = blob.get("text")
            return OwnersFile(path, text or "", text is not None and not blob.get("isTruncated"))
    return OwnersFile(readable=node.get("head") is not None)


def _rules(lists: _Lists, kind: str, item: Node) -> Iterator[Rule]:
    def teams(actors: Sequence[Node | None]) -> frozenset[int]:
        return frozenset(a["databaseId"] for a in actors if a and a.get("databaseId"))

    if kind == ENVIRONMENT:
        guards = lists.of(item, "protectionRules")
        reviewers = [actor for guard in guards for actor in lists.of(guard, "reviewers")]
        yield Rule(kind, item.get("name", ""), "approves deployments", teams(reviewers))
        return
    fields = _ALLOWANCES if kind == PROTECTION else {"bypassActors": "may bypass it"}
    for field, allows in fields.items():
        actors = [entry.get("actor") for entry in lists.of(item, field)]
        yield Rule(kind, item.get("pattern") or item.get("name", ""), allows, teams(actors))


def _reviewers(lists: _Lists, ruleset: Node) -> Iterator[Rule]:
    for parameters in (rule.get("parameters") or {} for rule in lists.of(ruleset, "rules")):
        named = {
            "must review": [x["reviewerId"] for x in parameters.get("requiredReviewers") or ()],
            "may dismiss reviews": (parameters.get("dismissalRestriction") or {}).get(
                "allowedActors"
            ),
        }
        for allows, ids in named.items():
            yield Rule(RULESET, ruleset.get("name", ""), allows, team_node_ids=frozenset(ids or ()))
