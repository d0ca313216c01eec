"""Sets or removes a collaborator's role on a repository, and ends a temporary one."""

from functools import partial

from msgspec.structs import replace

from dashboard.github.errors import Invalid, NotFound
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.edits import SetCollaboratorRole
from dashboard.org.model import Grant, Standing
from dashboard.org.roles import covers
from dashboard.services.changes.sending import lookups, side_effects
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, StaleSnapshot
from dashboard.services.changes.sending.repo_access import (
    CollaboratorAccess,
    CollaboratorState,
    may_hide_temporary_role,
)


def write(attempt: EditAttempt, edit: SetCollaboratorRole) -> None:
    """Add, invite, change or remove a repository collaborator."""
    access = CollaboratorAccess(attempt, edit.repo_id, edit.person, *edit.transitions["role"])
    if access.moved_out:
        raise StaleSnapshot(f"{access.repo.name} has moved to {access.owner}.")
    held = attempt.read_before_write(access.read, lambda found: _matches_before(found, edit))
    invitation_expired = held.invitation is not None and held.invitation.expired
    already_applied = held.either == edit.wanted and not invitation_expired
    removed_by_earlier_try = attempt.sent and held.either is None
    if not (already_applied or _matches_before(held, edit) or removed_by_earlier_try):
        access.update_cache(held)
        raise Conflict.changed_meanwhile(f"now {access.describe(held)}")
    if not (already_applied and attempt.can_trust_match):
        if held.grant and held.grant.exact and not (attempt.sent or already_applied):
            # The role was hidden before. Record it now, because undo needs it.
            attempt.edit = replace(edit, before=held.grant, invitation="")
        if held.grant and edit.after is None and not get_direct_grant(access.repo, access.person):
            login, repo = access.person.login, access.repo.name
            attempt.remarks = [f"{login} had accepted, so their access to {repo} was removed."]
        held = _send(access, held, edit)
    elif attempt.sent and held.either:  # The response to an earlier attempt was lost.
        _record_what_github_did(access, invited=held.grant is None)
    if access.person.id == attempt.org.viewer.id and (edit.after is None or edit.lowers):
        attempt.snapshot_outdated = True
    else:
        access.require_same_repo()
    if not held.could_be(edit.after):
        access.update_cache(held)
        raise attempt.build_unconfirmed_error(access.describe(held))
    attempt.snapshot_outdated |= bool(edit.after and not held.grant and not edit.person.outside)
    access.update_cache(held._replace(grant=held.grant and edit.wanted))
    if edit.after is None:
        side_effects.refresh_repo_invitations(attempt, access.person, [access.repo])


def _matches_before(held: CollaboratorState, edit: SetCollaboratorRole) -> bool:
    """Return whether GitHub's current state matches what the user saw.

    A hidden role, on either side, can be anything up to the role that hides it.
    """
    now, seen = held.either, edit.before
    if now is None or seen is None:
        # A removal also cancels an invitation that was never synced.
        return now is seen or (held.grant is None and edit.after is None)
    if not seen.exact:
        return not now.exact or now.role.strength <= seen.role.strength
    return held.could_be(seen.role) or (edit.after is None and covers(seen.role, now.role))


def _send(
    access: CollaboratorAccess, held: CollaboratorState, edit: SetCollaboratorRole
) -> CollaboratorState:
    """Set or remove a collaborator's role on GitHub, and return what GitHub shows afterward."""
    attempt, read = access.attempt, partial(access.read_after_write, edit.wanted)
    if edit.after is None:
        if held.either is None:
            access.refresh_username()
        access.remove(held)
        return attempt.read_back(read, lambda now: not now.either)
    if not held.grant:
        access.person = lookups.require_addable_person(attempt, access.person)
    if held.invitation:
        access.remove(CollaboratorState(None, held.invitation))
    invitation_id = access.set(edit.after)
    _record_what_github_did(access, invited=invitation_id is not None)

    def shows_invitation(now: CollaboratorState) -> bool:
        return now.invitation is not None and now.invitation.id == invitation_id

    now = attempt.read_back(read, lambda now: now.could_be(edit.after) or shows_invitation(now))
    if now.invitation and shows_invitation(now):
        # GitHub lists an invitation's custom role as its base role.
        invitation = replace(now.invitation, person=access.person, role=edit.after)
        return CollaboratorState(now.grant, invitation)
    return now


def _record_what_github_did(access: CollaboratorAccess, *, invited: bool) -> None:
    """Correct the log where GitHub invited someone instead of adding them, or the reverse."""
    attempt, edit = access.attempt, access.attempt.edit
    assert isinstance(edit, SetCollaboratorRole)
    if invited == edit.invites(attempt.org):
        return
    login, repo = access.person.login, access.repo.name
    attempt.edit = edit = replace(edit, sent_invitation=invited)
    if invited:
        attempt.edit = replace(edit, person=replace(edit.person, standing=Standing.OUTSIDE))
        summary = f"Invite {login} to {repo} with {edit.after}"
        remark = f"GitHub sent {login} an invitation. They have no direct access until they accept."
    else:
        summary = f"Give {login} {edit.after} on {repo}"
        remark = f"GitHub added {login} at once, without an invitation."
    attempt.note_actual_result(summary, remark)


def end(attempt: EditAttempt, edit: SetCollaboratorRole) -> None:
    """Remove a collaborator's temporary role, or restore the role that they had before."""
    try:
        access = CollaboratorAccess(attempt, edit.repo_id, edit.person, *edit.transitions["role"])
    except NotFound:
        lookups.require_proof_of_deletion(attempt, "repository")
        attempt.snapshot_outdated = True
        return
    held, next_role = access.read(), edit.after
    found, roles = held.either, attempt.temporary_roles
    attempt.saw_before = found is not None and (not found.exact or found.role.name in roles)
    # Older servers report only the strongest role, which may be the earlier role from another
    # source.
    hidden = (
        next_role is not None
        and found == edit.wanted
        and may_hide_temporary_role(next_role, edit.before.role if edit.before else None, next_role)
    )
    if found is None and not (attempt.can_trust_match or next_role):
        # The access may be too new to be listed. Removing it is harmless if it does not exist.
        access.refresh_username()
    elif found is None or (covers(next_role, found.role) and not (attempt.saw_before or hidden)):
        if attempt.can_trust_match or found != edit.wanted:
            access.update_cache(held)
            return
    elif not (attempt.saw_before or hidden or held.grant is None):
        attempt.found_role = found.role.name
        raise Conflict(
            f"{access.person.login} has {found.role} on {access.repo.name} now, which someone may "
            "have given since, so it was left alone. Choose End now, or remove the expiration."
        )
    try:
        if next_role and held.grant:
            access.set(next_role)
        else:
            access.remove(held)
            next_role = None
    except Invalid:
        if next_role is None:
            raise
        access.remove(held)  # The base permission has since risen above the earlier role.
        next_role = None
    held = attempt.read_back(access.read, lambda now: now.could_be(next_role))
    access.require_same_repo()
    if not held.could_be(next_role):
        raise attempt.build_unconfirmed_error(access.describe(held))
    access.update_cache(CollaboratorState(Grant(next_role) if next_role else None, None))
    if next_role is None:
        side_effects.refresh_repo_invitations(attempt, access.person, [access.repo])
