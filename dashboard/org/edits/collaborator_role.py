"""Setting or removing a person's direct access to a repository, or their invitation to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import base_role
from dashboard.org.access.collaborator_access import (
    find_repo_invitation,
    get_direct_grant,
    is_managed_user,
    list_invitations_sent_by,
)
from dashboard.org.edits.kind import (
    Phase,
    PreviewNeeds,
    Refusal,
    RefusalKind,
    Subject,
    get_current_person,
    refuse_as_changed,
    refuse_if,
    repo_name,
)
from dashboard.org.edits.repo_role import (
    may_be_same_grant,
    only_takes_away,
    unchanged_since,
    warn_of_lost_custom_role,
)
from dashboard.org.edits.timed import TimedKind
from dashboard.org.model import Grant, Invitation, Org, Person, Repo
from dashboard.org.roles import ADMIN, NO_ROLE, WRITE, Role, covers, strength
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.org.updates.org_updates import CollaboratorSeen, Update
from dashboard.org.wording import Description, join_names

PENDING, EXPIRED = "pending", "expired"


class SetCollaboratorRole(TimedKind, frozen=True, tag="set_individual_role"):
    """Sets a collaborator's role. An invitation counts as `before`, since it may be accepted."""

    repo_id: int
    person: Person
    before: Grant | None
    after: Role | None
    # PENDING or EXPIRED, where `before` was only an invitation.
    invitation: str = ""
    # Whether GitHub sent an invitation, recorded only where the preview said the opposite.
    sent_invitation: bool | None = None

    @property
    def wanted(self) -> Grant | None:
        """The direct access that the person has after the edit, or None if it is removed."""
        return Grant(self.after) if self.after else None

    @property
    def lowers(self) -> bool:
        """Whether the new role lacks any permission of the old one."""
        return self.before is not None and not covers(self.after, self.before.role)

    def invites(self, org: Org) -> bool:
        """Whether GitHub sends the person an invitation, instead of giving access at once."""
        if self.sent_invitation is not None:
            return self.sent_invitation
        repo = org.repos.get(self.repo_id)
        newcomer = self.person.outside and not (repo and get_direct_grant(repo, self.person))
        added_at_once = org.enterprise_server or is_managed_user(org, self.person)
        return bool(self.after and newcomer and not added_at_once)

    def _list_cancelled_invitations(self, org: Org) -> list[Invitation]:
        """Return the invitations that this person may have sent, if the edit removes them."""
        removes = self.after is None and not self.invitation
        return list_invitations_sent_by(org, self.repo_id, self.person) if removes else []

    @property
    def subject(self) -> Subject:
        return Subject(repo_id=self.repo_id, person=self.person)

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {"role": (self.before.role if self.before else None, self.after)}

    def find_refusal(self, org: Org) -> Refusal | None:
        repo = org.repos.get(self.repo_id)
        if repo is None:
            return Refusal("The repository no longer exists.", ground=RefusalKind.CHANGED)
        reason = cannot_set_collaborator_role(org, repo, self.person, self.after)
        if repo.collaborators is None:
            return Refusal(reason)
        held = get_collaborator_grant(org, repo, self.person)
        invitation = find_repo_invitation(org, repo.id, self.person)
        if self.after and invitation and invitation.expired:
            return refuse_if(reason)
        if held == self.wanted != self.before and self._adds_an_expiry:
            return refuse_if(permissions.cannot_grant(org, repo))
        if held == self.wanted:
            return self._refuse_as_unchanged(
                reason, may_edit=not permissions.cannot_grant(org, repo)
            )
        if not unchanged_since(held, self.before):
            role = held.role if held else "no direct access"
            return refuse_as_changed(f"{self.person.login} has {role} on {repo.name}")
        return refuse_if(reason)

    def list_updates(self, org: Org) -> list[Update]:
        if self.after and self.invites(org):
            invitation = Invitation(0, self.person, self.after, inviter_id=org.viewer.id)
            return [CollaboratorSeen(self.repo_id, self.person, None, invitation)]
        cancelled = (i for i in self._list_cancelled_invitations(org) if i.inviter_id)
        return [
            CollaboratorSeen(self.repo_id, self.person, self.wanted),
            *(CollaboratorSeen(self.repo_id, sent.person, None) for sent in cancelled),
        ]

    def is_reflected_in(self, org: Org) -> bool:
        repo = org.repos.get(self.repo_id)
        if repo is None or repo.collaborators is None or self.invites(org):
            return True
        return may_be_same_grant(get_direct_grant(repo, self.person), self.wanted)

    def list_prior_updates(self, org: Org) -> list[Update]:
        held = get_direct_grant(org.repos[self.repo_id], self.person)
        if self.invitation or may_be_same_grant(held, self.before):
            return []
        return [CollaboratorSeen(self.repo_id, self.person, self.before)]

    def describe(self, org: Org) -> Description:
        repo, login = org.repos.get(self.repo_id), self.person.login
        where = repo_name(org, self.repo_id)
        invited = find_repo_invitation(org, self.repo_id, self.person)
        if self.invites(org) and repo and repo.collaborators is not None:
            summary = f"Invite {login} to {where} with {self.after}"
        elif self.after:
            summary = f"Give {login} {self.after} on {where}"
        elif invited:
            summary = f"Cancel the invitation of {login} to {where}"
        else:
            summary = f"Remove {login}'s direct access to {where}"
        before = self.before.role.name if self.before and self.before.exact else "unknown"
        before = "invited" if invited else before if self.before else NO_ROLE
        return self._build_description(summary, before, str(self.after or NO_ROLE))

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        yield from self._warn_of_replaced_expiry(self.after)
        repo, login = before.repos[self.repo_id], self.person.login
        if repo.archived:
            yield f"{repo.name} is archived, so GitHub may refuse the change."
        if self.invites(before):
            unless = ", unless they are a managed user" if before.managed_users is None else ""
            yield (
                f"{login} is not in {before.login}. GitHub emails them an invitation, and they "
                f"have no access until they accept{unless}."
            )
        elif self.after and self.person.outside and not self.before:
            yield (
                f"{login} is not in {before.login}. They become an outside collaborator and get "
                "access at once, with no invitation."
            )
        if sent := self._list_cancelled_invitations(before):
            verb = "cancels" if all(i.inviter_id for i in sent) else "may cancel"
            yield (
                f"GitHub also {verb} the invitation of "
                f"{join_names([i.person.login for i in sent])} to "
                f"{repo.name}, because it cancels those that {login} sent."
            )
        if not self.invitation:
            yield from warn_of_lost_custom_role(before, login, repo, self.before, self.after)

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return warned or self.after in (None, ADMIN)

    def build_reversal(self) -> Self | None:
        held = self.before if self.invitation != EXPIRED else None
        role = held.role if held and held.exact else None
        edit = type(self)(self.repo_id, self.person, self.wanted, role)
        return edit if role or self.after else None

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        edit = self.build_reversal()
        if edit and _is_below_base_permission(org, self.person, edit.after):
            edit = replace(edit, after=None) if self.after else None
        return [edit] if edit else []

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        repo, login = org.repos.get(self.repo_id), self.person.login
        if repo is None:
            return
        if self.before and not self.before.exact:
            yield f"{login}'s role on {repo.name} cannot be restored, because GitHub hid it."
        elif self.before and _is_below_base_permission(org, self.person, self.before.role):
            yield f"{login}'s role on {repo.name} cannot be restored below the base permission."
        if self.after is None and not self.invitation:
            yield "Issue assignments and private forks that GitHub removed cannot be restored."
        elif self.after and find_repo_invitation(org, repo.id, self.person):
            yield f"The email to {login} cannot be taken back."

    def get_phase(self, org: Org) -> Phase:
        if not only_takes_away(self.before, self.after):
            return Phase.GRANT
        return Phase.LEAVE_ONESELF if self.person.id == org.viewer.id else Phase.UNSHARE

    def reads(self, org: Org) -> PreviewNeeds:
        invited = [self.repo_id] if self.person.outside or self.after is None else []
        others = needs.for_ids(org, Detail.REPO_INVITATIONS, invited)
        had = self.before.role if self.before and not self.invitation else None
        if covers(had, WRITE) and not covers(self.after, WRITE):
            others |= needs.for_references(org, [self.repo_id], rules=False)
        return PreviewNeeds(repo_ids=[self.repo_id], others=others)


