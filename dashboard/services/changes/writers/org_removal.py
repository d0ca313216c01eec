"""Removes someone from the organization, or cancels their invitation to it."""

from dashboard.github.errors import Forbidden
from dashboard.github.payloads import MembershipPayload
from dashboard.org.edits import NO_TEAM, RemoveFromOrg
from dashboard.org.model import Person, Standing
from dashboard.org.updates.org_updates import PersonGone
from dashboard.org.wording import join_names
from dashboard.services.changes.sending import identity, invitations, org_membership
from dashboard.services.changes.sending.attempt import (
    Attempt,
    Conflict,
    Unconfirmed,
    build_unconfirmed_error,
)
from dashboard.services.changes.sending.cross_check import CrossCheck
from dashboard.services.changes.sending.kept_access import find_kept_access


def write(attempt: Attempt, edit: RemoveFromOrg) -> None:
    """Remove a member or cancel their invitation. Only another owner may do this."""
    login, person = identity.fetch_org_login(attempt), _find_person(attempt, edit)
    membership = CrossCheck(
        lambda: org_membership.read_membership(attempt, person),
        lambda: org_membership.find_listed_membership(attempt, person),
    )
    # Use the live list of owners, so that two owners cannot remove each other.
    owners = {owner.id for owner in attempt.github.orgs.people(login, Standing.OWNER)}
    if attempt.org.viewer.id not in owners or person.id == attempt.org.viewer.id:
        raise Forbidden(f"Only another owner of {login} can remove {person.login}.")
    if held := membership.read():
        _require_unchanged_role(attempt, edit, held)
        if held.direct_membership is not False:
            _send(attempt, person, held)
            held = attempt.read_back(
                membership.read, lambda found: found is None or found.direct_membership is False
            )
        if held:
            raise _explain_remaining(attempt, person, held)
    elif not (edit.invited or attempt.sent):
        _require_not_converted(attempt, person)
    identity.require_same_person(attempt, person, NO_TEAM)
    attempt.learn(PersonGone(person))
    if not edit.invited:
        invitations.refresh_repo_invitations(attempt, person, attempt.org.repos.values())
        invitations.refresh_org_invitations(attempt, person)


def _find_person(attempt: Attempt, edit: RemoveFromOrg) -> Person:
    person = identity.find_current_person(attempt, edit.person, NO_TEAM)
    person = person or org_membership.find_listed_member(attempt, edit.person.id)
    if person is None:
        attempt.snapshot_outdated = True
        raise Conflict(f"GitHub no longer shows the account that was {edit.person.login}.")
    return person


def _require_unchanged_role(attempt: Attempt, edit: RemoveFromOrg, held: MembershipPayload) -> None:
    """Raise if the person has joined, or become an owner, since the preview."""
    joined = edit.invited and held.state == "active"
    promoted = held.state == "active" and held.role == "admin" and not edit.person.owner
    if joined or promoted:
        attempt.snapshot_outdated = True
        now = "a member" if joined else "an owner"
        raise Conflict(
            f"{edit.person.login} has become {now} since the preview. Offboard them again."
        )


def _require_not_converted(attempt: Attempt, person: Person) -> None:
    """Raise if someone who has already left still has access as an outside collaborator."""
    access = find_kept_access(attempt, person, None)
    if access.kept:
        attempt.snapshot_outdated = True
        raise Conflict(
            f"{person.login} is now an outside collaborator, and still has {access.describe()}. "
            "Offboard them again."
        )


def _send(attempt: Attempt, person: Person, held: MembershipPayload) -> None:
    try:
        attempt.send(lambda: attempt.github.orgs.remove_membership(attempt.org.login, person.login))
    except Forbidden as error:
        if reason := _explain_enterprise_teams(attempt, person, held):
            raise Forbidden(f"{error} {reason}", error.detail) from None
        raise


def _explain_remaining(attempt: Attempt, person: Person, held: MembershipPayload) -> Exception:
    """Return the error for a membership that is still there."""
    reason = _explain_enterprise_teams(attempt, person, held)
    if not attempt.sent:
        return Forbidden(reason)
    if not reason:
        return build_unconfirmed_error(f"{person.login} is in {attempt.org.login}")
    if held.direct_membership is False:
        invitations.refresh_repo_invitations(attempt, person, attempt.org.repos.values())
        return Unconfirmed(f"GitHub removed only the direct membership. {reason}")
    return Unconfirmed(reason)


def _explain_enterprise_teams(attempt: Attempt, person: Person, held: MembershipPayload) -> str:
    """Say which enterprise teams keep someone in the organization. Empty if none does."""
    org, slugs = attempt.org, held.enterprise_teams_providing_indirect_membership
    if slugs is None:
        slugs = tuple(team.slug for team in org.teams_of(person.id) if team.enterprise)
    if not slugs and held.direct_membership is not False:
        return ""
    names = [f"{t.name} ({slug})" if (t := org.team_by_slug(slug)) else slug for slug in slugs]
    noun = "teams" if names[1:] else "team"
    source = (
        f"the enterprise {noun} {join_names(names, most=10)}" if names else "an enterprise team"
    )
    return (
        f"{person.login} stays in {org.login} through {source}. Ask an enterprise owner to remove "
        f"them from {'those teams' if names[1:] else 'that team'}."
    )
