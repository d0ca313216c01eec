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
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import (
    Conflict,
    EditAttempt,
    NameChanged,
    StaleSnapshot,
)
from dashboard.services.changes.sending.kept_access import find_kept_access, list_granted_repo_ids

# The person is a member through a child team, and GitHub won't say whether also directly.
MAYBE_DIRECT = "untold"


class _Membership:
    """Reads and writes one person's direct membership of one team on GitHub."""

    def __init__(self, attempt: EditAttempt, team: Team, person: Person) -> None:
        self._attempt, self._team, self._person = attempt, team, person
        self._api = api = attempt.api(team.id)
        self._answers = lookups.CrossCheck(lambda: api.membership(person.login), self._find_listed)

    def read(self, *, trust_404: bool = False) -> str | None:
        """Fetch the person's direct role in the team, or INVITED, MAYBE_DIRECT or None."""
        attempt, membership = self._attempt, self._answers.read(trust_404=trust_404)
        if membership is None or membership.state == "pending":
            return INVITED if membership else None
        # Ending temporary access does not rely on the snapshot's child teams.
        if not (attempt.ends_access or attempt.org.children(self._team)):
            return membership.role
        # REST counts members of child teams as members. Only GraphQL tells them apart.
        try:
            retry = not attempt.ends_access
            role = attempt.github.batches.direct_role(self._team, self._person, retry=retry)
        except GitHubError as error:
            if attempt.ends_access:
                return membership.role
            if not isinstance(error, Refused):
                raise
            return MAYBE_DIRECT if self._is_in_synced_descendant() else membership.role
        return role or (None if self._is_in_child_team() else membership.role)

    def set(self, role: str | None) -> MembershipPayload | None:
        """Give the person a role in the team, or remove them if `role` is None."""
        attempt, api, team_id = self._attempt, self._api, self._team.id
        try:
            if role:
                return attempt.send(api.set_membership, self._person.login, role)
            attempt.send(api.remove_membership, self._person.login)
            return None
        except Forbidden as error:
            groups = []
            with suppress(GitHubError):  # Failing to explain the error must not hide it.
                groups = api.idp_groups()
            if not groups or team_id not in attempt.org.teams:
                raise
            attempt.update_org(IdpGroupsSeen(team_id, tuple(groups)))
            reason = permissions.cannot_change_members(attempt.org, attempt.get_team(team_id))
            raise Forbidden(said(error.detail) + reason, error.detail) from None

    def describe(self, role: str | None, verb: str = "is") -> str:
        """Describe the person's role in the team, such as "ann is a member of Docs"."""
        relation = {None: "not in", INVITED: "invited to"}.get(role, f"a {role} of")
        return f"{self._person.login} {verb} {relation} {self._team.name}"

    def is_invited(self) -> bool:
        """Ask GitHub whether the person has a pending invitation to the team."""
        with suppress(Refused):  # Enterprise Server has no invitations.
            return self._person.login.lower() in map(str.lower, self._api.invitations())
        return False

    def _find_listed(self) -> MembershipPayload | None:
        """Look for the person in GitHub's lists of the team's members and invitations."""
        if self._is_listed("all"):
            role = "maintainer" if self._is_listed("maintainer") else "member"
            return MembershipPayload("active", role)
        return MembershipPayload("pending", "member") if self.is_invited() else None

    def _is_listed(self, role: str) -> bool:
        """Whether GitHub lists the person with this role in the team. Raises after a rename."""
        found = next((user for user in self._api.members(role) if user.id == self._person.id), None)
        if found and found.login.lower() != self._person.login.lower():
            raise NameChanged(f"{self._person.login} became {found.login}")
        return found is not None

    def _is_in_synced_descendant(self) -> bool:
        """Whether the last sync found the person in a team that is nested under this one."""
        descendants = self._attempt.org.subtree(self._team)[1:]
        return any(self._person.id in team.members for team in descendants)

    def _is_in_child_team(self) -> bool:
        """Whether a child team explains why REST reports a member and GraphQL does not."""
        return self._is_in_synced_descendant() or any(
            self._attempt.api(child.id).membership(self._person.login)
            for child in self._api.children()
        )


def write(attempt: EditAttempt, edit: SetMembership) -> None:
    """Add someone to a team, remove them, or change their role in it."""
    team = attempt.get_team(edit.team_id)
    person: Person | None
    if edit.after:
        person = lookups.require_addable_person(attempt, edit.person, team.id)
    else:
        person = lookups.find_current_person(attempt, edit.person, team.id)
        person = person or _find_hidden_invitee(attempt, team, edit)
    if person is None:
        attempt.update_org(MemberSeen(team.id, edit.person, None))
        return
    membership = _Membership(attempt, team, person)
    is_new = bool(edit.after and not (edit.before or attempt.sent))
    current = attempt.read_before_write(
        lambda: membership.read(trust_404=is_new), lambda role: role in (edit.before, MAYBE_DIRECT)
    )
    if attempt.sent and edit.after and current not in (None, edit.before, MAYBE_DIRECT):
        # The response to an earlier attempt was lost.
        edit = _record_what_github_did(attempt, edit, invited=current == INVITED)
    if current not in (edit.before, edit.outcome, MAYBE_DIRECT):
        attempt.update_org(MemberSeen(team.id, person, current))
        raise Conflict.changed_meanwhile(membership.describe(current, "is now"))
    if current != edit.outcome or not attempt.can_trust_match:
        if reply := membership.set(edit.after):
            edit = _record_what_github_did(attempt, edit, invited=reply.state == "pending")
        expected = (edit.outcome, MAYBE_DIRECT)
        current = attempt.read_back(membership.read, lambda role: role in expected)
    elif current is None:
        _require_truly_absent(attempt, team, person, edit)
    lookups.require_same_person(attempt, person, team.id)

    held = edit.outcome if current == MAYBE_DIRECT else current
    if held not in (None, INVITED) and (person.outside or person.id not in attempt.org.people):
        attempt.snapshot_outdated = True  # They joined the organization after the last sync.
        if edit.after:
            return
    attempt.update_org(MemberSeen(team.id, person, held))
    if held != edit.outcome:
        raise attempt.build_unconfirmed_error(membership.describe(held))


