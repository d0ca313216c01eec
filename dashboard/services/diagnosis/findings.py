"""One line of a diagnosis."""

from enum import StrEnum

from msgspec import Struct


class Status(StrEnum):
    OK = "ok"
    LIMITED = "limited"  # Worth knowing, and no fault.
    UNKNOWN = "unknown"  # Could not be checked, which is neither a pass nor a failure.
    PROBLEM = "PROBLEM"


class Finding(Struct, frozen=True):
    status: Status
    subject: str
    text: str
