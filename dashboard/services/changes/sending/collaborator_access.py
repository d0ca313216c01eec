"""Reads and writes one person's direct access to a repository, following renames of either."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from dashboard.github.errors import NotFound, RateLimited, Refused, Unavailable
from dashboard.org.access.collaborator_access import list_other_sources
from dashboard.org.edits import get_current_person
from dashboard.org.model import Certainty, Grant, Invitation, Person
from dashboard.org.ownership import explained
from dashboard.org.roles import READ, Role, built_in_role
from dashboard.services.changes.sending.attempt import Attempt, NameChanged
from dashboard.services.changes.sending.existence import locate_repo
from dashboard.services.changes.sending.identity import record_org_login


class CollaboratorState(NamedTuple):
    """A person's direct role on a repository and their pending invitation to it, if any."""

    grant: Grant | None
    invitation: Invitation | None

    @property
    def either(self) -> Grant | None:
        """The direct role, or else the role that the invitation offers."""
        return self.grant or (Grant(self.invitation.role) if self.invitation else None)

    def could_be(self, role: Role | None) -> bool:
        """Return whether the person's direct role is `role`, or could be if it is hidden."""
        held = self.either
        if held is None or role is None:
            return held is None and role is None
        # GitHub reports the strongest role, which can hide any role that is no stronger.
        return held.role == role if held.exact else role.strength <= held.role.strength


class CollaboratorAccess:
    """A person's direct access to one repository, whose owner and name were just verified.

    The person is matched by id, and their username is updated from GitHub's lists.
    """

    def __init__(
        self, attempt: Attempt, repo_id: int, person: Person, roles: Iterable[Role] = ()
    ) -> None:
        """Locate the repository. `roles` are the edit's roles, which the token may not list."""
        self._attempt, self.person = attempt, person
        self._roles = {role.name: role for role in roles} | attempt.org.assignable_roles
        known = attempt.org.repos[repo_id]
        found = locate_repo(attempt, repo_id, known.name)
        self.owner = found.owner.login if found.owner and found.owner.login else attempt.org.login
        self.repo = replace(known, name=found.name, node_id=found.node_id)
        self.moved_out = bool(found.owner and found.owner.id not in (0, attempt.org.id))
        if found.name != known.name:
            attempt.renames[known.name] = found.name
        if not self.moved_out:
            record_org_login(attempt, self.owner)

    def read(self) -> CollaboratorState:
        github, reported, invitation = self._attempt.github, None, None
        # Read invitations first, so that one accepted between the two calls is not missed.
        if self.person.id != self._attempt.org.viewer.id:
            invited = github.repos.invitations(self.owner, self.repo.name)
            invitation = next((i for i in invited if i.person.id == self.person.id), None)
        for person, role in github.orgs.collaborators(self.owner, self.repo.name).items():
            if person.id == self.person.id:
                reported = role
                self._note_login(person.login)
        return CollaboratorState(
            self._resolve_direct_grant(reported) if reported else None, invitation
        )

    def set(self, role: Role) -> int | None:
        """Set the person's role. Return the invitation's id if GitHub invited them instead."""
        api, login = self._attempt.github.repos, self.person.login
        return self._attempt.send(
            lambda: api.set_collaborator(self.owner, self.repo.name, login, role)
        )

    def remove(self, held: CollaboratorState) -> None:
        api, name = self._attempt.github.repos, self.repo.name
        if invitation := held.invitation:
            self._attempt.send(lambda: api.revoke_invitation(self.owner, name, invitation.id))
        if held.grant or not invitation:
            self._attempt.send(lambda: api.remove_collaborator(self.owner, name, self.person.login))

    def require_same_repo(self) -> None:
        """Raise if the repository's name now belongs to another one, which calls may have hit."""
        try:
            same = self._attempt.github.orgs.repo(self.owner, self.repo.name).id == self.repo.id
        except NotFound:
            same = locate_repo(self._attempt, self.repo.id, self.repo.name).name == self.repo.name
        if not same:
            raise NameChanged(f"The name {self.repo.name} passed to another repository")

    def _note_login(self, login: str) -> None:
        if login.lower() != self.person.login.lower():
            self._attempt.renames[self.person.login] = login
            self.person = replace(self.person, login=login)

    def _resolve_direct_grant(self, reported: Role) -> Grant:
        """Work out the person's direct role from the role in the collaborator list.

        The list has their highest role from any source. Only recent GraphQL versions give more.
        """
        org = self._attempt.org
        if reported == READ or self.person.outside:
            return Grant(reported)
        # If the GraphQL rate limit is used up, the write can still go by REST.
        with suppress(RateLimited, Refused, Unavailable):
            if name := self._attempt.github.batches.individual_role(self.repo, self.person):
                own = reported if name == reported.name else built_in_role(name)
                return Grant(own or self._roles.get(name) or Role(name, READ.name))
        masked = explained(
            reported, list_other_sources(org, get_current_person(org, self.person), self.repo)
        )
        return Grant(reported, Certainty.HIDDEN if masked else Certainty.EXACT)
