"""The simulated OAuth provider: one registered app, PKCE, and single-use refresh tokens."""

import base64
import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from urllib.parse import urlencode

from .messages import Reply
from .tokens import Token, TokenStore
from .world import World


@dataclass
class OAuthProvider:
    tokens: TokenStore
    client_id: str = "simulated-client"
    client_secret: str = "simulated-secret"
    # The user signed in to GitHub in the browser. If None, authorization is denied.
    login: str | None = None
    expiring: bool = True
    refreshes: int = 0
    _codes: dict[str, tuple[Mapping[str, str], str]] = field(default_factory=dict)
    _refresh_tokens: dict[str, tuple[str, Token]] = field(default_factory=dict)
    _issued: list[str] = field(default_factory=list)

    def expire_access_tokens(self) -> None:
        for secret in self._issued:
            self.tokens.revoke(secret)

    def expire_refresh_tokens(self) -> None:
        self._refresh_tokens.clear()

    def authorize(self, query: Mapping[str, str]) -> Reply:
        """Answer the browser's OAuth request by redirecting back with a code or a denial."""
        if query.get("client_id") != self.client_id:
            return Reply(404, f"No app has the id {escape(query.get('client_id', ''))}.")
        answer = {"state": query.get("state", ""), "error": "access_denied"}
        if self.login:
            answer = {"state": answer["state"], "code": secrets.token_hex(10)}
            self._codes[answer["code"]] = query, self.login
        return Reply(302, "", {"Location": f"{query['redirect_uri']}?{urlencode(answer)}"})

    def grant(self, form: Mapping[str, str], world: World) -> Reply:
        """Exchange an authorization code or a refresh token for a new access token."""
        if (form.get("client_id"), form.get("client_secret")) != (
            self.client_id,
            self.client_secret,
        ):
            return _build_error("incorrect_client_credentials")
        if form.get("grant_type") == "refresh_token":
            if form.get("refresh_token") not in self._refresh_tokens:
                return _build_error("bad_refresh_token")
            old_secret, token = self._refresh_tokens.pop(form["refresh_token"])
            self.tokens.revoke(old_secret)
            self.refreshes += 1
            return self._issue(token)
        asked, login = self._codes.pop(form.get("code", ""), ({}, ""))
        digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=")
        if (asked.get("code_challenge_method"), asked.get("code_challenge")) != ("S256", challenge):
            return _build_error("bad_verification_code")
        if form.get("redirect_uri") != asked["redirect_uri"]:
            return _build_error("redirect_uri_mismatch")
        scopes = tuple(asked.get("scope", "").split())
        return self._issue(Token(world.user(login), scopes, False, None, False))

    def revoke(self, authorization: str, access_token: str) -> Reply:
        """Revoke an access token, if `authorization` holds the app's id and secret."""
        pair = base64.b64encode(f"{self.client_id}:{self.client_secret}".encode()).decode()
        if authorization != f"Basic {pair}":
            return Reply(404, {"message": "Not Found"})
        self.tokens.revoke(access_token)
        return Reply(204)

    def _issue(self, token: Token) -> Reply:
        """Issue an access token, and a refresh token if tokens expire, as an OAuth response."""
        secret = self.tokens.issue(token, prefix="gho_")
        self._issued.append(secret)
        body: dict[str, object] = {
            "access_token": secret,
            "token_type": "bearer",
            "scope": ",".join(token.scopes),
        }
        if self.expiring:
            refresh_token = f"ghr_{secrets.token_hex(38)}"
            self._refresh_tokens[refresh_token] = secret, token
            body |= {"expires_in": 28_800, "refresh_token": refresh_token}
        return Reply(body=body)


def _build_error(code: str) -> Reply:
    """Build an OAuth error response, which GitHub sends with status 200."""
    return Reply(body={"error": code, "error_description": code.replace("_", " ")})
