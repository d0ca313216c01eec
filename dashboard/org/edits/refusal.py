"""The reasons why an edit is not sent."""

from enum import StrEnum

from msgspec import Struct


class RefusalKind(StrEnum):
    REFUSED = "refused"
    CHANGED = "changed"  # What the edit was to replace is no longer there.
    MOOT = "moot"  # No change is needed.


class Refusal(Struct, frozen=True):
    reason: str
    field: str = ""
    ground: RefusalKind = RefusalKind.REFUSED


def refuse_if(reason: str, field: str = "") -> Refusal | None:
    """Wrap a reason in a Refusal, or return None if the reason is empty."""
    return Refusal(reason, field) if reason else None


def refuse_as_changed(how: str) -> Refusal:
    return Refusal(
        f"Someone else changed this: {how} now. Check it first.", ground=RefusalKind.CHANGED
    )


def no_such_team(team_id: int) -> Refusal:
    if team_id < 0:
        return Refusal("The team that this needs will not be created.")
    return Refusal("The team no longer exists.", ground=RefusalKind.CHANGED)
