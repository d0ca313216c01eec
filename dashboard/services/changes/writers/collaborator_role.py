"""Sets or removes a collaborator's role on a repository, and ends a temporary one."""

from collections.abc import Set

from msgspec.structs import replace

from dashboard.github.errors import Invalid, NotFound, Refused
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.edits import NO_TEAM, SetCollaboratorRole
from dashboard.org.model import Grant, Standing
from dashboard.org.roles import WRITE, covers
from dashboard.org.updates.org_updates import CollaboratorSeen
from dashboard.services.changes.sending import identity, invitations
from dashboard.services.changes.sending.attempt import (
    EXPIRY_READ_TRIES,
    Attempt,
    Conflict,
    build_access_remains_error,
    build_unconfirmed_error,
)
from dashboard.services.changes.sending.collaborator_access import (
    CollaboratorAccess,
    CollaboratorState,
)
from dashboard.services.changes.sending.existence import require_proof_of_deletion
from dashboard.services.changes.sending.repo_access import may_hide_temporary_role


def write(attempt: Attempt, edit: SetCollaboratorRole) -> None:
    """Add, invite, change or remove a repository collaborator."""
    share = _require_access(attempt, edit)
    held = attempt.read_before_write(share.read, lambda found: _matches_before(found, edit))
    invitation_expired = held.invitation is not None and held.invitation.expired
    already_applied = held.either == edit.wanted and not invitation_expired
    if not (
        already_applied or _matches_before(held, edit) or (attempt.sent and held.either is None)
    ):
        _update_snapshot(attempt, share, held)
        raise Conflict(
            f"Someone else changed this meanwhile: now {_describe_access(share, held)}. "
            "Check it, then try again."
        )
    if not (already_applied and attempt.can_trust_match):
        if held.grant and held.grant.exact and not (attempt.sent or already_applied):
            # The role was hidden before. Record it now, because undo needs it.
            attempt.edit = replace(edit, before=held.grant, invitation="")
        if held.grant and edit.after is None and not get_direct_grant(share.repo, share.person):
            attempt.remarks = [
                f"{share.person.login} had accepted, so their access to {share.repo.name} "
                "was removed."
            ]
        held = _send(attempt, share, held, edit)
    elif attempt.sent and held.either:  # The response to an earlier attempt was lost.
        _record_what_github_did(attempt, share, invited=held.grant is None)
    if share.person.id == attempt.org.viewer.id and (edit.after is None or edit.lowers):
        attempt.snapshot_outdated = True
    else:
        share.require_same_repo()
    if not held.could_be(edit.after):
        _update_snapshot(attempt, share, held)
        raise build_unconfirmed_error(_describe_access(share, held))
    attempt.snapshot_outdated |= bool(edit.after and not held.grant and not edit.person.outside)
    _update_snapshot(attempt, share, held._replace(grant=held.grant and edit.wanted))
    if edit.after is None:
        invitations.refresh_repo_invitations(attempt, share.person, [share.repo])


def _locate_access(attempt: Attempt, edit: SetCollaboratorRole) -> CollaboratorAccess:
    roles = [edit.before.role if edit.before else None, edit.after]
    return CollaboratorAccess(attempt, edit.repo_id, edit.person, filter(None, roles))


def _require_access(attempt: Attempt, edit: SetCollaboratorRole) -> CollaboratorAccess:
    if edit.repo_id not in attempt.org.repos:
        raise Conflict("teamsui can no longer find this repository. Refresh, then try again.")
    share = _locate_access(attempt, edit)
    if share.moved_out:
        attempt.snapshot_outdated = True
        raise Conflict(f"{share.repo.name} has moved to {share.owner}.")
    return share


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
    attempt: Attempt, share: CollaboratorAccess, held: CollaboratorState, edit: SetCollaboratorRole
) -> CollaboratorState:
    if edit.after is None:
        if held.either is None:
            share.person = (
                identity.find_current_person(attempt, share.person, NO_TEAM) or share.person
            )
        share.remove(held)
        return attempt.read_back(
            lambda: _read_after_write(attempt, share, edit), lambda now: not now.either
        )
    if not held.grant:
        share.person = identity.require_addable_person(attempt, share.person, NO_TEAM)
    if held.invitation:
        share.remove(CollaboratorState(None, held.invitation))
    invitation_id = share.set(edit.after)
    _record_what_github_did(attempt, share, invited=invitation_id is not None)

    def shown(now: CollaboratorState) -> bool:
        return now.could_be(edit.after) or bool(
            now.invitation and now.invitation.id == invitation_id
        )

    now = attempt.read_back(lambda: _read_after_write(attempt, share, edit), shown)
    if now.invitation and now.invitation.id == invitation_id:
        # GitHub lists an invitation's custom role as its base role.
        return CollaboratorState(
            now.grant, replace(now.invitation, person=share.person, role=edit.after)
        )
    return now


