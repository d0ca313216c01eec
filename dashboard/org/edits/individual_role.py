"""Setting or removing one person's own role on a repository, or their invitation to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import authority
from dashboard.org.access.individuals import grant_of, invitation_to
from dashboard.org.access.paths import base_role
from dashboard.org.edits.kind import Phase, Reads, Subject, as_now
from dashboard.org.edits.refusal import Ground, Refusal, because, changed_meanwhile
from dashboard.org.edits.repo_role import unchanged_since
from dashboard.org.edits.timed import TimedKind
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail
from dashboard.org.learning.facts import CollaboratorSeen, Fact
from dashboard.org.model import Grant, Invitation, Org, Person, Repo
from dashboard.org.roles import ADMIN, NO_ROLE, Role, strength
from dashboard.org.wording import Description

PENDING, EXPIRED = "pending", "expired"


class SetIndividualRole(TimedKind, frozen=True, tag="set_individual_role"):
    """An invitation counts as `before`, since it may be accepted at any moment."""

    repo_id: int
    person: Person
    before: Grant | None
    after: Role | None
    # PENDING or EXPIRED, where `before` was only an invitation.
    invitation: str = ""

    @property
    def wanted(self) -> Grant | None:
        return Grant(self.after) if self.after else None

    @property
    def lowers(self) -> bool:
        return self.before is not None and strength(self.after) < self.before.role.strength

    def invites(self, org: Org) -> bool:
        repo = org.repos.get(self.repo_id)
        newcomer = self.person.outside and not (repo and grant_of(repo, self.person))
        return bool(self.after and newcomer and not org.enterprise_server)

    @property
    def subject(self) -> Subject:
        return Subject(repo_id=self.repo_id, person=self.person)

    @property
    def alters_access(self) -> bool:
        return True

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"role": (self.before.role if self.before else None, self.after)}

    def refusal(self, org: Org) -> Refusal | None:
        repo = org.repos.get(self.repo_id)
        if repo is None:
            return Refusal("The repository no longer exists.", ground=Ground.CHANGED)
        reason = cannot_set_individual_role(org, repo, self.person, self.after)
        if repo.collaborators is None:
            return Refusal(reason)
        held = holding(org, repo, self.person)
        invitation = invitation_to(org, repo.id, self.person)
        if self.after and invitation and invitation.expired:
            return because(reason)
        if held == self.wanted != self.before and self._adds_an_end_time:
            return because(authority.cannot_grant(org, repo))
        if held == self.wanted:
            return self._moot(reason)
        if not unchanged_since(held, self.before):
            role = held.role if held else "no individual grant"
            return changed_meanwhile(f"{self.person.login} has {role} on {repo.name}")
        return because(reason)

    def effect(self, org: Org) -> list[Fact]:
        if self.after and self.invites(org):
            invitation = Invitation(0, self.person, self.after)
            return [CollaboratorSeen(self.repo_id, self.person, None, invitation)]
        return [CollaboratorSeen(self.repo_id, self.person, self.wanted)]

    def words(self, org: Org) -> Description:
        repo, login = org.repos.get(self.repo_id), self.person.login
        where = repo.name if repo else "a deleted repository"
        invited = invitation_to(org, self.repo_id, self.person)
        if self.invites(org) and repo and repo.collaborators is not None:
            summary = f"Invite {login} to {where} with {self.after}"
        elif self.after:
            summary = f"Give {login} {self.after} on {where}"
        elif invited:
            summary = f"Cancel the invitation of {login} to {where}"
        else:
            summary = f"Remove the individual grant of {login} on {where}"
        before = self.before.role.name if self.before and self.before.exact else "unknown"
        before = "invited" if invited else before if self.before else NO_ROLE
        return self._described(summary, before, str(self.after or NO_ROLE))

    def warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield from self._replaced_ending(self.after)
        repo, login = before.repos[self.repo_id], self.person.login
        if repo.archived:
            yield f"{repo.name} is archived, so GitHub may refuse the change."
        if self.invites(before) or (self.after and self.person.outside and not self.before):
            how = (
                "GitHub emails them an invitation, and they have no access until they accept."
                if self.invites(before)
                else "They become an outside collaborator."
            )
            yield f"{login} is not in {before.login}. {how}"
        if self.after == ADMIN and self.invites(before):
            yield f"Once they accept, {login} can change who has access to {repo.name}."
        if self.before and not self.before.exact:
            yield "GitHub may hide an individual grant's level under other access. Undo needs it."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return warned or self.after in (None, ADMIN)

    def restoring(self) -> Self | None:
        held = self.before if self.invitation != EXPIRED else None
        role = held.role if held and held.exact else None
        edit = type(self)(self.repo_id, self.person, self.wanted, role)
        return edit if role or self.after else None

    def inverse(self, org: Org) -> Sequence[edits.Edit]:
        edit = self.restoring()
        if edit and _below_the_base(org, self.person, edit.after):
            edit = replace(edit, after=None) if self.after else None
        return list(filter(None, [edit]))

    def beyond_undo(self, org: Org) -> Iterator[str]:
        repo, login = org.repos.get(self.repo_id), self.person.login
        if repo is None:
            return
        if self.before and not self.before.exact:
            yield f"The grant of {login} on {repo.name} cannot come back: GitHub hid its level."
        elif self.before and _below_the_base(org, self.person, self.before.role):
            yield f"The grant of {login} on {repo.name} was below the base permission, so it goes."
        if self.after is None and not self.invitation:
            yield "Issue assignments and private forks that GitHub removed do not come back."
        elif self.after and invitation_to(org, repo.id, self.person):
            yield f"The email to {login} cannot be taken back."

    def phase(self, org: Org) -> Phase:
        if self.after and not self.lowers:
            return Phase.GRANT
        return Phase.LEAVE_ONESELF if self.person.id == org.viewer.id else Phase.UNSHARE

    def reads(self, org: Org) -> Reads:
        invited = [self.repo_id] if self.person.outside else []
        return Reads(
            repo_ids=[self.repo_id], others=needs.of(org, Detail.REPO_INVITATIONS, invited)
        )


def set_individual_role(
    org: Org, repo: Repo, person: Person, role: Role | None
) -> SetIndividualRole:
    invitation = None if grant_of(repo, person) else invitation_to(org, repo.id, person)
    state = (EXPIRED if invitation.expired else PENDING) if invitation else ""
    return SetIndividualRole(repo.id, person, holding(org, repo, person), role, state)


def holding(org: Org, repo: Repo, person: Person) -> Grant | None:
    """Their individual grant, or the one that they have been invited to."""
    invitation = invitation_to(org, repo.id, person)
    return grant_of(repo, person) or (Grant(invitation.role) if invitation else None)


def cannot_set_individual_role(org: Org, repo: Repo, person: Person, role: Role | None) -> str:
    oneself = role is None and person.id == org.viewer.id
    if reason := authority.cannot_write(org) if oneself else authority.cannot_grant(org, repo):
        return reason
    if repo.collaborators is None:
        return f"The individual grants on {repo.name} are not loaded. Refresh, then try again."
    login, invitation = person.login, invitation_to(org, repo.id, person)
    if role is None:
        held = holding(org, repo, person)
        return "" if held else f"{login} has no individual grant on {repo.name}."
    if invitation and not invitation.expired:
        return f"{login} is invited with {invitation.role}. Cancel that to invite them anew."
    if grant_of(repo, person) == Grant(role):
        return f"{login} already has {role} on {repo.name}."
    if _below_the_base(org, person, role):
        return f"GitHub gives no member less than the base permission, {org.base_permission}."
    return ""


def _below_the_base(org: Org, person: Person, role: Role | None) -> bool:
    member = not as_now(org, person).outside
    return member and role is not None and role.strength < strength(base_role(org))
