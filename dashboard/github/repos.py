"""REST calls for a repository's collaborators, invitations and deploy keys."""

from msgspec import Struct

from dashboard.github.payloads import UserPayload
from dashboard.github.transport import Transport, path_of
from dashboard.org.model import UNKNOWN_PERSON, DeployKey, Invitation, Standing
from dashboard.org.roles import READ, Role, built_in_role


class _Invitation(Struct):
    id: int
    permissions: str
    invitee: UserPayload | None = None
    inviter: UserPayload | None = None
    expired: bool | None = None

    def invitation(self) -> Invitation:
        role = built_in_role(self.permissions) or Role(self.permissions, READ.name)
        person = self.invitee.person(Standing.OUTSIDE) if self.invitee else UNKNOWN_PERSON
        inviter_id = self.inviter.id if self.inviter else None
        expired, known = bool(self.expired), self.expired is not None
        return Invitation(self.id, person, role, expired, inviter_id, expiry_known=known)


class _Invited(Struct):
    id: int | None = None


class _Key(Struct):
    id: int
    title: str
    read_only: bool
    added_by: str | None = None


class ReposApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def set_collaborator(self, owner: str, repo: str, login: str, role: Role) -> int | None:
        """Give a person a role. Return the invitation's id if GitHub invited them instead."""
        path = path_of("repos", owner, repo, "collaborators", login)
        shape: type[_Invited | None] = _Invited | None  # type: ignore[assignment]
        reply = self._transport.write_for(shape, "PUT", path, {"permission": role.api_name})
        return reply.id if reply else None

    def remove_collaborator(self, owner: str, repo: str, login: str) -> None:
        self._transport.write("DELETE", path_of("repos", owner, repo, "collaborators", login))

    def invitations(self, owner: str, repo: str) -> tuple[Invitation, ...]:
        """List invitations, including expired ones but not those without an account.

        Only repository admins may call this.
        """
        found = self.list_all_invitations(owner, repo)
        return tuple(item for item in found if item.person != UNKNOWN_PERSON)

    def list_all_invitations(self, owner: str, repo: str) -> tuple[Invitation, ...]:
        """Return every invitation. The person is UNKNOWN_PERSON where GitHub names nobody."""
        found = self._transport.get_all(path_of("repos", owner, repo, "invitations"), _Invitation)
        return tuple(item.invitation() for item in found)

    def revoke_invitation(self, owner: str, repo: str, invitation_id: int) -> None:
        self._transport.write("DELETE", path_of("repos", owner, repo, "invitations", invitation_id))

    def deploy_keys(self, owner: str, repo: str) -> tuple[DeployKey, ...]:
        keys = self._transport.get_all(path_of("repos", owner, repo, "keys"), _Key)
        return tuple(DeployKey(key.title, key.read_only, key.added_by or "") for key in keys)
