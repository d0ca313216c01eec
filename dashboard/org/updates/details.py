"""Details: data that costs an API call per team or repository, and so is loaded on demand."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from math import ceil
from typing import Any

from msgspec import Struct

from dashboard.org.model import CodeOwners, DeployKey, Invitation, Org, Person, Rules
from dashboard.org.ownership import Listed
from dashboard.org.roles import Role


class Detail(StrEnum):
    """A kind of data that is loaded on demand for a repository, a team or the organization."""

    # Per repository.
    LISTING = "listing"  # Its team list: who has direct access, and the real role names.
    COLLABORATORS = "collaborators"
    REPO_INVITATIONS = "repo_invitations"
    DEPLOY_KEYS = "deploy_keys"
    CODE_OWNERS = "code_owners"
    RULES = "rules"
    # For the organization.
    ORG_INVITATIONS = "org_invitations"
    # Per team.
    ROLE_NAMES = "role_names"
    LDAP_NAME = "ldap_name"
    CLASSIC_PROJECTS = "classic_projects"
    INVITATIONS = "invitations"


# One detail to load: its kind, and the id of its team, repository or organization.
DetailKey = tuple[Detail, int]

# These do not affect current access, so a sync never loads them, even in a small organization.
METADATA_DETAILS = (
    Detail.REPO_INVITATIONS,
    Detail.DEPLOY_KEYS,
    Detail.CODE_OWNERS,
    Detail.RULES,
    Detail.ORG_INVITATIONS,
)
# How many repositories one API call covers, for the details that are loaded in batches.
BATCH_SIZES = {Detail.CODE_OWNERS: 25, Detail.RULES: 25, Detail.DEPLOY_KEYS: 100}


class DetailsSeen(Struct, frozen=True, tag=True):
    """An update with the details that GitHub returned, keyed by team or repository id."""

    listings: dict[int, dict[int, Listed]] = {}
    collaborators: dict[int, list[tuple[Person, Role]]] = {}
    role_names: dict[int, dict[int, Role]] = {}
    ldap_names: dict[int, str] = {}
    classic_projects: dict[int, dict[str, str]] = {}
    invitations: dict[int, tuple[str, ...]] = {}
    repo_invitations: dict[int, tuple[Invitation, ...]] = {}
    deploy_keys: dict[int, tuple[DeployKey, ...]] = {}
    code_owners: dict[int, CodeOwners] = {}
    rules: dict[int, Rules] = {}
    org_invitations: dict[int, tuple[str, ...]] = {}
    # The details that GitHub refused, each with its error message.
    refused: list[tuple[Detail, int, str]] = []
    # True if copied from the previous sync. Such details are reloaded when something needs them.
    carried: bool = False

    def answers(self) -> dict[Detail, dict[int, Any]]:
        """Return the dictionary that holds each kind of detail."""
        return {
            Detail.LISTING: self.listings,
            Detail.COLLABORATORS: self.collaborators,
            Detail.ROLE_NAMES: self.role_names,
            Detail.LDAP_NAME: self.ldap_names,
            Detail.CLASSIC_PROJECTS: self.classic_projects,
            Detail.INVITATIONS: self.invitations,
            Detail.REPO_INVITATIONS: self.repo_invitations,
            Detail.DEPLOY_KEYS: self.deploy_keys,
            Detail.CODE_OWNERS: self.code_owners,
            Detail.RULES: self.rules,
            Detail.ORG_INVITATIONS: self.org_invitations,
        }


def estimate_calls(needs: Iterable[DetailKey]) -> int:
    """Estimate how many API calls it takes to load these details."""
    counts = Counter(detail for detail, _ in needs)
    return sum(ceil(count / BATCH_SIZES.get(detail, 1)) for detail, count in counts.items())


def has_pending_access_details(org: Org) -> bool:
    """Return whether any detail that affects access has yet to be loaded."""
    return any(ids for detail, ids in org.unread_details.items() if detail not in METADATA_DETAILS)


def get_pending_ids(org: Org, detail: Detail) -> frozenset[int]:
    """Return the ids for which this detail can be loaded, but has not been since the last sync."""
    return org.unread_details.get(detail, frozenset())


def get_loaded_ids(org: Org, detail: Detail) -> frozenset[int]:
    """Return the ids for which this detail was loaded, in this sync or an earlier one."""
    return org.known_details.get(detail, frozenset())


def is_detail_missing(org: Org, detail: Detail, subject_id: int) -> bool:
    """Return whether a detail has yet to be loaded and has no value from an earlier sync."""
    return subject_id in get_pending_ids(org, detail) and subject_id not in get_loaded_ids(
        org, detail
    )
