"""Adds, removes, promotes and demotes a team's members, and ends a temporary membership."""

from contextlib import suppress

from msgspec.structs import replace

from dashboard.github.errors import Forbidden, GitHubError, Refused, said
from dashboard.github.payloads import MembershipPayload
from dashboard.org.access import permissions
from dashboard.org.edits import NO_TEAM, SetMembership
from dashboard.org.model import INVITED, Person, Standing, Team
from dashboard.org.roles import Role
from dashboard.org.updates.org_updates import IdpGroupsSeen, MemberSeen
from dashboard.org.wording import join_names
from dashboard.services.changes.sending import identity, org_membership
from dashboard.services.changes.sending.attempt import (
    EXPIRY_READ_TRIES,
    Attempt,
    Conflict,
    NameChanged,
    build_access_remains_error,
    build_unconfirmed_error,
)
from dashboard.services.changes.sending.cross_check import CrossCheck
from dashboard.services.changes.sending.existence import fetch_team_unless_deleted
from dashboard.services.changes.sending.kept_access import find_kept_access, list_granted_repo_ids

# The person is a member through a child team, and GitHub won't say whether also directly.
MAYBE_DIRECT = "untold"


def write(attempt: Attempt, edit: SetMembership) -> None:
    """Add someone to a team, remove them, or change their role in it."""
    team = attempt.team(edit.team_id)
    if edit.after:
        person = identity.require_addable_person(attempt, edit.person, team.id)
    elif present := (
        identity.find_current_person(attempt, edit.person, team.id)
        or _find_hidden_invitee(attempt, team, edit)
    ):
        person = present
    else:
        attempt.learn(MemberSeen(team.id, edit.person, None))
        return
    membership = _build_cross_check(attempt, team, person)

    def read(*, trust_404: bool = False) -> str | None:
        return _read_direct_role(attempt, team, person, membership.read(trust_404=trust_404))

    is_new = bool(edit.after and not (edit.before or attempt.sent))
    current = attempt.read_before_write(
        lambda: read(trust_404=is_new), lambda role: role in (edit.before, MAYBE_DIRECT)
    )
    if attempt.sent and edit.after and current not in (None, edit.before, MAYBE_DIRECT):
        # The response to an earlier attempt was lost.
        edit = _record_what_github_did(attempt, edit, invited=current == INVITED)
    if current not in (edit.before, edit.outcome, MAYBE_DIRECT):
        attempt.learn(MemberSeen(team.id, person, current))
        raise Conflict(
            f"Someone else changed this meanwhile: {person.login} is now "
            f"{_describe_role(current)} {team.name}. Check it, then try again."
        )
    if current != edit.outcome or not attempt.can_trust_match:
        if reply := _send(attempt, team, person, edit.after):
            edit = _record_what_github_did(attempt, edit, invited=reply.state == "pending")
        current = attempt.read_back(read, lambda role: role in (edit.outcome, MAYBE_DIRECT))
    elif current is None:
        _require_truly_absent(attempt, team, person, edit)
    identity.require_same_person(attempt, person, team.id)

    held = edit.outcome if current == MAYBE_DIRECT else current
    if held not in (None, INVITED) and (person.outside or person.id not in attempt.org.people):
        attempt.snapshot_outdated = True  # They joined the organization after the last sync.
        if edit.after:
            return
    attempt.learn(MemberSeen(team.id, person, held))
    if held != edit.outcome:
        raise build_unconfirmed_error(f"{person.login} is {_describe_role(held)} {team.name}")


def has_direct_role(attempt: Attempt, team: Team, person: Person, role: object) -> bool:
    """Return whether this is someone's direct role in a team, as far as GitHub can tell."""
    present = identity.find_current_person(attempt, person, team.id)
    if present is None:
        return role is None
    membership = _build_cross_check(attempt, team, present).read()
    held = _read_direct_role(attempt, team, present, membership)
    return held in (role, MAYBE_DIRECT) or (held == INVITED and role is None)