def _record_what_github_did(attempt: Attempt, share: CollaboratorAccess, *, invited: bool) -> None:
    """Correct the log where GitHub invited someone instead of adding them, or the reverse."""
    edit = attempt.edit
    assert isinstance(edit, SetCollaboratorRole)
    if invited == edit.invites(attempt.org):
        return
    login, repo = share.person.login, share.repo.name
    attempt.edit = edit = replace(edit, sent_invitation=invited)
    if invited:
        attempt.edit = replace(edit, person=replace(edit.person, standing=Standing.OUTSIDE))
        summary = f"Invite {login} to {repo} with {edit.after}"
        remark = f"GitHub sent {login} an invitation. They have no direct access until they accept."
    else:
        summary = f"Give {login} {edit.after} on {repo}"
        remark = f"GitHub added {login} at once, without an invitation."
    attempt.note_actual_result(replace(edit.describe(attempt.org), summary=summary), remark)


def _read_after_write(
    attempt: Attempt, share: CollaboratorAccess, edit: SetCollaboratorRole
) -> CollaboratorState:
    """Read the collaborator's access after a write.

    A user who lowered their own role may no longer be allowed to list collaborators. In that case,
    assume that the write worked.
    """
    try:
        return share.read()
    except Refused:
        if share.person.id != attempt.org.viewer.id or _may_list_collaborators(attempt, share):
            raise
        return CollaboratorState(edit.wanted, None)


def _may_list_collaborators(attempt: Attempt, share: CollaboratorAccess) -> bool:
    try:
        return covers(attempt.github.orgs.repo(share.owner, share.repo.name).viewer_role, WRITE)
    except NotFound:
        return False


def _update_snapshot(attempt: Attempt, share: CollaboratorAccess, held: CollaboratorState) -> None:
    attempt.learn(CollaboratorSeen(share.repo.id, share.person, held.grant, held.invitation))


def _describe_access(share: CollaboratorAccess, held: CollaboratorState) -> str:
    login, repo = share.person.login, share.repo.name
    if held.grant:
        role = held.grant.role if held.grant.exact else "direct access"
        return f"{login} has {role} on {repo}"
    return (
        f"{login} is invited to {repo}"
        if held.invitation
        else f"{login} has no direct access to {repo}"
    )


def end(attempt: Attempt, edit: SetCollaboratorRole, roles: Set[str]) -> None:
    """Remove a collaborator's temporary role, or restore the role that they had before."""
    try:
        share = _locate_access(attempt, edit)
    except NotFound:
        require_proof_of_deletion(attempt, "repository", needs_every_repo=True)
        attempt.snapshot_outdated = True
        return
    held, next_role = share.read(), edit.after
    found = held.either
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
        share.person = identity.find_current_person(attempt, share.person, NO_TEAM) or share.person
    elif found is None or (covers(next_role, found.role) and not (attempt.saw_before or hidden)):
        if attempt.can_trust_match or found != edit.wanted:
            _update_snapshot(attempt, share, held)
            return
    elif not (attempt.saw_before or hidden or held.grant is None):
        attempt.found_role = found.role.name
        raise Conflict(
            f"{share.person.login} has {found.role} on {share.repo.name} now, which someone may "
            "have given since, so it was left alone. Choose End now, or remove the expiration."
        )
    try:
        if next_role and held.grant:
            share.set(next_role)
        else:
            share.remove(held)
            next_role = None
    except Invalid:
        if next_role is None:
            raise
        share.remove(held)  # The base permission has since risen above the earlier role.
        next_role = None
    held = attempt.read_back(
        share.read, lambda now: now.could_be(next_role), tries=EXPIRY_READ_TRIES
    )
    share.require_same_repo()
    if not held.could_be(next_role):
        raise build_access_remains_error(_describe_access(share, held))
    _update_snapshot(
        attempt, share, CollaboratorState(Grant(next_role) if next_role else None, None)
    )
    if next_role is None:
        invitations.refresh_repo_invitations(attempt, share.person, [share.repo])
