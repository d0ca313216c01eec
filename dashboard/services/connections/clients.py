"""Creates and caches each sign-in's GitHub client, checks its token, and refreshes an OAuth one."""

import threading
import time
from collections.abc import Collection
from datetime import timedelta
from functools import partial
from uuid import UUID

from cachetools import TTLCache
from django.conf import settings
from django.db.models import Q
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables
from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, Forbidden, Unavailable, said
from dashboard.github.oauth import OAuthApp
from dashboard.github.pacer import Pacer
from dashboard.github.transport import Renew
from dashboard.github.users import Identity
from dashboard.models import Account, SignIn
from dashboard.org.model import Viewer
from dashboard.services.connections import encryption, pacing

TEAM_READING_SCOPES = {"read:org", "write:org", "admin:org", "repo"}
TEAM_WRITING_SCOPES = {"admin:org", "repo"}
# These kinds of token have permissions instead of scopes, whatever their replies list.
UNSCOPED_PREFIXES = ("github_pat_", "ghu_")
INSTALLATION_PREFIX = "ghs_"
CLOCKS_DIFFER_BY = timedelta(minutes=5)
# Clients are cached between requests, because they hold connections and ETags.
_clients: TTLCache[UUID, GitHub] = TTLCache(maxsize=100, ttl=8 * 3600)
_clients_lock = threading.Lock()

# Longer than the refresh call can take.
LOCK_TIMEOUT = timedelta(seconds=30)


class SignInRefused(Exception):
    """Raised when a token cannot be used to sign in. `url`, if set, is where to authorize it."""

    def __init__(self, message: str, url: str = "") -> None:
        super().__init__(message)
        self.url = url


@sensitive_variables()
def create_client(token: str, renew: Renew | None = None, pacer: Pacer | None = None) -> GitHub:
    """Create a GitHub client for a token."""
    return GitHub(settings.GITHUB_HOST, token, renew, steady_lists=True, pacer=pacer)


@sensitive_variables()
def identify_token(github: GitHub, token: str) -> Identity:
    """Fetch a token's user and scopes. Raises SignInRefused if the token cannot be used."""
    try:
        identity = github.users.me()
    except Forbidden as error:
        if token.startswith(INSTALLATION_PREFIX) or "by integration" in error.detail:
            raise SignInRefused(
                f"{said(error.detail)}This token belongs to an app or a workflow, and teamsui "
                "needs a person's token. Create a personal access token and use it instead."
            ) from None
        raise
    # GitHub sometimes reports the current time as the expiry of a working token.
    if identity.expires_at and identity.expires_at <= timezone.now() + CLOCKS_DIFFER_BY:
        identity = replace(identity, expires_at=None)
    scopes = None if token.startswith(UNSCOPED_PREFIXES) else identity.scopes
    if scopes is not None and not scopes & TEAM_READING_SCOPES:
        held = f"only {', '.join(sorted(scopes))}" if scopes else "no scopes"
        raise SignInRefused(
            f"This token has {held}, so it cannot see teams. "
            "Give it the repo and admin:org scopes on GitHub, then try again."
        )
    return replace(identity, scopes=scopes)


@sensitive_variables()
def get_github_client(signed_in: SignIn) -> GitHub:
    """Return the cached GitHub client for a sign-in, creating it if necessary."""
    if signed_in.account.host != settings.GITHUB_HOST.web:
        raise BadCredentials("Your token is for a different GitHub server. Sign in again.")
    with _clients_lock:
        if signed_in.id not in _clients:
            token = encryption.decrypt_token(signed_in.encrypted_token)
            if token is None:
                raise BadCredentials(
                    "The key that encrypted your token has changed. Sign in again."
                )
            refresh = partial(refresh_rejected_token, signed_in.id)
            renew = refresh if signed_in.encrypted_refresh_token else None
            _clients[signed_in.id] = create_client(
                token, renew, pacing.get_pacer(signed_in.account)
            )
        return _clients[signed_in.id]


def forget_client(signed_in: SignIn) -> None:
    """Drop a sign-in's GitHub client from this process's cache."""
    with _clients_lock:
        _clients.pop(signed_in.id, None)


def build_viewer(
    github_id: int, login: str, scopes: Collection[str] | None, *, owner: bool
) -> Viewer:
    """Build a Viewer, working out from the token's scopes what it can see and change."""
    return Viewer(
        github_id,
        login,
        owner,
        read_only=settings.READ_ONLY,
        token_can_write=scopes is None or not TEAM_WRITING_SCOPES.isdisjoint(scopes),
        token_sees_all=scopes is not None and "repo" in scopes,
    )


def describe_missing_scopes(signed_in: SignIn) -> str:
    """Return a warning about the scopes that a sign-in's token lacks, or ""."""
    if signed_in.scopes is None:
        return ""
    if TEAM_WRITING_SCOPES.isdisjoint(signed_in.scopes):
        return (
            "Your token lacks the repo and admin:org scopes, so you can browse but not change "
            "anything, and private repositories are hidden."
        )
    if "repo" not in signed_in.scopes:
        return "Your token lacks the repo scope, so private repositories are hidden."
    return ""


def get_oauth_app() -> OAuthApp | None:
    """Return the configured OAuth app, if there is one."""
    return OAuthApp(settings.GITHUB_HOST, *settings.OAUTH_CLIENT) if settings.OAUTH_CLIENT else None


@sensitive_variables()
def refresh_rejected_token(sign_in_id: UUID, rejected: str) -> str | None:
    """Return a new OAuth token for one that GitHub just rejected, or None if there is none.

    The token is refreshed exactly once, however many threads and processes need it.
    """
    mine = SignIn.objects.filter(id=sign_in_id)
    deadline = timezone.now() + LOCK_TIMEOUT
    while (signed_in := mine.first()) and timezone.now() < deadline:
        current = encryption.decrypt_token(signed_in.encrypted_token)
        if current != rejected:
            return current
        person, now = Account.objects.filter(id=signed_in.account_id), timezone.now()
        if person.filter(Q(renewing_until=None) | Q(renewing_until__lte=now)).update(
            renewing_until=now + LOCK_TIMEOUT
        ):
            try:
                return _refresh_under_lock(sign_in_id, rejected)
            finally:
                person.update(renewing_until=None)
        time.sleep(0.05)
    if signed_in:
        raise Unavailable("Your sign-in is being renewed, and GitHub is slow. Try again shortly.")
    return None


@sensitive_variables()
def _refresh_under_lock(sign_in_id: UUID, rejected: str) -> str | None:
    """Trade a sign-in's refresh token for new tokens, store them, and return the access token."""
    mine = SignIn.objects.filter(id=sign_in_id)
    signed_in, app = mine.first(), get_oauth_app()
    if signed_in is None or app is None:
        return None
    # The previous holder of the lock may have just refreshed the token.
    if (current := encryption.decrypt_token(signed_in.encrypted_token)) != rejected:
        return current
    tokens = app.refresh(encryption.decrypt_token(signed_in.encrypted_refresh_token) or "")
    mine.update(
        encrypted_token=encryption.encrypt_token(tokens.access),
        encrypted_refresh_token=encryption.encrypt_token(tokens.refresh),
    )
    return tokens.access
