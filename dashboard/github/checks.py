"""Diagnostic lookups: the proxy and CA bundle in use, and a person's role according to GitHub."""

import requests
from msgspec import Struct
from requests.utils import select_proxy

from dashboard.github.hosts import Host
from dashboard.github.payloads import UserPayload
from dashboard.github.transport import Transport, path_of
from dashboard.org.roles import NO_ROLE, Role, built_in_role, reported_role

# The older `permission` field merges pairs of roles. This is the highest that each can mean.
_HIGHEST_ROLE_BY_PERMISSION = {"read": "triage", "write": "maintain", "admin": "admin"}


class Route(Struct, frozen=True):
    """The proxy and CA bundle for requests, each "" if unset. `proxy` may contain a password."""

    proxy: str
    ca_bundle: str


class Permission(Struct, frozen=True):
    role: Role | None
    # The id of the account that has the username, if GitHub reports it.
    person_id: int | None
    # False if GitHub sent only the older field, which reports maintain as write and triage as read.
    exact: bool = True


class _PermissionPayload(Struct):
    permission: str
    role_name: str | None = None
    user: UserPayload | None = None


def route_to(host: Host) -> Route:
    """Return the proxy and CA bundle that requests will use, including environment settings.

    No request is sent.
    """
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
        """Fetch a person's highest role on a repository from any source, even public access."""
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
        return Permission(
            Role(name, _HIGHEST_ROLE_BY_PERMISSION.get(reply.permission, "read")), person_id
        )
