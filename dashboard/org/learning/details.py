"""Details: whatever costs a call for each team or repository, and is read when it is needed."""

from enum import StrEnum

from msgspec import Struct

from dashboard.org.model import Org, Person
from dashboard.org.ownership import Listed
from dashboard.org.roles import Role


class Detail(StrEnum):
    # Of a repository.
    LISTING = "listing"  # Its teams: which have a grant of their own, and each role's real name.
    COLLABORATORS = "collaborators"
    # Of a team.
    ROLE_NAMES = "role_names"
    LDAP_NAME = "ldap_name"
    CLASSIC_PROJECTS = "classic_projects"
    INVITATIONS = "invitations"


# A detail, and the id of the team or repository that it is of. Each takes about one call.
Need = tuple[Detail, int]


class DetailsSeen(Struct, frozen=True, tag=True):
    """GitHub's answers, each by team or repository id."""

    listings: dict[int, dict[int, Listed]] = {}
    collaborators: dict[int, list[tuple[Person, Role]]] = {}
    role_names: dict[int, dict[int, Role]] = {}
    ldap_names: dict[int, str] = {}
    classic_projects: dict[int, dict[str, str]] = {}
    invitations: dict[int, tuple[str, ...]] = {}
    # What GitHub would not answer, with what it said.
    refused: list[tuple[Detail, int, str]] = []
    # From the read before. They stand until something needs them, and are then asked again.
    carried: bool = False

    def answered(self) -> dict[Detail, set[int]]:
        return {
            Detail.LISTING: set(self.listings),
            Detail.COLLABORATORS: set(self.collaborators),
            Detail.ROLE_NAMES: set(self.role_names),
            Detail.LDAP_NAME: set(self.ldap_names),
            Detail.CLASSIC_PROJECTS: set(self.classic_projects),
            Detail.INVITATIONS: set(self.invitations),
        }


def unread(org: Org, detail: Detail) -> frozenset[int]:
    """Worth asking for, and not asked for since the organisation was read."""
    return org.unread_details.get(detail, frozenset())


def known(org: Org, detail: Detail) -> frozenset[int]:
    """Answered, since the organisation was read or before."""
    return org.known_details.get(detail, frozenset())


def lacks(org: Org, detail: Detail, subject_id: int) -> bool:
    return subject_id in unread(org, detail) and subject_id not in known(org, detail)
