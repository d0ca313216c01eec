"""The result of one check, which is one line of the doctor report."""

from enum import StrEnum

from msgspec import Struct


class CheckStatus(StrEnum):
    OK = "ok"
    LIMITED = "limited"  # Worth knowing, but not a failure.
    UNKNOWN = "unknown"  # Could not be checked, which is neither a pass nor a failure.
    PROBLEM = "PROBLEM"


class CheckResult(Struct, frozen=True):
    status: CheckStatus
    subject: str
    text: str
