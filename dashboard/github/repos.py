"""One repository's individual grants, invitations and deploy keys."""

from msgspec import Struct

from dashboard.github.payloads import UserPayload
from dashboard.github.transport import Transport, path_of
from dashboard.org.model import DeployKey, Invitation, Standing
from dashboard.org.roles import READ, Role, built_in_role


class _Invitation(Struct):
    id: int
    permissions: str
    invitee: UserPayload | None = None
    inviter: UserPayload | None = None
    expired: bool = False

    def invitation(self) -> Invitation | None:
        role = built_in_role(self.permissions) or Role(self.permissions, READ.name)
        person = self.invitee and self.invitee.person(Standing.OUTSIDE)
        inviter_id = self.inviter.id if self.inviter else None
        return Invitation(self.id, person, role, self.expired, inviter_id) if person else None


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
        """The id of the invitation, if GitHub sent one in place of granting it."""
        path = path_of("repos", owner, repo, "collaborators", login)
        shape: type[_Invited | None] = _Invited | None  # type: ignore[assignment]
        reply = self._transport.write_for(shape, "PUT", path, {"permission": role.api_name})
        return reply.id if reply else None

    def remove_collaborator(self, owner: str, repo: str, login: str) -> None:
        self._transport.write("DELETE", path_of("repos", owner, repo, "collaborators", login))

    def invitations(self, owner: str, repo: str) -> tuple[Invitation, ...]:
        """For admins. Those that have lapsed stay listed."""
        found = self._transport.get_all(path_of("repos", owner, repo, "invitations"), _Invitation)
        return tuple(filter(None, (item.invitation() for item in found)))

    def revoke_invitation(self, owner: str, repo: str, invitation_id: int) -> None:
        self._transport.write("DELETE", path_of("repos", owner, repo, "invitations", invitation_id))

    def deploy_keys(self, owner: str, repo: str) -> tuple[DeployKey, ...]:
        keys = self._transport.get_all(path_of("repos", owner, repo, "keys"), _Key)
        return tuple(DeployKey(key.title, key.read_only, key.added_by or "") for key in keys)
