"""Reads what names teams, and deploy keys, many repositories to a call."""

from collections.abc import Iterable
from typing import TypeVar

from msgspec.structs import replace

from dashboard.org.learning.details import PER_CALL, Detail, DetailsSeen, Need
from dashboard.org.model import PROTECTION, RULESET, Org, Repo
from dashboard.org.roles import ADMIN
from dashboard.org.uses import code_owners
from dashboard.services.reading.batching import Batches, Query
from dashboard.services.reading.calls import Calls

R = TypeVar("R")


def administers(org: Org, repo: Repo) -> bool:
    return org.viewer.owner or repo.viewer_role == ADMIN


def with_asides_unread(org: Org) -> Org:
    own = frozenset(key for key, repo in org.repos.items() if administers(org, repo))
    invites = org.viewer.owner and not org.enterprise_server
    outstanding: dict[str, frozenset[int]] = {
        Detail.CODE_OWNERS: frozenset(org.repos),
        Detail.RULES: frozenset(org.repos),
        Detail.REPO_INVITATIONS: own,
        Detail.DEPLOY_KEYS: own,
        Detail.ORG_INVITATIONS: frozenset([org.id] if invites else []),
    }
    return replace(org, unread_details=org.unread_details | outstanding)


def read_in_batches(
    calls: Calls, org: Org, needs: Iterable[Need], seen: DetailsSeen, *, essential: bool
) -> list[Need]:
    """Adds to `seen`, and returns the needs that take a call each."""
    api, wanted = calls.github.uses, sorted(needs)

    def read(detail: Detail, query: Query[Repo, R]) -> dict[int, R]:
        repos = [org.repos[key] for kind, key in wanted if kind is detail]
        batches = Batches(calls, query, PER_CALL[detail], essential=essential)
        found = batches.read(repos)
        # With GraphQL down or spent an edit can still go on, so that is only "not checked".
        if detail is not Detail.DEPLOY_KEYS and not calls.is_stopped():
            why = str(batches.outage or "") or calls.reason(query)
            seen.refused.extend((detail, r.id, why) for r in repos if r.id not in found)
        return found

    for key, file in read(Detail.CODE_OWNERS, api.code_owners).items():
        if file.readable or org.viewer.token_sees_all:
            seen.code_owners[key] = code_owners.parse(file.path, file.text, whole=file.whole)
        else:
            seen.refused.append((Detail.CODE_OWNERS, key, "Your token may not read their files."))
    for key, rules in read(Detail.RULES, api.rules).items():
        hidden = () if administers(org, org.repos[key]) else (PROTECTION, RULESET)
        seen.rules[key] = replace(rules, unchecked=rules.unchecked.union(hidden))
    counts = read(Detail.DEPLOY_KEYS, api.deploy_key_counts)
    # A token that may not list them could be told that there are none.
    keyless = {key for key, count in counts.items() if count == 0 and org.viewer.token_sees_all}
    seen.deploy_keys.update(dict.fromkeys(keyless, ()))
    return [
        (detail, key)
        for detail, key in wanted
        if detail not in PER_CALL or (detail is Detail.DEPLOY_KEYS and key not in keyless)
    ]
