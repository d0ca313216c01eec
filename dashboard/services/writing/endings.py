"""Ends temporary access from live answers alone, so that it needs no snapshot and few calls.

Returning means that the access is gone. Anything less raises, and leaves the end time booked.
"""

from collections.abc import Set
from functools import cache

from msgspec.structs import replace

from dashboard.github.errors import GitHubError, NotFound, Refused
from dashboard.org.edits import SetMembership, SetRepoRole, Timed
from dashboard.org.facts import GrantsSeen, MemberSeen, TeamGone
from dashboard.org.model import INVITED, Grant, Person, Team
from dashboard.org.roles import Role, role_name, strength
from dashboard.services.writing import identity, members
from dashboard.services.writing.attempt import Attempt, Conflict, Unconfirmed
from dashboard.services.writing.repo_access import Access, team_access

# The worker comes back by itself, so an ending does not wait long for a lagging read.
READ_BACKS = 2


def end(attempt: Attempt, edit: Timed, roles: Set[str]) -> None:
    """`roles` are those that it may replace. Any other is someone else's decision."""
    try:
        org, team = attempt.api(edit.team_id).locate()
    except NotFound:
        _require_gone(attempt, "team", needs_every_repo=False)
        attempt.learn(TeamGone(edit.team_id))
        return
    identity.note_org_login(attempt, org.login if org else "")
    if isinstance(edit, SetRepoRole):
        _end_grant(attempt, team, edit, roles)
    else:
        _end_membership(attempt, team, edit)


def _end_grant(attempt: Attempt, team: Team, edit: SetRepoRole, roles: Set[str]) -> None:
    try:
        access = team_access(attempt, team.id, edit.repo_id, attempt.org.repos[edit.repo_id].name)
    except NotFound:
        _require_gone(attempt, "repository", needs_every_repo=True)
        attempt.snapshot_outdated = True
        return
    reported, then = access.role, edit.after
    inherited = cache(lambda: access.role_of(team.parent_id) if team.parent_id else None)
    attempt.saw_before = reported is not None and reported.name in roles

    if reported is None or not (attempt.saw_before or strength(reported) > strength(then)):
        if reported != then or attempt.trusts_a_match:
            attempt.snapshot_outdated = not attempt.sent
            return
    elif not attempt.saw_before and reported != inherited():
        attempt.found_role = reported.name
        raise Conflict(
            f"Someone has since given {team.name} {reported} on {access.name}, so it was left "
            "alone. End it now, or remove the end time."
        )
    elif reported != (edit.before and edit.before.role) and attempt.saw_before:
        attempt.edit = replace(edit, before=Grant(reported))

    if reported and reported != then and reported == inherited():
        _end_masked_grant(attempt, team, access, then)
    else:
        access.set(then)

        def ended(role: Role | None) -> bool:  # What is left may come from a parent.
            return role == then or strength(then) <= strength(role) < strength(reported)

        shown = ended(attempt.read_back(access.read, ended, tries=READ_BACKS))
        if not (shown or (then is None and _by_org_role_alone(team, access))):
            raise _still(f"{team.name} has {role_name(access.role)} on {access.name}")
    attempt.learn(GrantsSeen(team.id, {edit.repo_id: Grant(then) if then else None}))


def _end_masked_grant(attempt: Attempt, team: Team, access: Access, then: Role | None) -> None:
    """Under a parent's role a lowering cannot be seen, and a removal can. Nobody loses by it."""
    if not access.remove_masked():
        raise _still(f"{team.name} has {role_name(access.role)} on {access.name}")
    if then:
        access.set(then)


def _by_org_role_alone(team: Team, access: Access) -> bool:
    listed = (access.listing() or {}).get(team.id)
    return listed is not None and listed.source not in (None, "direct")


def _end_membership(attempt: Attempt, team: Team, edit: SetMembership) -> None:
    """The role in the team is no reason to hold back: GitHub changes that by itself."""
    person, then = identity.as_now(attempt, edit.person, team.id), edit.after
    if person is None:
        attempt.learn(MemberSeen(team.id, edit.person, None))
        return

    def ended(role: str | None) -> bool:
        return role in (None, then) or (role == INVITED and then is not None)

    held = _direct_role(attempt, team, person)
    attempt.saw_before = not ended(held)
    if attempt.saw_before or (held == then and not attempt.trusts_a_match):
        members.send(attempt, team, person, then)
        held = attempt.read_back(
            lambda: _direct_role(attempt, team, person), ended, tries=READ_BACKS
        )
    identity.require_same_person(attempt, person, team.id)
    if not ended(held):
        raise _still(f"{person.login} is {members.worded(held)} {team.name}")
    attempt.learn(MemberSeen(team.id, person, held))


def _direct_role(attempt: Attempt, team: Team, person: Person) -> str | None:
    membership = attempt.api(team.id).membership(person.login)
    if membership is None or membership.state == "pending":
        return INVITED if membership else None
    try:  # REST counts child teams' people as members.
        return attempt.github.batches.direct_role(team, person, retry=False)
    except GitHubError:
        return membership.role


def _require_gone(attempt: Attempt, what: str, *, needs_every_repo: bool) -> None:
    """A 404 means deleted only to someone from whom nothing is hidden."""
    viewer = attempt.org.viewer
    try:
        membership = attempt.github.users.my_membership(identity.org_login(attempt))
    except NotFound:
        raise Refused(
            f"GitHub no longer shows {viewer.login} as a member of {attempt.org.login}. "
            "An owner can end it."
        ) from None
    sees_all = membership.role == "admin" and (viewer.token_sees_all or not needs_every_repo)
    if attempt.young_team or not sees_all:
        raise Refused(
            f"GitHub does not show the {what} to the token of {viewer.login}: it is deleted or "
            "hidden. An owner can end it, or remove the end time."
        )


def _still(reported: str) -> Unconfirmed:
    return Unconfirmed(f"GitHub accepted the request, but still reports that {reported}.")
