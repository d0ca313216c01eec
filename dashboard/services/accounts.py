"""Signing in and out, and the GitHub client that belongs to a sign-in."""

import threading
from collections.abc import Collection
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from cachetools import TTLCache
from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables
from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, Forbidden, SsoRequired, said
from dashboard.github.oauth import Tokens
from dashboard.github.pacer import Pacer
from dashboard.github.transport import Renew
from dashboard.github.users import Identity
from dashboard.models import Account, Change, SignIn
from dashboard.org.model import Viewer
from dashboard.services import background, pacing, renewal, snapshot_store, vault
from dashboard.services.membership import Barred, NotAMember, standing_in

TEAM_READING_SCOPES = {"read:org", "write:org", "admin:org", "repo"}
TEAM_WRITING_SCOPES = {"admin:org", "repo"}
# These kinds of token have permissions instead of scopes, whatever their replies list.
UNSCOPED_PREFIXES = ("github_pat_", "ghu_")
INSTALLATION_PREFIX = "ghs_"
CLOCKS_DIFFER_BY = timedelta(minutes=5)

# How long `teamsui apply` may sit at its question before its token is taken to be left behind.
COMMANDS_WAIT_FOR = timedelta(hours=2)

# A client holds connections and ETags, which are worth keeping between requests.
_clients: TTLCache[UUID, GitHub] = TTLCache(maxsize=100, ttl=8 * 3600)
_clients_lock = threading.Lock()


class SignInRefused(Exception):
    def __init__(self, message: str, url: str = "") -> None:
        super().__init__(message)
        self.url = url


@sensitive_variables()
def sign_in(token: str, *, through_app: Tokens | None = None, for_command: bool = False) -> SignIn:
    github = client(token)
    try:
        identity = identify(github, token)
        _require_an_allowed_org(github)
    except BadCredentials as error:
        raise SignInRefused(_why_rejected(token, error)) from None
    except SsoRequired as error:
        raise SignInRefused(str(error), error.url) from None
    if through_app:  # Its token is renewed as it runs out, so that date is nobody's concern.
        identity = replace(identity, expires_at=None)
    account, _ = Account.objects.update_or_create(
        host=settings.GITHUB_HOST.web,
        github_id=identity.person.id,
        defaults={
            "login": identity.person.login,
            "name": identity.person.name,
            "token_digest": vault.digest(token) if identity.expires_at else "",
            "token_expires_at": identity.expires_at,
        },
    )
    account.expiries.filter(ends_at__lte=timezone.now()).update(next_try_at=timezone.now())
    return SignIn.objects.create(
        account=account,
        encrypted_token=vault.seal(token),
        encrypted_refresh_token=vault.seal(through_app.refresh if through_app else ""),
        through_app=bool(through_app),
        scopes=None if identity.scopes is None else sorted(identity.scopes),
        token_expires_at=identity.expires_at,
        for_command=for_command,
    )


@sensitive_variables()
def client(token: str, renew: Renew | None = None, pacer: Pacer | None = None) -> GitHub:
    return GitHub(settings.GITHUB_HOST, token, renew, steady_lists=True, pacer=pacer)


@sensitive_variables()
def identify(github: GitHub, token: str) -> Identity:
    try:
        identity = github.users.me()
    except Forbidden as error:
        if token.startswith(INSTALLATION_PREFIX) or "by integration" in error.detail:
            raise SignInRefused(
                f"{said(error.detail)}This token belongs to an app or a workflow, and teamsui "
                "needs a person's token. Make a personal access token, and use that."
            ) from None
        raise
    # GitHub has been seen to give the present time as the end date of a token that works.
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


def find(sign_in_id: str | None) -> SignIn | None:
    """A sign-in made under another GitHub address does not count: its token belongs there."""
    if sign_in_id is None:
        return None
    sign_ins = SignIn.objects.select_related("account")
    if not settings.TOKEN_SIGN_IN:
        sign_ins = sign_ins.filter(through_app=True)
    return sign_ins.filter(id=sign_in_id, account__host=settings.GITHUB_HOST.web).first()


