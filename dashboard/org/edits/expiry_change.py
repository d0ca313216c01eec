"""Changing when temporary access expires, or the role that follows it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import granted_repo_ids
from dashboard.org.edits.collaborator_role import SetCollaboratorRole, get_collaborator_grant
from dashboard.org.edits.kind import (
    NO_TEAM,
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    refuse_as_changed,
    refuse_if,
    repo_name,
    team_name,
)
from dashboard.org.edits.repo_role import SetRepoRole
from dashboard.org.edits.team_membership import SetMembership
from dashboard.org.edits.timed import EXPIRY_CHANGED, AnyRole, ScheduledExpiries, ScheduledExpiry
from dashboard.org.model import Grant, Org, Person
from dashboard.org.roles import ADMIN, NO_ROLE, Role
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import Update
from dashboard.org.wording import Description, Difference, format_utc

NO_EXPIRY = "no end"  # The log's export has this value.


class ChangeExpiry(EditKind, frozen=True, tag="change_expiry"):
    """Changes, removes or restores an expiration. Nothing is written to GitHub.

    Making a role last longer amounts to granting it, so the edit names the role and is refused if
    another is held. `role` is None only for removing the expiration of access that is gone.
    """

    team_id: int
    repo_id: int | None
    person: Person | None
    role: AnyRole
    before: ScheduledExpiry | None
    after: ScheduledExpiry | None

    alters_access = False
    shows_in_history = False

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id, self.repo_id, self.person)

    def find_refusal(self, org: Org) -> Refusal | None:
        if reason := permissions.cannot_write(org) or self._explain_missing_right(org):
            return refuse_if(reason)
        held = find_held_role(org, self.subject, self.role)
        if held != self.role:
            return refuse_as_changed(f"the role is {held or NO_ROLE}, not {self.role or NO_ROLE},")
        if self.role is None and self.after:
            return Refusal("This access is gone already. End it now, or remove its expiration.")
        return None

    def _explain_missing_right(self, org: Org) -> str:
        """Return why the viewer may not change this expiration, or "" if they may."""
        team, repo = org.teams.get(self.team_id), org.repos.get(self.repo_id or 0)
        if self.repo_id:
            allowed = repo is not None and repo.viewer_role == ADMIN
        else:
            allowed = team is not None and permissions.can_manage_team(org, team)
        return "" if allowed or org.viewer.owner else self.describe_who_may(org)

    def describe_who_may(self, org: Org) -> str:
        """Return a sentence that says who is allowed to change this expiration."""
        repo = org.repos.get(self.repo_id or 0)
        who = f"an admin of {repo.name if repo else 'the repository'}"
        who = who if self.repo_id else f"a maintainer of {team_name(org, self.team_id)}"
        return f"Only an owner or {who} can change this expiration."

    def check_expiry(self, expiries: ScheduledExpiries) -> Refusal | None:
        return None if expiries.get(self.subject.key) == self.before else EXPIRY_CHANGED

    def build_expiry(self) -> ScheduledExpiry | None:
        return self.after

    def list_updates(self, org: Org) -> list[Update]:
        return []

    def is_reflected_in(self, org: Org) -> bool:
        return True

    def describe(self, org: Org) -> Description:
        before, after = self.before, self.after
        old, new = (format_utc(expiry.at) if expiry else NO_EXPIRY for expiry in (before, after))
        differences = [Difference("Until", old, new)]
        then_before, then_after = (e.describe_then() if e else NO_ROLE for e in (before, after))
        if after and then_before != then_after:
            differences.append(Difference("Then", then_before if before else "", then_after))
        access = self._describe_access(org)
        if before and after and before.at == after.at:
            return Description(f"Change what follows {access}", tuple(differences[1:]))
        verb = "Remove" if after is None else "Change" if before else "Restore"
        return Description(f"{verb} the expiration of {access}", tuple(differences))

    def _describe_access(self, org: Org) -> str:
        """Name the access that expires, such as "ann's write access to api"."""
        team, role = team_name(org, self.team_id), f"{self.role} " if self.role else ""
        holder = self.person.login if self.person else team
        if self.repo_id is None:
            return f"{holder}'s {role}role in {team}"
        return f"{holder}'s {role}access to {repo_name(org, self.repo_id)}"

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        old, new = self.before, self.after
        if self.role == ADMIN and old and (new is None or new.at > old.at):
            yield f"This extends {self._describe_access(before)}."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        old, new = self.before, self.after
        shortens = new is not None and (old is None or new.at < old.at)
        return warned and not shortens

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        return [replace(self, before=self.after, after=self.before)] if self.role else []

    def get_phase(self, org: Org) -> Phase:
        return Phase.GRANT if self.repo_id else Phase.JOIN

    def reads(self, org: Org) -> PreviewNeeds:
        team = org.teams.get(self.team_id)
        if self.repo_id in org.repos:
            return PreviewNeeds([(team, self.repo_id)] if team else [], [self.repo_id])
        if team and self.person:
            repo_ids = granted_repo_ids(org, team)
            return PreviewNeeds(others=needs.for_people_access(org, [self.person], repo_ids))
        return PreviewNeeds()


def change_expiry(
    subject: Subject, role: AnyRole, before: ScheduledExpiry | None, after: ScheduledExpiry | None
) -> ChangeExpiry:
    """Build the edit that replaces the expiration of a membership or a repository role."""
    after = after and replace(after, role=role)
    return ChangeExpiry(subject.team_id, subject.repo_id, subject.person, role, before, after)


def find_held_role(org: Org, subject: Subject, expected: AnyRole) -> AnyRole:
    """Return the direct role that a person has in a team, or a team or person on a repository.

    Where GitHub hides the role or it is not loaded, assume that it is `expected`.
    """
    team, repo = org.teams.get(subject.team_id), org.repos.get(subject.repo_id or 0)
    if subject.repo_id is None:
        if team is None or subject.person is None:
            return None
        return team.members.get(subject.person.id) if team.roster else expected
    if repo is None or (team is None and subject.team_id != NO_TEAM):
        return None
    if team and team.grants is not None:
        grant = team.grants.get(repo.id)
    elif subject.person and repo.collaborators is not None:
        grant = get_collaborator_grant(org, repo, subject.person)
    else:
        return expected
    if grant is None:
        return None
    return grant.role if grant.exact else expected


def build_role_edit(subject: Subject, before: AnyRole, after: AnyRole) -> edits.Timed:
    """Build the edit that changes a team membership, or a team's or person's repository role."""
    if subject.repo_id is None:
        assert subject.person
        old, new = (str(role) if role else None for role in (before, after))
        return SetMembership(subject.team_id, subject.person, old, new)
    grant = Grant(before) if isinstance(before, Role) else None
    role = after if isinstance(after, Role) else None
    if subject.person:
        return SetCollaboratorRole(subject.repo_id, subject.person, grant, role)
    return SetRepoRole(subject.team_id, subject.repo_id, grant, role, even_if_masked=True)
