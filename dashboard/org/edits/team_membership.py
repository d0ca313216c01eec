"""Adding someone to a team, changing their role in it, or removing them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Self

from dashboard.org.access import permissions
from dashboard.org.access.collaborator_access import is_managed_user
from dashboard.org.edits.kind import (
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    refuse_as_changed,
    refuse_if,
    refuse_missing_team,
    team_name,
)
from dashboard.org.edits.timed import TimedKind
from dashboard.org.model import INVITED, Org, Person, Roster, Team
from dashboard.org.references import team_references
from dashboard.org.roles import NO_ROLE
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import MemberSeen, Update
from dashboard.org.wording import Description


class SetMembership(TimedKind, frozen=True, tag="set_membership"):
    team_id: int
    person: Person
    before: str | None
    after: str | None

    @property
    def outcome(self) -> str | None:
        """The role that GitHub reports once it has accepted the edit."""
        if self.after and self.person.outside:
            return INVITED
        return "maintainer" if self.after and self.person.owner else self.after

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id, person=self.person)

    @property
    def alters_access(self) -> bool:
        return not (self.before and self.after)

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"role": (self.before, self.after)}

    def find_refusal(self, org: Org) -> Refusal | None:
        team, login = org.teams.get(self.team_id), self.person.login
        if team is None:
            return refuse_missing_team(self.team_id)
        held = get_team_role(team.roster, self.person)
        reason = cannot_set_membership(org, team, self.person, held, self.after)
        if team.roster is None:
            return Refusal(reason)
        if held == self.outcome != self.before and self._adds_an_expiry:
            return refuse_if(permissions.cannot_change_members(org, team))
        if held == self.outcome:
            inherits = not (held or self.before) and self.person.id in org.all_members(team)
            may_edit = permissions.can_manage_team(org, team)
            return (
                Refusal(reason)
                if inherits
                else self._refuse_as_unchanged(reason, may_edit=may_edit)
            )
        if held != self.before:
            return refuse_as_changed(f"the role of {login} in {team.name} is {held or 'none'}")
        if self.until and self.person.outside and not reason:
            reason = (
                f"{login} would stay in {org.login} after the expiration. Invite them without one."
            )
        return refuse_if(reason)

    def list_updates(self, org: Org) -> list[Update]:
        return [MemberSeen(self.team_id, self.person, self.outcome)]

    def is_reflected_in(self, org: Org) -> bool:
        team = org.teams.get(self.team_id)
        if team is None or team.roster is None:
            return True
        return (team.members.get(self.person.id) or INVITED) == (self.outcome or INVITED)

    def list_prior_updates(self, org: Org) -> list[Update]:
        if self.person.outside or self.before == INVITED:
            return []
        return [MemberSeen(self.team_id, self.person, self.before)]

    def describe(self, org: Org) -> Description:
        login, team = self.person.login, team_name(org, self.team_id)
        if self.after is None:
            summary = f"Remove {login} from {team}"
        elif self.before:
            summary = f"Make {login} a {self.after} of {team}"
        else:
            summary = f"{'Invite' if self.person.outside else 'Add'} {login} to {team}"
        return self._build_description(summary, self.before or NO_ROLE, self.after or NO_ROLE)

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield from self._warn_of_replaced_expiry(self.after)
        if self.after and self.person.outside and is_managed_user(before, self.person):
            yield (
                f"{self.person.login} is a managed user who is not in {before.login}. GitHub sends "
                "no invitation, so they may join it and get the team's access at once."
            )
        elif self.after and self.person.outside:
            yield (
                f"{self.person.login} is not in {before.login}. GitHub emails them an invitation "
                "to join it, and they have no access through the team until they accept."
            )
        team = after.teams.get(self.team_id) if self.team_id > 0 else None
        if team and self.before == "maintainer" and "maintainer" not in team.members.values():
            yield f"{team.name} is left with no maintainer, so only owners can manage it."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return warned or self.after is None

    def build_reversal(self) -> Self | None:
        edit = type(self)(self.team_id, self.person, self.outcome, self.before)
        return edit if self.before != INVITED else None

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        if self.before == INVITED:
            yield f"The invitation of {self.person.login} cannot be restored. Invite them again."
        elif self.outcome == INVITED:
            yield f"The email to {self.person.login} cannot be taken back."

    def get_phase(self, org: Org) -> Phase:
        if self.after == "maintainer" or (self.after and not self.before):
            return Phase.JOIN
        return Phase.LEAVE_ONESELF if self.person.id == org.viewer.id else Phase.LEAVE

    def reads(self, org: Org) -> PreviewNeeds:
        team = org.teams.get(self.team_id)
        if team is None:
            return PreviewNeeds()
        leaves = self.before and not self.after
        repo_ids = team_references.find_code_owner_repo_ids(org, team) if leaves else ()
        files = needs.for_references(org, repo_ids, rules=False)
        return PreviewNeeds(others=needs.for_membership(org, team, self.person) | files)


def set_membership(team: Team, person: Person, role: str | None) -> SetMembership:
    """Build the edit that gives a person this role in a team. None removes them from it."""
    return SetMembership(team.id, person, get_team_role(team.roster, person), role)


def get_team_role(roster: Roster | None, person: Person) -> str | None:
    """Return someone's direct role in a team, INVITED, or None."""
    if roster is None:
        return None
    if person.login.lower() in (login.lower() for login in roster.invited):
        return INVITED
    return roster.members.get(person.id)


def cannot_set_membership(
    org: Org, team: Team, person: Person, before: str | None, role: str | None
) -> str:
    """Return why the viewer cannot give someone this role in a team, or ""."""
    if reason := permissions.cannot_change_members(org, team):
        return reason
    if team.roster is None:
        return f"The members of {team.name} are not loaded. Refresh, then try again."
    if role is None:
        return "" if before else f"{person.login} is not a direct member of {team.name}."
    if before == INVITED:
        return f"{person.login} has been invited already, and has not accepted yet."
    if before and person.owner:
        return f"{person.login} is an owner, and GitHub makes owners maintainers of their teams."
    if before == role:
        return f"{person.login} is already a {role} of {team.name}."
    if person.outside and org.enterprise_server:
        return f"{person.login} is not in {org.login}. An owner adds them to it on GitHub first."
    if person.outside and not org.viewer.owner:
        return f"{person.login} is not in {org.login}, and only an owner can invite people."
    return ""
