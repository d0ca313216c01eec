"""Removes someone from the organization, or cancels their invitation to it."""

from dashboard.github.errors import Forbidden
from dashboard.github.payloads import MembershipPayload
from dashboard.org.edits import RemoveFromOrg
from dashboard.org.model import Person, Standing
from dashboard.org.updates.org_updates import PersonGone
from dashboard.org.wording import join_names
from dashboard.services.changes.sending import lookups, side_effects
from dashboard.services.changes.sending.attempt import EditAttempt, StaleSnapshot, Unconfirmed
from dashboard.services.changes.sending.kept_access import find_kept_access


def write(attempt: EditAttempt, edit: RemoveFromOrg) -> None:
    """Remove a member or cancel their invitation. Only another owner may do this."""
    login = lookups.fetch_org_login(attempt)
    person = lookups.find_current_person(attempt, edit.person)
    person = person or lookups.find_listed_member(attempt, edit.person.id)
    if person is None:
        raise StaleSnapshot(f"GitHub no longer shows the account that was {edit.person.login}.")
    membership = lookups.CrossCheck(
        lambda: lookups.read_membership(attempt, person),
        lambda: lookups.find_listed_membership(attempt, person),
    )
    # Use the live list of owners, so that two owners cannot remove each other.
    owners = {owner.id for owner in attempt.github.orgs.people(login, Standing.OWNER)}
    if attempt.org.viewer.id not in owners or person.id == attempt.org.viewer.id:
        raise Forbidden(f"Only another owner of {login} can remove {person.login}.")
    if held := membership.read():
        promoted = held.role == "admin" and not edit.person.owner
        if held.state == "active" and (edit.invited or promoted):
            now = "a member" if edit.invited else "an owner"
            raise StaleSnapshot(
                f"{edit.person.login} has become {now} since the preview. Offboard them again."
            )
        if held.direct_membership is not False:
            _remove_membership(attempt, person, held)
            held = attempt.read_back(
                membership.read, lambda found: found is None or found.direct_membership is False
            )
        if held:
            raise _build_still_member_error(attempt, person, held)
    elif not (edit.invited or attempt.sent):
        # They have left already, but may have been converted to an outside collaborator.
        access = find_kept_access(attempt, person, None)
        if access.kept:
            raise StaleSnapshot(f"{access.describe(person.login)} Offboard them again.")
    lookups.require_same_person(attempt, person)
    attempt.update_org(PersonGone(person))
    if not edit.invited:
        side_effects.refresh_repo_invitations(attempt, person, attempt.org.repos.values())
        side_effects.refresh_org_invitations(attempt, person)


def _remove_membership(attempt: EditAttempt, person: Person, held: MembershipPayload) -> None:
    """Remove someone from the organization. Explain a refusal that an enterprise team causes."""
    try:
        attempt.send(attempt.github.orgs.remove_membership, attempt.org.login, person.login)
    except Forbidden as error:
        if reason := _explain_enterprise_teams(attempt, person, held):
            raise Forbidden(f"{error} {reason}", error.detail) from None
        raise


def _build_still_member_error(
    attempt: EditAttempt, person: Person, held: MembershipPayload
) -> Exception:
    """Return the error for someone who is still in the organization after their removal."""
    reason = _explain_enterprise_teams(attempt, person, held)
    if not attempt.sent:
        return Forbidden(reason)
    if not reason:
        return attempt.build_unconfirmed_error(f"{person.login} is in {attempt.org.login}")
    if held.direct_membership is False:
        side_effects.refresh_repo_invitations(attempt, person, attempt.org.repos.values())
        return Unconfirmed(f"GitHub removed only the direct membership. {reason}")
    return Unconfirmed(reason)


def _explain_enterprise_teams(attempt: EditAttempt, person: Person, held: MembershipPayload) -> str:
    """Say which enterprise teams keep someone in the organization. Empty if none does."""
    org, slugs = attempt.org, held.enterprise_teams_providing_indirect_membership
    if slugs is None:
        slugs = tuple(team.slug for team in org.teams_of(person.id) if team.enterprise)
    if not slugs and held.direct_membership is not False:
        return ""
    names = [f"{t.name} ({slug})" if (t := org.team_by_slug(slug)) else slug for slug in slugs]
    noun, those = ("teams", "those") if names[1:] else ("team", "that")
    named = f"the enterprise {noun} {join_names(names, most=10)}"
    return (
        f"{person.login} stays in {org.login} through {named if names else 'an enterprise team'}. "
        f"Ask an enterprise owner to remove them from {those} {noun}."
    )
