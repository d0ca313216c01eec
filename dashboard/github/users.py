"""REST calls for user accounts, and for the signed-in user."""

from datetime import datetime

from msgspec import Struct

from dashboard.github import replies
from dashboard.github.errors import NotFound, Refused
from dashboard.github.payloads import MembershipPayload, OrgPayload, UserPayload
from dashboard.github.transport import Transport, path_of
from dashboard.org.model import Person, Standing


class Identity(Struct, frozen=True):
    person: Person
    scopes: frozenset[str] | None
    expires_at: datetime | None


class OrgList(Struct, frozen=True):
    orgs: list[OrgPayload]
    some_need_sso: bool


class _Meta(Struct):
    installed_version: str = ""


class UsersApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def me(self) -> Identity:
        user, headers = self._transport.get_with_headers("/user", UserPayload)
        return Identity(user.person(), replies.scopes(headers), replies.token_expiry(headers))

    def my_orgs(self) -> OrgList:
        """List the user's organizations. The list is empty for a fine-grained token."""
        orgs, headers = self._transport.get_all_with_headers("/user/orgs", OrgPayload)
        return OrgList(orgs, headers["x-github-sso"].startswith("partial-results"))

    def my_membership(self, org: str, *, patient: bool = True) -> MembershipPayload:
        path = path_of("user", "memberships", "orgs", org)
        return self._transport.get(path, MembershipPayload, patient=patient)

    def find(self, login: str) -> Person | None:
        """Find a user by username. The result is marked as outside the organization."""
        user = self.find_account(login)
        return user.person(Standing.OUTSIDE) if user and user.type == "User" else None

    def find_account(self, login: str) -> UserPayload | None:
        """Return the account with this username. Its `type` is User, Bot or Organization."""
        try:
            return self._transport.get(path_of("users", login), UserPayload)
        except NotFound:
            return None

    def by_id(self, user_id: int) -> Person | None:
        """Find a user by id. The result is marked as outside the organization."""
        try:
            user = self._transport.get(path_of("user", user_id), UserPayload)
        except NotFound:
            return None
        return user.person(Standing.OUTSIDE)

    def server_version(self) -> str:
        """Return the Enterprise Server version, or "" for GitHub's cloud."""
        if not self._transport.host.may_be_enterprise_server:
            return ""
        try:
            meta = self._transport.get("/meta", _Meta)
        except Refused:
            return "unknown"
        return meta.installed_version or self._transport.server_version
