"""Finds teams, repositories and people on GitHub by id, and tells deleted ones from hidden ones.

GitHub's writes take names, and names can change.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Generic, Literal, TypeVar

from msgspec.structs import replace

from dashboard.github.errors import NotFound, Refused
from dashboard.github.payloads import MembershipPayload, Owner, RepoPayload
from dashboard.org.edits import NO_TEAM
from dashboard.org.model import Person, Standing, Team
from dashboard.org.updates.org_updates import OrgRenamed, TeamGone
from dashboard.services.changes.sending.attempt import (
    Conflict,
    EditAttempt,
    NameChanged,
    StaleSnapshot,
)

T = TypeVar("T")


class CrossCheck(Generic[T]):
    """Reads one object from its own GitHub endpoint, and falls back to its list after a 404.

    GitHub can return 404 for an object that is still in its list. Treating that as "already gone"
    would report a removal that was never sent.

    Both functions return None for a missing object. The first one to find it is used for all later
    reads, so that a write is verified by an endpoint that is known to work.
    """

    def __init__(
        self, read_item: Callable[[], T | None], find_in_list: Callable[[], T | None]
    ) -> None:
        self._read_item, self._find_in_list = read_item, find_in_list
        self._item_found = False
        self.uses_list = False

    def read(self, *, trust_404: bool = False) -> T | None:
        """Fetch the object from GitHub, or None. `trust_404` skips the check of its list."""
        if self.uses_list:
            return self._find_in_list()
        return self.verify(self._read_item(), trust_404=trust_404)

    def verify(self, found: T | None, *, trust_404: bool = False) -> T | None:
        """Return an object that was just fetched or, after a 404, look for it in its list."""
        self._item_found |= found is not None
        if self._item_found or trust_404:
            return found
        listed = self._find_in_list()
        self.uses_list = listed is not None
        return listed


def fetch_org_login(attempt: EditAttempt) -> str:
    """Fetch the organization's current name, and record it if it has changed."""
    record_org_login(attempt, attempt.github.orgs.locate(attempt.org.id, attempt.org.login).login)
    return attempt.org.login


def record_org_login(attempt: EditAttempt, login: str) -> None:
    """Update the cached organization's name if GitHub reported a different one."""
    if login and login != attempt.org.login:
        attempt.update_org(OrgRenamed(login))


def find_current_person(
    attempt: EditAttempt, person: Person, team_id: int = NO_TEAM
) -> Person | None:
    """Return the person with their current username, or None if GitHub cannot find them.

    If their profile is not found, the team's member list is checked too.
    """
    users = attempt.github.users
    found = users.by_id(person.id) or users.find(person.login)
    if found is None or found.id != person.id:
        # A profile can be hidden from a token that still sees the person in a team.
        listed = attempt.api(team_id).members() if team_id > 0 else []
        found = next((user.person() for user in listed if user.id == person.id), None)
    if found and found.login.lower() != person.login.lower():
        attempt.renames[person.login] = found.login
    return replace(person, login=found.login) if found else None


def require_addable_person(attempt: EditAttempt, person: Person, team_id: int = NO_TEAM) -> Person:
    """Return the person to add, with their current username. Raise if they are gone.

    If they have left the organization, an owner's write would invite them back by accident.
    """
    if (
        not person.outside
        and attempt.org.viewer.owner
        and _is_member_under_same_name(attempt, person)
    ):
        return person
    present = find_current_person(attempt, person, team_id)
    if present is None:
        raise Conflict(f"GitHub no longer has the account that was {person.login}.")
    if not person.outside and attempt.org.viewer.owner and _has_left_org(attempt, present):
        raise StaleSnapshot(
            f"{present.login} has left {attempt.org.login}, and was not invited back."
        )
    return present


def require_same_person(attempt: EditAttempt, person: Person, team_id: int = NO_TEAM) -> None:
    """Raise if the person's username has changed, since the last call may have hit someone else."""
    present = find_current_person(attempt, person, team_id)
    if present and present.login.lower() != person.login.lower():
        raise NameChanged(f"{person.login} became {present.login}")


def _is_member_under_same_name(attempt: EditAttempt, person: Person) -> bool:
    """Ask GitHub whether someone is still a member, with neither them nor the org renamed."""
    with suppress(Refused):
        found = attempt.github.orgs.membership(attempt.org.login, person.login)
        if found and found.user and found.organization and found.state == "active":
            return (found.user.id, found.organization.id) == (person.id, attempt.org.id)
    return False


def _has_left_org(attempt: EditAttempt, person: Person) -> bool:
    """Ask GitHub whether someone has certainly left the organization."""
    with suppress(Refused):
        login, membership = fetch_org_login(attempt), attempt.github.orgs.membership
        if found := membership(login, person.login):
            return found.state != "active"
        # Trust the 404 only if the same call finds the viewer, who is certainly a member.
        return membership(login, attempt.org.viewer.login) is not None
    return False


