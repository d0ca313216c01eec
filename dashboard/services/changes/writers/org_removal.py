"""Removes someone from the organisation, or revokes their invitation to it."""

from dashboard.github.errors import Forbidden
from dashboard.github.payloads import MembershipPayload
from dashboard.org.edits import NO_TEAM, RemoveFromOrg
from dashboard.org.learning.facts import PersonGone
from dashboard.org.model import Standing
from dashboard.services.changes.sending import identity
from dashboard.services.changes.sending.attempt import Attempt, Conflict, Renamed, not_shown


def write(attempt: Attempt, edit: RemoveFromOrg) -> None:
    orgs, login = attempt.github.orgs, identity.org_login(attempt)
    person = identity.as_now(attempt, edit.person, NO_TEAM)
    if person is None:
        attempt.snapshot_outdated = True
        raise Conflict(f"GitHub no longer shows the account that was {edit.person.login}.")

    def read() -> MembershipPayload | None:
        found = orgs.membership(login, person.login)
        if found and found.user and found.user.id != person.id:
            raise Renamed(f"The login {person.login} passed to someone else")
        return found

    # From the live list, so that two owners cannot remove each other.
    owners = {owner.id for owner in orgs.people(login, Standing.OWNER)}
    if attempt.org.viewer.id not in owners or person.id == attempt.org.viewer.id:
        raise Forbidden(f"Only another owner of {login} can remove {person.login}.")
    if held := read():
        _require_as_seen(attempt, edit, held)
        attempt.send(lambda: orgs.remove_membership(login, person.login))
        if attempt.read_back(read, lambda found: found is None):
            raise not_shown(f"{person.login} is in {login}")
    identity.require_same_person(attempt, person, NO_TEAM)
    attempt.learn(PersonGone(person))


def _require_as_seen(attempt: Attempt, edit: RemoveFromOrg, held: MembershipPayload) -> None:
    joined = edit.invited and held.state == "active"
    promoted = held.state == "active" and held.role == "admin" and not edit.person.owner
    if joined or promoted:
        attempt.snapshot_outdated = True
        now = "a member" if joined else "an owner"
        raise Conflict(f"{edit.person.login} has become {now} meanwhile. Offboard them again.")
