"""Loads CODEOWNERS files, rules and deploy keys, for many repositories per call."""

from collections.abc import Iterable
from typing import TypeVar

from msgspec.structs import replace

from dashboard.org.model import PROTECTION, RULESET, Org, Repo
from dashboard.org.references import code_owners
from dashboard.org.roles import ADMIN
from dashboard.org.updates.details import BATCH_SIZES, Detail, DetailKey, DetailsSeen
from dashboard.services.sync.batching import BatchQuery, BatchRunner
from dashboard.services.sync.call_pool import CallPool

R = TypeVar("R")


def _is_repo_admin(org: Org, repo: Repo) -> bool:
    """Return whether the viewer is an owner or an admin of the repository."""
    return org.viewer.owner or repo.viewer_role == ADMIN


def mark_metadata_pending(org: Org) -> Org:
    """Mark as pending the CODEOWNERS, rules, deploy keys and invitations the viewer can load."""
    administered = frozenset(key for key, repo in org.repos.items() if _is_repo_admin(org, repo))
    invites = org.viewer.owner and not org.enterprise_server
    outstanding: dict[str, frozenset[int]] = {
        Detail.CODE_OWNERS: frozenset(org.repos),
        Detail.RULES: frozenset(org.repos),
        Detail.REPO_INVITATIONS: administered,
        Detail.DEPLOY_KEYS: administered,
        Detail.ORG_INVITATIONS: frozenset([org.id] if invites else []),
    }
    return replace(org, unread_details=org.unread_details | outstanding)


def load_batched_details(
    calls: CallPool, org: Org, needs: Iterable[DetailKey], seen: DetailsSeen, *, essential: bool
) -> list[DetailKey]:
    """Load into `seen` the details that GraphQL can batch, and return those left for REST."""
    api, wanted = calls.github.uses, sorted(needs)

    def read(detail: Detail, query: BatchQuery[Repo, R]) -> dict[int, R]:
        repos = [org.repos[key] for kind, key in wanted if kind is detail]
        batches = BatchRunner(calls, query, BATCH_SIZES[detail], essential=essential)
        found = batches.read(repos)
        # An edit can go ahead when GraphQL is down or rate limited, so report "not checked".
        if detail is not Detail.DEPLOY_KEYS and not calls.is_stopped():
            why = str(batches.outage or "") or calls.reason(query)
            seen.refused.extend((detail, r.id, why) for r in repos if r.id not in found)
        return found

    for key, file in read(Detail.CODE_OWNERS, api.code_owners).items():
        if file.readable or org.viewer.token_sees_all:
            seen.code_owners[key] = code_owners.parse(file.path, file.text, whole=file.whole)
        else:
            seen.refused.append(
                (
                    Detail.CODE_OWNERS,
                    key,
                    "Your token lacks permission to read repository contents.",
                )
            )
    for key, rules in read(Detail.RULES, api.rules).items():
        hidden = () if _is_repo_admin(org, org.repos[key]) else (PROTECTION, RULESET)
        seen.rules[key] = replace(rules, unchecked=rules.unchecked.union(hidden))
    counts = read(Detail.DEPLOY_KEYS, api.deploy_key_counts)
    # GitHub may report zero keys to a token that is not allowed to list them.
    keyless = {key for key, count in counts.items() if count == 0 and org.viewer.token_sees_all}
    seen.deploy_keys.update(dict.fromkeys(keyless, ()))
    return [
        (detail, key)
        for detail, key in wanted
        if detail not in BATCH_SIZES or (detail is Detail.DEPLOY_KEYS and key not in keyless)
    ]
