"""Adds, removes, promotes and demotes a team's members, and ends a temporary membership."""

from contextlib import suppress

from dashboard.github.errors import Forbidden, GitHubError, Refused, said
from dashboard.org.access import authority
from dashboard.org.edits import SetMembership
from dashboard.org.learning.facts import IdpGroupsSeen, MemberSeen
from dashboard.org.model import INVITED, Person, Team
from dashboard.services.changes.sending import identity
from dashboard.services.changes.sending.attempt import (
    ENDING_READ_BACKS,
    Attempt,
    Conflict,
    not_shown,
    still_reported,
)
from dashboard.services.changes.sending.presence import located

# GitHub counts the person as a member through a child team, and will not say if directly too.
UNTOLD = "untold"


def write(attempt: Attempt, edit: SetMembership) -> None:
    team = attempt.team(edit.team_id)
    if edit.after:
        person = identity.member_as_now(attempt, edit.person, team.id)
    elif present := identity.as_now(attempt, edit.person, team.id):
        person = present
    else:
        attempt.learn(MemberSeen(team.id, edit.person, None))
        return

    def read() -> str | None:
        return _direct_role(attempt, team, person)

    current = attempt.first_look(read, lambda role: role in (edit.before, UNTOLD))
    if current not in (edit.before, edit.outcome, UNTOLD):
        attempt.learn(MemberSeen(team.id, person, current))
        raise Conflict(
            f"Someone else changed this meanwhile: {person.login} is now "
            f"{_worded(current)} {team.name}. Check it, then try again."
        )
    if current != edit.outcome or not attempt.trusts_a_match:
        _send(attempt, team, person, edit.after)
        current = attempt.read_back(read, lambda role: role in (edit.outcome, UNTOLD))
    elif current is None:
        _rule_out_other_404s(attempt, team, edit)
    identity.require_same_person(attempt, person, team.id)

    held = edit.outcome if current == UNTOLD else current
    if held not in (None, INVITED) and (person.outside or person.id not in attempt.org.people):
        attempt.snapshot_outdated = True  # They have joined the organisation since it was read.
        if edit.after:
            return
    attempt.learn(MemberSeen(team.id, person, held))
    if held != edit.outcome:
        raise not_shown(f"{person.login} is {_worded(held)} {team.name}")


def _send(attempt: Attempt, team: Team, person: Person, role: str | None) -> None:
    api = attempt.api(team.id)
    try:
        if role:
            attempt.send(lambda: api.set_membership(person.login, role))
        else:
            attempt.send(lambda: api.remove_membership(person.login))
    except Forbidden as error:
        groups = []
        with suppress(GitHubError):  # The refusal matters more than our gloss on it.
            groups = api.idp_groups()
        if not groups or team.id not in attempt.org.teams:
            raise
        attempt.learn(IdpGroupsSeen(team.id, tuple(groups)))
        reason = authority.cannot_change_members(attempt.org, attempt.team(team.id))
        raise Forbidden(said(error.detail) + reason, error.detail) from None


def _worded(role: str | None) -> str:
    return {None: "not in", INVITED: "invited to"}.get(role, f"a {role} of")


def _rule_out_other_404s(attempt: Attempt, team: Team, edit: SetMembership) -> None:
    attempt.api(team.id).get()  # A team that is hidden from the token answers the same.
    if edit.before == INVITED and not attempt.sent:
        # GitHub lists invitations by login alone, so that login may have been another's.
        attempt.snapshot_outdated = True
        raise Conflict(
            f"GitHub shows no invitation for {edit.person.login}. Look at the team's list again."
        )


def _direct_role(attempt: Attempt, team: Team, person: Person) -> str | None:
    membership = attempt.api(team.id).membership(person.login)
    if membership is None:
        return None
    if membership.state == "pending":
        return INVITED
    if not attempt.org.children(team):
        return membership.role
    # REST counts child teams' people as members. Only GraphQL tells them apart.
    try:
        return attempt.github.batches.direct_role(team, person)
    except Refused:
        below = attempt.org.subtree(team)[1:]
        return UNTOLD if any(person.id in child.members for child in below) else membership.role


def end(attempt: Attempt, edit: SetMembership) -> None:
    """The role in the team is no reason to hold back: GitHub changes that by itself."""
    if (team := located(attempt, edit.team_id)) is None:
        return
    person, then = identity.as_now(attempt, edit.person, team.id), edit.after
    if person is None:
        attempt.learn(MemberSeen(team.id, edit.person, None))
        return

    def ended(role: str | None) -> bool:
        return role in (None, then) or (role == INVITED and then is not None)

    held = _live_role(attempt, team, person)
    attempt.saw_before = not ended(held)
    if attempt.saw_before or (held == then and not attempt.trusts_a_match):
        _send(attempt, team, person, then)
        held = attempt.read_back(
            lambda: _live_role(attempt, team, person), ended, tries=ENDING_READ_BACKS
        )
    identity.require_same_person(attempt, person, team.id)
    if not ended(held):
        raise still_reported(f"{person.login} is {_worded(held)} {team.name}")
    attempt.learn(MemberSeen(team.id, person, held))


def _live_role(attempt: Attempt, team: Team, person: Person) -> str | None:
    membership = attempt.api(team.id).membership(person.login)
    if membership is None or membership.state == "pending":
        return INVITED if membership else None
    try:  # REST counts child teams' people as members.
        return attempt.github.batches.direct_role(team, person, retry=False)
    except GitHubError:
        return membership.role
