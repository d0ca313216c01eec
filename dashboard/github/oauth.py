"""Signs users in through an OAuth app or a GitHub App."""

import secrets
from typing import Any

from authlib.common.errors import AuthlibBaseError
from msgspec import Struct

from dashboard.github import transport
from dashboard.github.errors import BadCredentials, Refused, Unavailable, said
from dashboard.github.hosts import Host

# A GitHub App ignores these, and has the permissions it was registered with.
SCOPES = "repo admin:org project"
_EXPIRED_GRANT_ERRORS = ("bad_refresh_token", "bad_verification_code", "invalid_grant")


class Handshake(Struct, frozen=True):
    """The authorization URL, and the two secrets to keep until the browser returns from it."""

    url: str
    state: str
    verifier: str


class Tokens(Struct, frozen=True):
    access: str
    refresh: str  # Empty for a token that does not expire.


class OAuthApp:
    def __init__(self, host: Host, client_id: str, client_secret: str) -> None:
        self._host, self._client_id, self._client_secret = host, client_id, client_secret

    def begin(self, redirect_uri: str) -> Handshake:
        verifier = secrets.token_urlsafe(48)
        url, state = self._session(
            redirect_uri=redirect_uri, scope=SCOPES
        ).create_authorization_url(
            f"{self._host.web}/login/oauth/authorize", code_verifier=verifier
        )
        return Handshake(url, state, verifier)

    def exchange(self, code: str, verifier: str, redirect_uri: str) -> Tokens:
        session = self._session(redirect_uri=redirect_uri)
        return self._request_tokens(
            session.fetch_token, grant_type="authorization_code", code=code, code_verifier=verifier
        )

    def refresh(self, refresh_token: str) -> Tokens:
        """Exchange a refresh token for new tokens.

        Both old tokens stop working, so only one caller may do this.
        """
        return self._request_tokens(self._session().refresh_token, refresh_token=refresh_token)

    def revoke(self, access_token: str) -> None:
        """Revoke a token on GitHub. Failures are ignored, since teamsui deletes its copy anyway."""
        try:
            self._session().delete(
                self._host.rest + transport.path_of("applications", self._client_id, "token"),
                json={"access_token": access_token},
                auth=(self._client_id, self._client_secret),
                timeout=transport.SHORT_TIMEOUT,
                allow_redirects=False,
                **self._host.request_options(),
            )
        except OSError:
            return

    def _session(self, **options: str) -> Any:
        # Importing it takes a quarter of a command's start-up, and only signing in needs it.
        from authlib.integrations.requests_client import OAuth2Session

        session = OAuth2Session(
            self._client_id,
            self._client_secret,
            token_endpoint_auth_method="client_secret_post",
            code_challenge_method="S256",
            **options,
        )
        session.headers["User-Agent"] = "teamsui"
        session.max_redirects = 0  # Following a redirect would leak the client secret.
        return session

    def _request_tokens(self, send: Any, **fields: str) -> Tokens:
        url = f"{self._host.web}/login/oauth/access_token"
        try:
            reply = send(url, timeout=transport.TIMEOUT, **self._host.request_options(), **fields)
            return Tokens(str(reply["access_token"]), str(reply.get("refresh_token") or ""))
        except AuthlibBaseError as error:  # GitHub sends these with HTTP 200.
            quoted = said(error.description or "")
            if error.error in _EXPIRED_GRANT_ERRORS:
                message = f"{quoted}Your GitHub sign-in has expired. Sign in again."
                raise BadCredentials(message) from None
            raise Refused(
                f"GitHub refused the sign-in ({error.error}). {quoted}Whoever runs teamsui should "
                "check the app's client ID, client secret and callback URL."
            ) from None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise Unavailable("GitHub did not complete the sign-in. Try again shortly.") from None
