"""Details: whatever costs a call for each team or repository, and is read when it is needed."""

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
    # Of a repository.
    LISTING = "listing"  # Its teams: which have a grant of their own, and each role's real name.
    COLLABORATORS = "collaborators"
    REPO_INVITATIONS = "repo_invitations"
    DEPLOY_KEYS = "deploy_keys"
    CODE_OWNERS = "code_owners"
    RULES = "rules"
    # Of the organisation.
    ORG_INVITATIONS = "org_invitations"
    # Of a team.
    ROLE_NAMES = "role_names"
    LDAP_NAME = "ldap_name"
    CLASSIC_PROJECTS = "classic_projects"
    INVITATIONS = "invitations"


# A detail, and the id of what it is of.
Need = tuple[Detail, int]

# These say nothing of who has access now, so no read includes them, however few they are.
ASIDES = (
    Detail.REPO_INVITATIONS,
    Detail.DEPLOY_KEYS,
    Detail.CODE_OWNERS,
    Detail.RULES,
    Detail.ORG_INVITATIONS,
)
# How many one call reads, where that is more than one.
PER_CALL = {Detail.CODE_OWNERS: 25, Detail.RULES: 25, Detail.DEPLOY_KEYS: 100}


class DetailsSeen(Struct, frozen=True, tag=True):
    """GitHub's answers, each by team or repository id."""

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
    # What GitHub would not answer, with what it said.
    refused: list[tuple[Detail, int, str]] = []
    # From the read before. They stand until something needs them, and are then asked again.
    carried: bool = False

    def answers(self) -> dict[Detail, dict[int, Any]]:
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


def calls_for(needs: Iterable[Need]) -> int:
    """About how many it takes to read them."""
    counts = Counter(detail for detail, _ in needs)
    return sum(ceil(count / PER_CALL.get(detail, 1)) for detail, count in counts.items())


def access_unread(org: Org) -> bool:
    """Whether any detail that bears on access is outstanding."""
    return any(ids for detail, ids in org.unread_details.items() if detail not in ASIDES)


def unread(org: Org, detail: Detail) -> frozenset[int]:
    """Worth asking for, and not asked for since the organisation was read."""
    return org.unread_details.get(detail, frozenset())


def known(org: Org, detail: Detail) -> frozenset[int]:
    """Answered, since the organisation was read or before."""
    return org.known_details.get(detail, frozenset())


def lacks(org: Org, detail: Detail, subject_id: int) -> bool:
    return subject_id in unread(org, detail) and subject_id not in known(org, detail)
