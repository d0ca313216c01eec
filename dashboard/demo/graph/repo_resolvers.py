"""GraphQL resolvers for a repository's files, deploy keys, and rules that reference teams."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from graphql import GraphQLResolveInfo

from dashboard.demo.messages import node_id

from ..messages import Json
from ..tokens import NOT_ACCESSIBLE
from ..viewer import SimViewer
from ..world import SimRepo, SimRule
from .errors import FieldError

Paged = Callable[[Sequence[Any], Callable[[Any], Json], Json], Json]

LONGEST_TEXT = 512_000
ALLOWANCES = {
    "push": "pushAllowances",
    "dismiss": "reviewDismissalAllowances",
    "bypass": "bypassPullRequestAllowances",
    "force_push": "bypassForcePushAllowances",
}


class RepoResolvers:
    def __init__(self, viewer: SimViewer, repo: SimRepo, paged: Paged) -> None:
        self.viewer, self.repo, self.paged = viewer, repo, paged

    def fields(self) -> Json:
        return {
            "object": self.git_object,
            "deployKeys": self.deploy_keys,
            "branchProtectionRules": partial(self.rules, "protection", self.protection),
            "rulesets": partial(self.rules, "ruleset", self.ruleset),
            "environments": partial(self.rules, "environment", self.environment),
        }

    @property
    def is_admin(self) -> bool:
        return self.viewer.holds("admin", self.repo)

    def git_object(self, _info: object, expression: str) -> Json | None:
        if self.viewer.site.quirks.files_hidden:
            return None
        if expression == "HEAD":
            return {"__typename": "Commit", "oid": "0" * 40}
        text = self.repo.files.get(expression.removeprefix("HEAD:"))
        if text is None:
            return None
        return {
            "__typename": "Blob",
            "text": None if "\0" in text else text[:LONGEST_TEXT],
            "isTruncated": len(text) > LONGEST_TEXT,
        }

    def deploy_keys(self, _info: object) -> Json:
        return {"totalCount": len(self.repo.deploy_keys) if self.is_admin else 0}

    def rules(
        self, kind: str, show: Callable[[SimRule], Json], info: GraphQLResolveInfo, **page: Any
    ) -> Json:
        if info.field_name in self.viewer.site.quirks.refused_rule_fields:
            raise FieldError("FORBIDDEN", NOT_ACCESSIBLE)
        hidden = kind == "protection" and not self.is_admin
        if hidden and self.viewer.site.quirks.refuses_hidden_protections:
            raise FieldError("FORBIDDEN", NOT_ACCESSIBLE)
        found = [rule for rule in self.repo.rules if rule.kind == kind and not hidden]
        return self.paged(found, lambda rule: {"node": show(rule)}, page)

    def protection(self, rule: SimRule) -> Json:
        lists = {field: partial(self.actors, rule, key) for key, field in ALLOWANCES.items()}
        return {"pattern": rule.name, **lists}

    def ruleset(self, rule: SimRule) -> Json:
        parameters = {
            "__typename": "PullRequestParameters",
            "requiredReviewers": [
                {"reviewerId": node_id("T", k)} for k in self.ids(rule, "review")
            ],
            "dismissalRestriction": {
                "allowedActors": [node_id("T", k) for k in self.ids(rule, "dismiss")]
            },
        }
        return {
            "name": rule.name,
            "bypassActors": partial(self.actors, rule, "bypass") if self.is_admin else None,
            "rules": partial(self.only, {"parameters": parameters}),
        }

    def environment(self, rule: SimRule) -> Json:
        def reviewers(_info: object, **page: Any) -> Json:
            return self.paged(self.ids(rule, "review"), lambda key: {"node": _team(key)}, page)

        return {"name": rule.name, "protectionRules": partial(self.only, {"reviewers": reviewers})}

    def only(self, node: Json, _info: object, **page: Any) -> Json:
        return self.paged([1], lambda _: {"node": node}, page)

    def actors(self, rule: SimRule, what: str, _info: object, **page: Any) -> Json:
        return self.paged(self.ids(rule, what), lambda key: {"node": {"actor": _team(key)}}, page)

    def ids(self, rule: SimRule, what: str) -> list[int]:
        teams = (self.viewer.world.teams.get(key) for key in rule.teams.get(what, ()))
        return [team.id for team in teams if team and self.viewer.sees_team(team)]


def _team(team_id: int) -> Json:
    return {"__typename": "Team", "databaseId": team_id}