def set_collaborator_role(
    org: Org, repo: Repo, person: Person, role: Role | None
) -> SetCollaboratorRole:
    """Build the edit that gives a person this direct role on a repository. None removes it."""
    state = ""
    if not get_direct_grant(repo, person) and (sent := find_repo_invitation(org, repo.id, person)):
        state = EXPIRED if sent.expired else PENDING
    held = get_collaborator_grant(org, repo, person)
    return SetCollaboratorRole(repo.id, person, held, role, state)


def get_collaborator_grant(org: Org, repo: Repo, person: Person) -> Grant | None:
    """Return someone's direct access to a repository, or the access that they are invited to."""
    invitation = find_repo_invitation(org, repo.id, person)
    return get_direct_grant(repo, person) or (Grant(invitation.role) if invitation else None)


def cannot_set_collaborator_role(org: Org, repo: Repo, person: Person, role: Role | None) -> str:
    """Return why the viewer cannot give someone this role on a repository, or ""."""
    oneself = role is None and person.id == org.viewer.id
    if reason := permissions.cannot_write(org) if oneself else permissions.cannot_grant(org, repo):
        return reason
    if repo.collaborators is None:
        return f"The collaborators of {repo.name} are not loaded. Refresh, then try again."
    login, invitation = person.login, find_repo_invitation(org, repo.id, person)
    if role is None:
        held = get_collaborator_grant(org, repo, person)
        return "" if held else f"{login} has no direct access to {repo.name}."
    if invitation and not invitation.expired:
        return f"{login} is invited with {invitation.role}. Cancel that invitation first."
    if get_direct_grant(repo, person) == Grant(role):
        return f"{login} already has {role} on {repo.name}."
    if _is_below_base_permission(org, person, role):
        return f"A member cannot have less than the base permission, {org.base_permission}."
    return ""


def _is_below_base_permission(org: Org, person: Person, role: Role | None) -> bool:
    """Whether the person is a member and the role is lower than what every member has."""
    member = not get_current_person(org, person).outside
    return member and role is not None and role.strength < strength(base_role(org))
