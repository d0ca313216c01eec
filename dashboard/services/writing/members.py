"""Adds, removes, promotes and demotes a team's members."""

from dashboard.github.errors import Forbidden, Refused
from dashboard.org import authority
from dashboard.org.edits import SetMembership
from dashboard.org.facts import IdpGroupsSeen, MemberSeen
from dashboard.org.model import INVITED, Person, Team
from dashboard.services.writing.attempt import Attempt, Conflict, NoEffect

# GitHub counts the person as a member through a child team, and will not say if directly too.
_UNTOLD = "untold"


def set_membership(attempt: Attempt, edit: SetMembership) -> None:
    team, person = attempt.team(edit.team_id), edit.person
    current = _direct_role(attempt, team, person)
    if current != edit.outcome:
        if current not in (edit.before, _UNTOLD):
            attempt.learn(MemberSeen(team.id, person, current))
            raise Conflict(
                f"Someone else changed this meanwhile: {person.login} is now "
                f"{_worded(current)} {team.name}. Check it, then try again."
            )
        _send(attempt, team, person, edit.after)
        current = attempt.read_back(
            lambda: _direct_role(attempt, team, person),
            lambda role: role in (edit.outcome, _UNTOLD),
        )
    held = edit.outcome if current == _UNTOLD else current
    if held not in (None, INVITED) and (person.outside or person.id not in attempt.org.people):
        attempt.snapshot_outdated = True  # They have joined the organisation since it was read.
        return
    attempt.learn(MemberSeen(team.id, person, held))
    if held != edit.outcome:
        raise NoEffect(
            f"GitHub accepted the request, but reports that {person.login} is "
            f"{_worded(held)} {team.name}."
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
        return _UNTOLD if any(person.id in child.members for child in below) else membership.role


def _send(attempt: Attempt, team: Team, person: Person, role: str | None) -> None:
    api = attempt.api(team.id)
    try:
        if role:
            attempt.send(lambda: api.set_membership(person.login, role))
        else:
            attempt.send(lambda: api.remove_membership(person.login))
    except Forbidden:
        if groups := api.idp_groups():
            attempt.learn(IdpGroupsSeen(team.id, tuple(groups)))
            reason = authority.cannot_change_members(attempt.org, attempt.team(team.id))
            raise Forbidden(reason) from None
        raise


def _worded(role: str | None) -> str:
    return {None: "not in", INVITED: "invited to"}.get(role, f"a {role} of")
