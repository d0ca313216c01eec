"""Reads one person's membership in the organization."""

from contextlib import suppress

from dashboard.github.errors import Refused
from dashboard.github.payloads import MembershipPayload
from dashboard.org.model import Person, Standing
from dashboard.services.changes.sending.attempt import Attempt, NameChanged


def read_membership(attempt: Attempt, person: Person) -> MembershipPayload | None:
    found = attempt.github.orgs.membership(attempt.org.login, person.login)
    if found and found.user and found.user.id != person.id:
        raise NameChanged(f"The username {person.login} passed to someone else")
    return found


def find_listed_member(attempt: Attempt, person_id: int) -> Person | None:
    """Find someone in the organization's lists of owners and members."""
    for standing in (Standing.OWNER, Standing.MEMBER):
        for person in attempt.github.orgs.people(attempt.org.login, standing):
            if person.id == person_id:
                return person
    return None


def find_listed_membership(attempt: Attempt, person: Person) -> MembershipPayload | None:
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


def is_member(attempt: Attempt, person: Person) -> bool:
    with suppress(Refused, NameChanged):
        if found := read_membership(attempt, person):
            return found.state == "active"
    return find_listed_member(attempt, person.id) is not None
