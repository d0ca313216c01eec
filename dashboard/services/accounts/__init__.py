"""Signing in and out."""

from dashboard.services.accounts.failures import begin_attempt, clear_old_failures
from dashboard.services.accounts.sign_ins import (
    clear_old_sign_ins,
    find,
    sign_in,
    sign_out,
    why_signed_out,
)

__all__ = [
    "begin_attempt",
    "clear_old_failures",
    "clear_old_sign_ins",
    "find",
    "sign_in",
    "sign_out",
    "why_signed_out",
]
