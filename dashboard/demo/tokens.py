"""Issues and authenticates personal access tokens, and defines what their scopes allow."""

import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from .messages import ApiError
from .world import User, World

# Any one scope of a group is enough.
READ_TEAMS = ("admin:org", "read:org", "repo", "user", "write:org")
WRITE_TEAMS = ("admin:org", "repo")
LIST_ORGS = ("admin:org", "read:org", "user", "write:org")
ADMIN_ORG = ("admin:org",)
REPOS = ("public_repo", "repo")
READ_PROJECTS = ("project", "read:project")
WRITE_PROJECTS = ("project",)

NOT_ACCESSIBLE = "Resource not accessible by personal access token"
SSO_REQUIRED = (
    "Resource protected by organization SAML enforcement. "
    "You must grant your Personal Access token access to this organization."
)


@dataclass(frozen=True)
class Token:
    user: User
    # A fine-grained token reports no scopes; here they stand in for its permissions.
    scopes: tuple[str, ...]
    fine_grained: bool
    expires_at: datetime | None
    sso_blocked: bool

    def allows(self, accepted: Iterable[str]) -> bool:
        """Return whether the token has any of these scopes."""
        return any(scope in self.scopes for scope in accepted)

    def headers(self) -> dict[str, str]:
        """Return the response headers that report the token's scopes and expiration."""
        headers = {} if self.fine_grained else {"X-OAuth-Scopes": ", ".join(sorted(self.scopes))}
        if self.expires_at:
            expiry = f"{self.expires_at.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
            headers["GitHub-Authentication-Token-Expiration"] = expiry
        return headers


class TokenStore:
    def __init__(self) -> None:
        self._tokens: dict[str, Token] = {}

    def issue(self, token: Token, prefix: str = "ghp_") -> str:
        """Register a token, and return its new secret."""
        secret = ("github_pat_" if token.fine_grained else prefix) + secrets.token_hex(18)
        self._tokens[secret] = token
        return secret

    def revoke(self, secret: str) -> None:
        self._tokens.pop(secret, None)

    def authenticate(self, authorization: str | None, world: World) -> tuple[Token, User]:
        """Return the token and user for an Authorization header, or raise 401."""
        if not authorization:
            raise ApiError(401, "Requires authentication")
        scheme, _, secret = authorization.partition(" ")
        token = self._tokens.get(secret) if scheme.lower() in ("bearer", "token") else None
        if token and not (token.expires_at and token.expires_at.timestamp() <= time.time()):
            if world.users.get(token.user.id) is token.user:
                return token, token.user
            # The world has been replaced since the token was issued.
            try:
                return token, world.user(token.user.login)
            except KeyError:
                pass
        raise ApiError(401, "Bad credentials")
