"""Refreshes an expired OAuth token exactly once, however many threads and processes need it."""

import time
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import Q
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from dashboard.github.errors import Unavailable
from dashboard.github.oauth import OAuthApp
from dashboard.models import Account, SignIn
from dashboard.services.connections import encryption

# Longer than the refresh call can take.
LOCK_TIMEOUT = timedelta(seconds=30)


def oauth_app() -> OAuthApp | None:
    """Return the configured OAuth app, if there is one."""
    return OAuthApp(settings.GITHUB_HOST, *settings.OAUTH_CLIENT) if settings.OAUTH_CLIENT else None


@sensitive_variables()
def refresh_rejected_token(sign_in_id: UUID, rejected: str) -> str | None:
    """Return a replacement for a token that GitHub just rejected, or None if there is none."""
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
                return _renew(sign_in_id, rejected)
            finally:
                person.update(renewing_until=None)
        time.sleep(0.05)
    if signed_in:
        raise Unavailable("Your sign-in is being renewed, and GitHub is slow. Try again shortly.")
    return None


@sensitive_variables()
def _renew(sign_in_id: UUID, rejected: str) -> str | None:
    mine = SignIn.objects.filter(id=sign_in_id)
    signed_in, app = mine.first(), oauth_app()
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