def _record_what_github_did(
    attempt: Attempt, edit: SetMembership, *, invited: bool
) -> SetMembership:
    """Correct the log where GitHub invited someone instead of adding them, or the reverse.

    Returns the edit as GitHub applied it, which is also what undo reverses.
    """
    if invited == (edit.outcome == INVITED):
        return edit
    assert isinstance(attempt.edit, SetMembership)
    person = replace(edit.person, standing=Standing.OUTSIDE if invited else Standing.MEMBER)
    attempt.edit = applied = replace(attempt.edit, person=person)
    login, org = person.login, attempt.org.login
    remark = (
        f"{login} is no longer in {org}, so GitHub invited them. "
        "They have no access until they accept."
        if invited
        else f"GitHub added {login} to {org} at once, without an invitation. "
        f"They stay in {org} if you undo this."
    )
    attempt.note_actual_result(applied.describe(attempt.org), remark)
    attempt.snapshot_outdated = True
    return applied


def _send(
    attempt: Attempt, team: Team, person: Person, role: str | None
) -> MembershipPayload | None:
    api = attempt.api(team.id)
    try:
        if role:
            return attempt.send(lambda: api.set_membership(person.login, role))
        attempt.send(lambda: api.remove_membership(person.login))
        return None
    except Forbidden as error:
        groups = []
        with suppress(GitHubError):  # Failing to explain the error must not hide it.
            groups = api.idp_groups()
        if not groups or team.id not in attempt.org.teams:
            raise
        attempt.learn(IdpGroupsSeen(team.id, tuple(groups)))
        reason = permissions.cannot_change_members(attempt.org, attempt.team(team.id))
        raise Forbidden(said(error.detail) + reason, error.detail) from None


def _describe_role(role: str | None) -> str:
    return {None: "not in", INVITED: "invited to"}.get(role, f"a {role} of")


def _require_truly_absent(
    attempt: Attempt, team: Team, person: Person, edit: SetMembership
) -> None:
    """Raise if someone is not in the team, but "no change needed" would be misleading."""
    if attempt.sent or edit.before is None:
        return
    if edit.before == INVITED:
        # GitHub lists invitations only by username, which may have been someone else's.
        attempt.snapshot_outdated = True
        raise Conflict(
            f"GitHub shows no invitation for {edit.person.login}. Check the team's members again."
        )
    identity.fetch_org_login(attempt)  # The calls below go by name, which may have changed.
    if org_membership.is_member(attempt, person):
        return
    attempt.snapshot_outdated = True
    access = find_kept_access(attempt, person, attempt.api(team.id).repos())
    if access.kept:
        raise Conflict(
            f"{person.login} is now an outside collaborator, and still has {access.describe()}. "
            "Remove that direct access instead."
        )


def _find_hidden_invitee(attempt: Attempt, team: Team, edit: SetMembership) -> Person | None:
    """Return someone whose profile is hidden, if the team still lists their invitation."""
    if edit.before != INVITED or attempt.github.users.find(edit.person.login):
        return None  # An invitation under their old username is someone else's.
    return edit.person if _is_invited(attempt, team, edit.person) else None


def _is_invited(attempt: Attempt, team: Team, person: Person) -> bool:
    with suppress(Refused):  # Enterprise Server has no invitations.
        return person.login.lower() in map(str.lower, attempt.api(team.id).invitations())
    return False


def _build_cross_check(
    attempt: Attempt, team: Team, person: Person
) -> CrossCheck[MembershipPayload]:
    api = attempt.api(team.id)

    def is_listed(role: str) -> bool:
        found = next((user for user in api.members(role) if user.id == person.id), None)
        if found and found.login.lower() != person.login.lower():
            raise NameChanged(f"{person.login} became {found.login}")
        return found is not None

    def find_in_lists() -> MembershipPayload | None:
        if is_listed("all"):
            return MembershipPayload(
                "active", "maintainer" if is_listed("maintainer") else "member"
            )
        return (
            MembershipPayload("pending", "member") if _is_invited(attempt, team, person) else None
        )

    return CrossCheck(lambda: api.membership(person.login), find_in_lists)


