"""What the kinds of edit that can have an end time share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from datetime import datetime
from typing import Self

from msgspec import Struct

from dashboard.org.edits.kind import EditKind
from dashboard.org.edits.refusal import Ground, Refusal
from dashboard.org.roles import Role
from dashboard.org.wording import Description, Difference, in_utc


class Ending(Struct, frozen=True):
    """When temporary access ends, and the role that it then gives way to."""

    at: datetime
    then: Role | str | None


class TimedKind(EditKind, frozen=True, kw_only=True):
    until: datetime | None = None
    # The end time that `before` had, and one that an undo gives back to `after`.
    replaces: Ending | None = None
    resumes: Ending | None = None

    @abstractmethod
    def restoring(self) -> Self | None:
        """Its inverse without any end time, which is also what is sent when its own comes."""

    def _described(self, summary: str, before: str, after: str) -> Description:
        ends = [Difference("Until", "", in_utc(self.until))] if self.until else []
        return Description(summary, (Difference("Role", before, after), *ends))

    def _replaced_ending(self, role: Role | str | None) -> Iterator[str]:
        if self.replaces and not self.until and role not in (None, self.replaces.then):
            yield "This replaces temporary access with access that has no end time."
        if self.replaces and self.until and self.until < self.replaces.at:
            yield f"The access that was to last until {in_utc(self.replaces.at)} ends with this."

    def _moot(self, reason: str) -> Refusal:
        hint = " Its end time is changed under Changes, Temporary access." if self.replaces else ""
        return Refusal(reason + hint, ground=Ground.MOOT)

    @property
    def _adds_an_end_time(self) -> bool:
        """If so it is still sent where the role has arrived since, perhaps by an earlier try."""
        return self.until is not None and self.replaces is None
