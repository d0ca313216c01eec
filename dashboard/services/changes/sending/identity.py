"""Looks up current usernames by id, because GitHub's writes take names and names can change."""

from contextlib import suppress

from msgspec.structs import replace

from dashboard.github.errors import Refused
from dashboard.org.model import Person
from dashboard.org.updates.org_updates import OrgRenamed
from dashboard.services.changes.sending.attempt import Attempt, Conflict, NameChanged


def fetch_org_login(attempt: Attempt) -> str:
    """Fetch the organization's current name, and record it if it has changed."""
    org = attempt.org
    record_org_login(attempt, attempt.github.orgs.locate(org.id, org.login).login)
    return attempt.org.login


def record_org_login(attempt: Attempt, login: str) -> None:
    if login and login != attempt.org.login:
        attempt.learn(OrgRenamed(login))


def find_current_person(attempt: Attempt, person: Person, team_id: int) -> Person | None:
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


def require_addable_person(attempt: Attempt, person: Person, team_id: int) -> Person:
    """Return the person to add, with their current username. Raise if they are gone.

    If they have left the organization, an owner's write would invite them back by accident.
    """
    if not person.outside and attempt.org.viewer.owner and _is_member(attempt, person):
        return person
    present = find_current_person(attempt, person, team_id)
    if present is None:
        raise Conflict(f"GitHub no longer has the account that was {person.login}.")
    if not person.outside and attempt.org.viewer.owner and _has_left(attempt, present):
        attempt.snapshot_outdated = True
        raise Conflict(f"{present.login} has left {attempt.org.login}, and was not invited back.")
    return present


def require_same_person(attempt: Attempt, person: Person, team_id: int) -> None:
    """Raise if the person's username has changed, since the last call may have hit someone else."""
    present = find_current_person(attempt, person, team_id)
    if present and present.login.lower() != person.login.lower():
        raise NameChanged(f"{person.login} became {present.login}")


def _is_member(attempt: Attempt, person: Person) -> bool:
    """Return whether the person is an active member and both names are current, in one call."""
    with suppress(Refused):
        found = attempt.github.orgs.membership(attempt.org.login, person.login)
        if found and found.user and found.organization and found.state == "active":
            return (found.user.id, found.organization.id) == (person.id, attempt.org.id)
    return False


def _has_left(attempt: Attempt, person: Person) -> bool:
    with suppress(Refused):
        login, membership = fetch_org_login(attempt), attempt.github.orgs.membership
        if found := membership(login, person.login):
            return found.state != "active"
        # Trust the 404 only if the same call finds the viewer, who is certainly a member.
        return membership(login, attempt.org.viewer.login) is not None
    return False
