"""What it takes to check teamsui against GitHub: the way there, and GitHub's own word on a role."""

import requests
from msgspec import Struct
from requests.utils import select_proxy

from dashboard.github.hosts import Host
from dashboard.github.payloads import UserPayload
from dashboard.github.transport import Transport, path_of
from dashboard.org.roles import NO_ROLE, Role, built_in_role, reported_role

# The older field folds two levels into one. These are the most that it can stand for.
_UNFOLDED = {"read": "triage", "write": "maintain", "admin": "admin"}


class Route(Struct, frozen=True):
    """`proxy` may hold a password. Each is "" when there is none."""

    proxy: str
    ca_bundle: str


class Permission(Struct, frozen=True):
    role: Role | None
    # Whom the login led to, if GitHub says.
    person_id: int | None
    # False when GitHub gave only the older field, which calls maintain write and triage read.
    exact: bool = True


class _PermissionPayload(Struct):
    permission: str
    role_name: str | None = None
    user: UserPayload | None = None


def route_to(host: Host) -> Route:
    """What a request will use, once the environment has had its say. Nothing is sent."""
    options = host.request_options()
    with requests.Session() as session:
        merged = session.merge_environment_settings(
            host.rest, options["proxies"], None, options["verify"], None
        )
    verify = merged["verify"]
    proxy = select_proxy(host.rest, merged["proxies"])
    return Route(proxy or "", verify if isinstance(verify, str) else "")


class ChecksApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def permission(self, org: str, repo: str, login: str) -> Permission:
        """The person's highest role from any source, being able to read a public one included."""
        path = path_of("repos", org, repo, "collaborators", login, "permission")
        reply = self._transport.get(path, _PermissionPayload)
        person_id, name = reply.user.id if reply.user else None, reply.role_name
        if not name or name == NO_ROLE:
            exact = reply.permission not in ("read", "write")
            return Permission(built_in_role(reply.permission), person_id, exact)
        if role := built_in_role(name):
            return Permission(role, person_id)
        if reply.user and reply.user.permissions:
            return Permission(reported_role(name, reply.user.permissions), person_id)
        return Permission(Role(name, _UNFOLDED.get(reply.permission, "read")), person_id)
