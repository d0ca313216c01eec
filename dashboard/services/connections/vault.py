"""Encrypts tokens for storage."""

from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

from dashboard.models import SignIn
from teamsui import keys


def seal(token: str) -> str:
    return _cipher().encrypt(token.encode()).decode() if token else ""


def unseal(sealed: str) -> str | None:
    """None when the key it was sealed with is gone."""
    try:
        return _cipher().decrypt(sealed).decode() if sealed else ""
    except InvalidToken:
        return None


def digest(token: str) -> str:
    return salted_hmac("teamsui.token", token, algorithm="sha256").hexdigest()


def rotate_keys() -> tuple[int, int]:
    """Seal every token under the newest key. Returns how many were, and how many were unreadable.

    Keys in the data folder are replaced here. Keys from a setting are the operator's to replace.
    """
    source = settings.TOKEN_KEYS
    if isinstance(source, Path):
        keys.write(source, [keys.new_key(), *keys.read(source)])
    sealed = unreadable = 0
    for stored in SignIn.objects.values("id", "encrypted_token", "encrypted_refresh_token"):
        token, refresh = (
            unseal(stored["encrypted_token"]),
            unseal(stored["encrypted_refresh_token"]),
        )
        if token is None or refresh is None:
            unreadable += 1
            continue
        # A token that was refreshed meanwhile is under the newest key already.
        SignIn.objects.filter(**stored).update(
            encrypted_token=seal(token), encrypted_refresh_token=seal(refresh)
        )
        sealed += 1
    if isinstance(source, Path):
        keys.write(source, keys.read(source)[:1])
    return sealed, unreadable


def _cipher() -> MultiFernet:
    """A key file is read each time, so that running processes follow a rotation."""
    source = settings.TOKEN_KEYS
    return MultiFernet(
        [Fernet(key) for key in (keys.read(source) if isinstance(source, Path) else source)]
    )
