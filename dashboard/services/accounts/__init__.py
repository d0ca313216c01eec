"""Signing in and out."""

from dashboard.services.accounts.sign_ins import (
    begin_attempt,
    clear_old_failures,
    clear_old_sign_ins,
    explain_sign_out,
    find_sign_in,
    sign_in,
    sign_out,
)

__all__ = [
    "begin_attempt",
    "clear_old_failures",
    "clear_old_sign_ins",
    "explain_sign_out",
    "find_sign_in",
    "sign_in",
    "sign_out",
]