def sign_out(signed_in: SignIn) -> None:
    """Deletes the token, all that it read, and previews never applied."""
    with _clients_lock:
        _clients.pop(signed_in.id, None)
    signed_in.changes.filter(state=Change.State.DRAFT).delete()
    stored = SignIn.objects.filter(id=signed_in.id)
    issued = stored.filter(through_app=True, account__host=settings.GITHUB_HOST.web).first()
    with transaction.atomic():
        # Locked in the order that a running change takes them.
        list(signed_in.changes.filter(state=Change.State.APPLYING).select_for_update())
        for snapshot in snapshot_store.rows().filter(sign_in=signed_in):
            snapshot_store.drop(snapshot)
        stored.delete()
    if issued and (app := renewal.oauth_app()) and (token := vault.unseal(issued.encrypted_token)):
        background.start(lambda: app.revoke(token))


def clear_old_sign_ins() -> None:
    """A token stays while a change is being applied with it, or access is to be ended with it."""
    now = timezone.now()
    lapsed = Q(created_at__lt=now - timedelta(seconds=settings.SESSION_COOKIE_AGE))
    abandoned = Q(for_command=True, created_at__lt=now - COMMANDS_WAIT_FOR)
    idle = SignIn.objects.filter(lapsed | abandoned).exclude(changes__state=Change.State.APPLYING)
    for signed_in in idle.select_related("account"):
        account = signed_in.account
        newest = account.sign_ins.filter(for_command=False).order_by("created_at").last()
        if not (signed_in == newest and account.expiries.exists()):
            sign_out(signed_in)


@sensitive_variables()
def github_for(signed_in: SignIn) -> GitHub:
    if signed_in.account.host != settings.GITHUB_HOST.web:
        raise BadCredentials("Your token is for another GitHub address. Sign in again.")
    with _clients_lock:
        if signed_in.id not in _clients:
            token = vault.unseal(signed_in.encrypted_token)
            if token is None:
                raise BadCredentials(
                    "The key that protected your token has changed. Sign in again."
                )
            renew = (
                partial(renewal.renewed_token, signed_in.id)
                if signed_in.encrypted_refresh_token
                else None
            )
            _clients[signed_in.id] = client(token, renew, pacing.pacer_of(signed_in.account))
        return _clients[signed_in.id]


def viewer(github_id: int, login: str, scopes: Collection[str] | None, *, owner: bool) -> Viewer:
    return Viewer(
        github_id,
        login,
        owner,
        read_only=settings.READ_ONLY,
        token_can_write=scopes is None or not TEAM_WRITING_SCOPES.isdisjoint(scopes),
        token_sees_all=scopes is not None and "repo" in scopes,
    )


def scope_shortfall(signed_in: SignIn) -> str:
    """What a token that can see teams will still be unable to do."""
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


def why_signed_out(signed_in: SignIn, error: BadCredentials) -> str:
    expires_at = signed_in.token_expires_at
    return _expired(expires_at) if expires_at and expires_at <= timezone.now() else str(error)


def _require_an_allowed_org(github: GitHub) -> None:
    """No token is kept from someone who could not use it here."""
    refusal: Exception = SignInRefused(
        "GitHub does not show you as a member of an organisation that this installation serves. "
        "Check that the token is for the right account and organisation."
    )
    for login in sorted(settings.ALLOWED_ORGS):
        try:
            standing_in(github, login)
            return
        except Barred as error:
            refusal = SignInRefused(f"{login} refused this token. {error}")
        except NotAMember:
            continue
        except SsoRequired as error:
            refusal = error
    if settings.ALLOWED_ORGS:
        raise refusal


@sensitive_variables()
def _why_rejected(token: str, error: BadCredentials) -> str:
    last_used_by = Account.objects.filter(
        token_digest=vault.digest(token), token_expires_at__lte=timezone.now()
    ).first()
    if last_used_by or "expired" in error.detail.lower():
        return _expired(last_used_by.token_expires_at if last_used_by else None)
    return (
        f"{said(error.detail)}{settings.GITHUB_HOST.name} does not recognise this token. "
        "Check that you copied all of it. If it has been revoked or has run out, make a new one."
    )


def _expired(when: datetime | None) -> str:
    date = f" on {when.day} {when:%B %Y}" if when else ""
    return f"This token expired{date}. Regenerate it on GitHub and sign in with the new one."
