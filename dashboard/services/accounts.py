"""Signing in and out."""

from datetime import datetime, timedelta
from ipaddress import ip_network

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables
from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, SsoRequired, said
from dashboard.github.oauth import Tokens
from dashboard.models import Account, Change, SignIn, SignInAttempt
from dashboard.services import background, connections, snapshots
from dashboard.services.connections import SignInRefused

# How long `teamsui apply` can wait at its prompt before its sign-in counts as abandoned.
COMMANDS_WAIT_FOR = timedelta(hours=2)
MOST_FAILURES = 10
FAILURE_WINDOW = timedelta(minutes=10)


@sensitive_variables()
def sign_in(token: str, *, through_app: Tokens | None = None, for_command: bool = False) -> SignIn:
    """Check a token with GitHub and store it encrypted. Raises SignInRefused if it is unusable."""
    github = connections.create_client(token)
    try:
        identity = connections.identify_token(github, token)
        _require_an_allowed_org(github)
    except BadCredentials as error:
        raise SignInRefused(_explain_rejection(token, error)) from None
    except SsoRequired as error:
        raise SignInRefused(str(error), error.url) from None
    if through_app:  # An app's token is refreshed automatically, so its expiry does not matter.
        identity = replace(identity, expires_at=None)
    account, _ = Account.objects.update_or_create(
        host=settings.GITHUB_HOST.web,
        github_id=identity.person.id,
        defaults={
            "login": identity.person.login,
            "name": identity.person.name,
            "token_digest": connections.hash_token(token) if identity.expires_at else "",
            "token_expires_at": identity.expires_at,
        },
    )
    account.expiries.filter(ends_at__lte=timezone.now()).update(next_try_at=timezone.now())
    refresh_token = through_app.refresh if through_app else ""
    return SignIn.objects.create(
        account=account,
        encrypted_token=connections.encrypt_token(token),
        encrypted_refresh_token=connections.encrypt_token(refresh_token),
        through_app=bool(through_app),
        scopes=None if identity.scopes is None else sorted(identity.scopes),
        token_expires_at=identity.expires_at,
        for_command=for_command,
    )


def find_sign_in(sign_in_id: str | None) -> SignIn | None:
    """Return the sign-in with this id, if it is valid for this GitHub server and sign-in method."""
    if sign_in_id is None:
        return None
    sign_ins = SignIn.objects.select_related("account")
    if not settings.TOKEN_SIGN_IN:
        sign_ins = sign_ins.filter(through_app=True)
    return sign_ins.filter(id=sign_in_id, account__host=settings.GITHUB_HOST.web).first()


def sign_out(signed_in: SignIn) -> None:
    """Delete a sign-in's token, snapshots and unapplied drafts, and revoke an app's token."""
    connections.forget_client(signed_in)
    signed_in.changes.filter(state=Change.State.DRAFT).delete()
    stored = SignIn.objects.filter(id=signed_in.id)
    issued = stored.filter(through_app=True, account__host=settings.GITHUB_HOST.web).first()
    with transaction.atomic():
        # Take locks in the same order as a running change, to avoid deadlock.
        list(signed_in.changes.filter(state=Change.State.APPLYING).select_for_update())
        for snapshot in snapshots.query_snapshots().filter(sign_in=signed_in):
            snapshots.delete_snapshot(snapshot)
        stored.delete()
    app = connections.get_oauth_app()
    if issued and app and (token := connections.decrypt_token(issued.encrypted_token)):
        background.start(lambda: app.revoke(token))


def clear_old_sign_ins() -> None:
    """Sign out expired and abandoned sign-ins.

    A token is kept while it is applying a change, or is needed to end temporary access or record
    history.
    """
    now = timezone.now()
    expired = Q(created_at__lt=now - timedelta(seconds=settings.SESSION_COOKIE_AGE))
    abandoned = Q(for_command=True, created_at__lt=now - COMMANDS_WAIT_FOR)
    idle = SignIn.objects.filter(expired | abandoned).exclude(changes__state=Change.State.APPLYING)
    for signed_in in idle.select_related("account"):
        account = signed_in.account
        newest = account.sign_ins.filter(for_command=False).order_by("created_at").last()
        needed = account.expiries.exists() or account.histories.exists()
        if not (signed_in == newest and needed):
            sign_out(signed_in)


def explain_sign_out(signed_in: SignIn, error: BadCredentials) -> str:
    """Return the message for a person whose token GitHub has stopped accepting."""
    expires_at = signed_in.token_expires_at
    if expires_at and expires_at <= timezone.now():
        return _describe_expired_token(expires_at)
    return str(error)


def _require_an_allowed_org(github: GitHub) -> None:
    """Refuse someone who is in no allowed organization, so that their token is never stored."""
    refusal: Exception = SignInRefused(
        "GitHub does not show you as a member of any organization that this installation allows. "
        "Check that the token is for the right account and organization."
    )
    for login in sorted(settings.ALLOWED_ORGS):
        try:
            connections.fetch_viewer_membership(github, login)
            return
        except connections.BlockedByOrg as error:
            refusal = SignInRefused(f"{login} refused this token. {error}")
        except connections.NotAMember:
            continue
        except SsoRequired as error:
            refusal = error
    if settings.ALLOWED_ORGS:
        raise refusal


@sensitive_variables()
def _explain_rejection(token: str, error: BadCredentials) -> str:
    """Return the sign-in error for a token that GitHub rejects: it has expired, or is unknown."""
    last_used_by = Account.objects.filter(
        token_digest=connections.hash_token(token), token_expires_at__lte=timezone.now()
    ).first()
    if last_used_by or "expired" in error.detail.lower():
        return _describe_expired_token(last_used_by.token_expires_at if last_used_by else None)
    return (
        f"{said(error.detail)}{settings.GITHUB_HOST.name} does not recognize this token. "
        "Check that you copied all of it. If it was revoked or has expired, create a new one."
    )


def _describe_expired_token(when: datetime | None) -> str:
    date = f" on {when.day} {when:%B %Y}" if when else ""
    return f"This token expired{date}. Regenerate it on GitHub and sign in with the new one."


def begin_attempt(address: str) -> SignInAttempt | None:
    """Record a sign-in attempt, or return None if this IP address has failed too often.

    The attempt counts as a failure until it is deleted.
    """
    source = str(ip_network(f"{address}/64", strict=False)) if ":" in address else address
    attempt = SignInAttempt.objects.create(source=source)
    recent = SignInAttempt.objects.filter(source=source, at__gte=timezone.now() - FAILURE_WINDOW)
    if recent.count() > MOST_FAILURES:
        attempt.delete()
        return None
    return attempt


def clear_old_failures() -> None:
    """Delete the failed sign-in attempts that are too old to count toward an IP address's limit."""
    SignInAttempt.objects.filter(at__lt=timezone.now() - FAILURE_WINDOW).delete()
