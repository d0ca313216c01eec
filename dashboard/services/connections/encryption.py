"""Encrypts tokens for storage."""

from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

from dashboard.models import SignIn
from teamsui import keys


def encrypt_token(token: str) -> str:
    """Encrypt a token for storage."""
    return _build_cipher().encrypt(token.encode()).decode() if token else ""


def decrypt_token(encrypted: str) -> str | None:
    """Decrypt a stored token, or return None if its encryption key is gone."""
    try:
        return _build_cipher().decrypt(encrypted).decode() if encrypted else ""
    except InvalidToken:
        return None


def hash_token(token: str) -> str:
    """Return a keyed hash that identifies a token without revealing it."""
    return salted_hmac("teamsui.token", token, algorithm="sha256").hexdigest()


def rotate_keys() -> tuple[int, int]:
    """Re-encrypt every token with the newest key. Return the counts (re-encrypted, unreadable).

    Keys in the data folder are replaced here. Keys from a setting must be replaced by the operator.
    """
    source = settings.TOKEN_KEYS
    if isinstance(source, Path):
        keys.write(source, [keys.new_key(), *keys.read(source)])
    encrypted = unreadable = 0
    for stored in SignIn.objects.values("id", "encrypted_token", "encrypted_refresh_token"):
        token = decrypt_token(stored["encrypted_token"])
        refresh = decrypt_token(stored["encrypted_refresh_token"])
        if token is None or refresh is None:
            unreadable += 1
            continue
        # A token that was refreshed meanwhile is under the newest key already.
        SignIn.objects.filter(**stored).update(
            encrypted_token=encrypt_token(token), encrypted_refresh_token=encrypt_token(refresh)
        )
        encrypted += 1
    if isinstance(source, Path):
        keys.write(source, keys.read(source)[:1])
    return encrypted, unreadable


def _build_cipher() -> MultiFernet:
    """Build the cipher. The key file is read each time, so running processes see a rotation."""
    source = settings.TOKEN_KEYS
    all_keys = keys.read(source) if isinstance(source, Path) else source
    return MultiFernet([Fernet(key) for key in all_keys])