def read_membership(attempt: EditAttempt, person: Person) -> MembershipPayload | None:
    """Fetch someone's organization membership. Raise if their username is now someone else's."""
    found = attempt.github.orgs.membership(attempt.org.login, person.login)
    if found and found.user and found.user.id != person.id:
        raise NameChanged(f"The username {person.login} passed to someone else")
    return found


def find_listed_member(attempt: EditAttempt, person_id: int) -> Person | None:
    """Find someone in the organization's lists of owners and members."""
    for standing in (Standing.OWNER, Standing.MEMBER):
        for person in attempt.github.orgs.people(attempt.org.login, standing):
            if person.id == person_id:
                return person
    return None


def find_listed_membership(attempt: EditAttempt, person: Person) -> MembershipPayload | None:
    """Find someone's membership in the lists of owners, members and invitations."""
    if member := find_listed_member(attempt, person.id):
        if member.login.lower() != person.login.lower():
            raise NameChanged(f"{person.login} became {member.login}")
        return MembershipPayload("active", "admin" if member.owner else "member")
    with suppress(Refused):  # Enterprise Server has no invitations.
        invited = attempt.github.orgs.invitations(attempt.org.login)
        if person.login.lower() in map(str.lower, invited):
            return MembershipPayload("pending", "member")
    return None


def is_member(attempt: EditAttempt, person: Person) -> bool:
    """Ask GitHub whether someone is an active member of the organization."""
    with suppress(Refused, NameChanged):
        if found := read_membership(attempt, person):
            return found.state == "active"
    return find_listed_member(attempt, person.id) is not None


def fetch_team_or_none(attempt: EditAttempt, team_id: int) -> Team | None:
    """Fetch a team from GitHub by id, or return None after a 404."""
    try:
        return attempt.api(team_id).get()
    except NotFound:
        return None


def list_teams(attempt: EditAttempt) -> list[Team]:
    """Fetch all of the organization's teams from GitHub."""
    return attempt.github.teams.list(fetch_org_login(attempt))


def find_listed_team(attempt: EditAttempt, team_id: int) -> Team | None:
    """Look for a team in GitHub's list of the organization's teams."""
    return next((team for team in list_teams(attempt) if team.id == team_id), None)


def locate_repo(attempt: EditAttempt, repo_id: int, name: str) -> RepoPayload:
    """Fetch a repository by id to get its current owner and name, or raise NotFound.

    Ending temporary access treats NotFound as "deleted", so it checks the organization's list of
    repositories before raising.
    """
    orgs = attempt.github.orgs
    try:
        return orgs.locate_repo(repo_id, attempt.org.login, name)
    except NotFound:
        if not attempt.ends_access:
            raise
        login = fetch_org_login(attempt)
        try:
            repo = next((repo for repo in orgs.repos(login) if repo.id == repo_id), None)
        except NotFound as error:  # This 404 is about the organization, not the repository.
            raise Refused(str(error), error.detail) from None
        if repo is None:
            raise
    owner = Owner(attempt.org.id, login)
    return RepoPayload(
        repo.id, repo.node_id, repo.name, not repo.public, archived=repo.archived, owner=owner
    )


def drop_team_if_deleted(attempt: EditAttempt, team_id: int) -> bool:
    """Remove a team from the cached organization if GitHub has deleted it. Return True if so."""
    if team_id not in attempt.org.teams or fetch_team_or_none(attempt, team_id):
        return False
    with suppress(Refused):  # Someone who has left the organization is shown no list.
        if find_listed_team(attempt, team_id):
            return False
    attempt.update_org(TeamGone(team_id))
    attempt.snapshot_outdated = True  # Its child teams were either deleted with it or moved first.
    return True


def fetch_team_unless_deleted(attempt: EditAttempt, team_id: int) -> Team | None:
    """Fetch a team from GitHub, or None if it was certainly deleted. Raise if it may be hidden."""
    try:
        org, team = attempt.api(team_id).locate()
    except NotFound:
        try:
            listed = find_listed_team(attempt, team_id)
        except Refused:
            require_proof_of_deletion(attempt, "team")  # Its error message is clearer.
            raise
        if listed:
            return listed
        require_proof_of_deletion(attempt, "team")
        attempt.update_org(TeamGone(team_id))
        return None
    record_org_login(attempt, org.login if org else "")
    return team


def require_proof_of_deletion(attempt: EditAttempt, what: Literal["team", "repository"]) -> None:
    """Raise unless the token sees everything, so that a 404 proves that `what` was deleted."""
    viewer = attempt.org.viewer
    try:
        membership = attempt.github.users.my_membership(fetch_org_login(attempt))
    except NotFound:
        raise Refused(
            f"GitHub no longer shows {viewer.login} as a member of {attempt.org.login}. "
            "Ask an owner to end this access."
        ) from None
    sees_all = membership.role == "admin" and (viewer.token_sees_all or what == "team")
    if attempt.team_is_new or not sees_all:
        raise Refused(
            f"GitHub does not show the {what} to the token of {viewer.login}: it is deleted or "
            "hidden. Ask an owner to end this access or remove its expiration."
        )
