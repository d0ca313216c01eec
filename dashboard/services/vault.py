"""Encrypts tokens for storage."""

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac


def seal(token: str) -> str:
    return _keys().encrypt(token.encode()).decode()


def unseal(sealed: str) -> str | None:
    """None when the key it was sealed with is gone."""
    try:
        return _keys().decrypt(sealed).decode()
    except InvalidToken:
        return None


def digest(token: str) -> str:
    return salted_hmac("teamsui.token", token, algorithm="sha256").hexdigest()


def _keys() -> MultiFernet:
    return MultiFernet([Fernet(key) for key in settings.TOKEN_KEYS])
