"""Reads and writes one person's own hold on a repository, both chosen by id."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from dashboard.github.errors import NotFound, RateLimited, Refused, Unavailable
from dashboard.org.access.individuals import other_paths
from dashboard.org.edits import as_now
from dashboard.org.model import Certainty, Grant, Invitation, Person
from dashboard.org.ownership import explained
from dashboard.org.roles import READ, Role, built_in_role
from dashboard.services.changes.sending.attempt import Attempt, Renamed
from dashboard.services.changes.sending.identity import note_org_login
from dashboard.services.changes.sending.presence import locate_repo


class Held(NamedTuple):
    grant: Grant | None
    invitation: Invitation | None

    @property
    def either(self) -> Grant | None:
        return self.grant or (Grant(self.invitation.role) if self.invitation else None)

    def could_be(self, role: Role | None) -> bool:
        held = self.either
        if held is None or role is None:
            return held is None and role is None
        # GitHub reports the strongest role, so any role that is no stronger can be under it.
        return held.role == role if held.exact else role.strength <= held.role.strength


class Share:
    """At an address that has just been checked. GitHub's lists give ids, and present logins."""

    def __init__(
        self, attempt: Attempt, repo_id: int, person: Person, roles: Iterable[Role] = ()
    ) -> None:
        """`roles` are those that the edit names, which a token may be unable to list."""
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
            note_org_login(attempt, self.owner)

    def read(self) -> Held:
        github, reported, invitation = self._attempt.github, None, None
        # Invitations first: one that is accepted between the two calls is then in the second.
        if self.person.id != self._attempt.org.viewer.id:
            invited = github.repos.invitations(self.owner, self.repo.name)
            invitation = next((i for i in invited if i.person.id == self.person.id), None)
        for person, role in github.orgs.collaborators(self.owner, self.repo.name).items():
            if person.id == self.person.id:
                reported = role
                self._note_login(person.login)
        return Held(self._own(reported) if reported else None, invitation)

    def set(self, role: Role) -> int | None:
        """Returns the id of the invitation, if that is what GitHub made of it."""
        api, login = self._attempt.github.repos, self.person.login
        return self._attempt.send(
            lambda: api.set_collaborator(self.owner, self.repo.name, login, role)
        )

    def remove(self, held: Held) -> None:
        api, name = self._attempt.github.repos, self.repo.name
        if invitation := held.invitation:
            self._attempt.send(lambda: api.revoke_invitation(self.owner, name, invitation.id))
        if held.grant or not invitation:
            self._attempt.send(lambda: api.remove_collaborator(self.owner, name, self.person.login))

    def require_same_repo(self) -> None:
        """After its name has been used: an answer counts only if the name is still its own."""
        try:
            same = self._attempt.github.orgs.repo(self.owner, self.repo.name).id == self.repo.id
        except NotFound:
            same = locate_repo(self._attempt, self.repo.id, self.repo.name).name == self.repo.name
        if not same:
            raise Renamed(f"The name {self.repo.name} passed to another repository")

    def _note_login(self, login: str) -> None:
        if login.lower() != self.person.login.lower():
            self._attempt.renames[self.person.login] = login
            self.person = replace(self.person, login=login)

    def _own(self, reported: Role) -> Grant:
        """The list gives their highest role from any source. Only a recent GraphQL can say more."""
        org = self._attempt.org
        if reported == READ or self.person.outside:
            return Grant(reported)
        # With no GraphQL points left, the write can still go by REST.
        with suppress(RateLimited, Refused, Unavailable):
            if name := self._attempt.github.batches.individual_role(self.repo, self.person):
                own = reported if name == reported.name else built_in_role(name)
                return Grant(own or self._roles.get(name) or Role(name, READ.name))
        masked = explained(reported, other_paths(org, as_now(org, self.person), self.repo))
        return Grant(reported, Certainty.HIDDEN if masked else Certainty.EXACT)