def has_direct_role(attempt: EditAttempt, team: Team, person: Person, role: object) -> bool:
    """Ask GitHub whether `role` is someone's direct role in a team, as far as it can tell."""
    present = lookups.find_current_person(attempt, person, team.id)
    if present is None:
        return role is None
    held = _Membership(attempt, team, present).read()
    return held in (role, MAYBE_DIRECT) or (held == INVITED and role is None)


def _record_what_github_did(
    attempt: EditAttempt, edit: SetMembership, *, invited: bool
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
    if invited:
        remark = f"{login} is no longer in {org}, so GitHub invited them. "
        remark += "They have no access until they accept."
    else:
        remark = f"GitHub added {login} to {org} at once, without an invitation. "
        remark += f"They stay in {org} if you undo this."
    attempt.note_actual_result(applied.describe(attempt.org).summary, remark)
    attempt.snapshot_outdated = True
    return applied


def _require_truly_absent(
    attempt: EditAttempt, team: Team, person: Person, edit: SetMembership
) -> None:
    """Raise if someone is already out of a team, but may still be invited or have its access."""
    if attempt.sent or edit.before is None:
        return
    if edit.before == INVITED:
        # GitHub lists invitations only by username, which may have been someone else's.
        raise StaleSnapshot(
            f"GitHub shows no invitation for {edit.person.login}. Check the team's members again."
        )
    lookups.fetch_org_login(attempt)  # The calls below go by name, which may have changed.
    if lookups.is_member(attempt, person):
        return
    attempt.snapshot_outdated = True
    access = find_kept_access(attempt, person, attempt.api(team.id).repos())
    if access.kept:
        raise Conflict(f"{access.describe(person.login)} Remove that direct access instead.")


def _find_hidden_invitee(attempt: EditAttempt, team: Team, edit: SetMembership) -> Person | None:
    """Return someone whose profile is hidden, if the team still lists their invitation."""
    if edit.before != INVITED or attempt.github.users.find(edit.person.login):
        return None  # An invitation under their old username is someone else's.
    return edit.person if _Membership(attempt, team, edit.person).is_invited() else None


def end(attempt: EditAttempt, edit: SetMembership) -> None:
    """End a temporary team membership, or restore the role that the person had before.

    A changed team role is not a conflict here, because GitHub sometimes changes it by itself.
    """
    team = lookups.fetch_team_unless_deleted(attempt, edit.team_id)
    person = lookups.find_current_person(attempt, edit.person, team.id if team else NO_TEAM)
    then = edit.after
    if team is None or person is None:
        attempt.update_org(MemberSeen(edit.team_id, edit.person, None))
        if then is None:
            _require_access_gone(attempt, edit, team, person)
        return
    membership = _Membership(attempt, team, person)

    def ended(role: str | None) -> bool:
        return role in (None, then) or (role == INVITED and then is not None)

    held = found = membership.read()
    attempt.saw_before = not ended(held)
    if attempt.saw_before or (held == then and not attempt.can_trust_match):
        membership.set(then)
        held = attempt.read_back(membership.read, ended)
    lookups.require_same_person(attempt, person, team.id)
    if not ended(held):
        raise attempt.build_unconfirmed_error(membership.describe(held))
    attempt.update_org(MemberSeen(team.id, person, held))
    if then is None and found in (None, INVITED):
        _require_access_gone(attempt, edit, team, person)


def _require_access_gone(
    attempt: EditAttempt, edit: SetMembership, team: Team | None, person: Person | None
) -> None:
    """Raise if someone who left the team before the expiry kept its access, or may have.

    `team` and `person` are None where GitHub no longer shows them.
    """
    who, org = person or edit.person, attempt.org
    if lookups.is_member(attempt, who):
        return
    # The team may have lost a repository since they left, or have been deleted.
    roles: dict[int, Role | None] = dict.fromkeys(list_granted_repo_ids(attempt, edit))
    roles.update(attempt.api(team.id).repos() if team else {})
    access = find_kept_access(attempt, who, roles)
    attempt.snapshot_outdated |= who.id in org.people and not org.people[who.id].outside
    if access.kept:
        raise Conflict(
            f"{access.describe(who.login)} "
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