def _read_direct_role(
    attempt: Attempt, team: Team, person: Person, membership: MembershipPayload | None
) -> str | None:
    if membership is None or membership.state == "pending":
        return INVITED if membership else None
    if not attempt.org.children(team):
        return membership.role
    # REST counts members of child teams as members. Only GraphQL tells them apart.
    try:
        role = attempt.github.batches.direct_role(team, person)
    except Refused:
        return MAYBE_DIRECT if _is_in_synced_descendant(attempt, team, person) else membership.role
    return role or (None if _is_in_child_team(attempt, team, person) else membership.role)


def _is_in_synced_descendant(attempt: Attempt, team: Team, person: Person) -> bool:
    return any(person.id in child.members for child in attempt.org.subtree(team)[1:])


def _is_in_child_team(attempt: Attempt, team: Team, person: Person) -> bool:
    """Return whether a child team explains why REST reports a member and GraphQL does not."""
    return _is_in_synced_descendant(attempt, team, person) or any(
        attempt.api(child.id).membership(person.login) for child in attempt.api(team.id).children()
    )


def end(attempt: Attempt, edit: SetMembership) -> None:
    """End a temporary team membership, or restore the role that the person had before.

    A changed team role is not a conflict here, because GitHub sometimes changes it by itself.
    """
    team = fetch_team_unless_deleted(attempt, edit.team_id)
    person, then = (
        identity.find_current_person(attempt, edit.person, team.id if team else NO_TEAM),
        edit.after,
    )
    if team is None or person is None:
        attempt.learn(MemberSeen(edit.team_id, edit.person, None))
        if then is None:
            _require_access_gone(attempt, edit, team, person)
        return
    membership = _build_cross_check(attempt, team, person)

    def read() -> str | None:
        return _read_role_for_expiry(attempt, team, person, membership.read())

    def ended(role: str | None) -> bool:
        return role in (None, then) or (role == INVITED and then is not None)

    held = found = read()
    attempt.saw_before = not ended(held)
    if attempt.saw_before or (held == then and not attempt.can_trust_match):
        _send(attempt, team, person, then)
        held = attempt.read_back(read, ended, tries=EXPIRY_READ_TRIES)
    identity.require_same_person(attempt, person, team.id)
    if not ended(held):
        raise build_access_remains_error(f"{person.login} is {_describe_role(held)} {team.name}")
    attempt.learn(MemberSeen(team.id, person, held))
    if then is None and found in (None, INVITED):
        _require_access_gone(attempt, edit, team, person)


def _require_access_gone(
    attempt: Attempt, edit: SetMembership, team: Team | None, person: Person | None
) -> None:
    """Raise if someone who left the team before the expiry kept its access, or may have.

    `team` and `person` are None where GitHub no longer shows them.
    """
    who, org = person or edit.person, attempt.org
    if org_membership.is_member(attempt, who):
        return
    # The team may have lost a repository since they left, or have been deleted.
    roles: dict[int, Role | None] = dict.fromkeys(list_granted_repo_ids(attempt, edit))
    roles.update(attempt.api(team.id).repos() if team else {})
    access = find_kept_access(attempt, who, roles)
    attempt.snapshot_outdated |= who.id in org.people and not org.people[who.id].outside
    if access.kept:
        raise Conflict(
            f"{who.login} is now an outside collaborator, and still has {access.describe()}. "
            "Remove that direct access and choose End now, or remove the expiration to keep it."
        )
    if access.unreadable and person:
        raise Refused(
            f"{who.login} is no longer a member of {org.login}, and may have kept access to "
            f"{join_names(access.unreadable)} as an outside collaborator. The token of "
            f"{org.viewer.login} cannot check that. Ask an owner to choose End now."
        )
    if access.lower:
        attempt.remarks.append(
            f"{who.login} is now an outside collaborator with {join_names(access.lower)}, "
            "which is less than the team has."
        )


def _read_role_for_expiry(
    attempt: Attempt, team: Team, person: Person, membership: MembershipPayload | None
) -> str | None:
    if membership is None or membership.state == "pending":
        return INVITED if membership else None
    try:  # REST counts members of child teams as members.
        role = attempt.github.batches.direct_role(team, person, retry=False)
    except GitHubError:
        return membership.role
    return role or (None if _is_in_child_team(attempt, team, person) else membership.role)
