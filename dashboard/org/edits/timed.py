"""Expirations, and what the kinds of edit that can set one share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Self, cast

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits.kind import EditKind, Refusal, RefusalKind, Subject
from dashboard.org.model import Org
from dashboard.org.roles import NO_ROLE, Role
from dashboard.org.wording import Description, Difference, format_utc

if TYPE_CHECKING:
    from dashboard.org.edits import Edit

# A role on a repository, a role in a team, or no access.
AnyRole = Role | str | None

EXPIRY_CHANGED = Refusal(
    "Someone changed when this access expires. Check it, then try again.",
    ground=RefusalKind.CHANGED,
)


class ScheduledExpiry(Struct, frozen=True, omit_defaults=True):
    """When temporary access expires, and the role that replaces it."""

    at: datetime
    then: AnyRole
    # The expiration of `then`, where that is temporary too.
    next: ScheduledExpiry | None = None
    # The role that expires. It is not repeated in `next`, and older edits did not store it.
    role: AnyRole = None

    @property
    def final_role(self) -> AnyRole:
        """The role that is left after this expiration and all that follow it."""
        return self.next.final_role if self.next else self.then

    def skip_to(self, moment: datetime) -> ScheduledExpiry:
        """Return this expiration without the later roles that have also expired by `moment`."""
        expiry = self
        while expiry.next and expiry.next.at <= moment:
            expiry = expiry.next
        return replace(self, then=expiry.then, next=expiry.next)

    def describe_then(self) -> str:
        """Describe the access left after expiring, such as "member until 3 Jan 2027, then none"."""
        role = str(self.then or NO_ROLE)
        if self.next is None:
            return role
        return f"{role} until {format_utc(self.next.at)}, then {self.next.describe_then()}"


# By `Subject.key`.
ScheduledExpiries = Mapping[tuple[int, str], ScheduledExpiry]


class TimedKind(EditKind, frozen=True, kw_only=True):
    """The base class of edits that set a role, which is temporary if `until` is set."""

    until: datetime | None = None
    # The expiration that `before` had.
    replaces: ScheduledExpiry | None = None
    # What follows `until`, where an undo, a merge or an approval has worked that out.
    resumes: ScheduledExpiry | None = None

    @abstractmethod
    def build_reversal(self) -> Self | None:
        """Return the edit that sets the earlier role back permanently, or None if none can."""

    def build_expiry(self) -> ScheduledExpiry | None:
        """Return the expiration that this edit schedules.

        One temporary role on top of another still goes back to the original. That does not hold
        once the first has been removed on GitHub, for the original went with it.
        """
        reversal = self.build_reversal()
        if self.until is None or reversal is None:
            return None
        role, original = cast(tuple[AnyRole, AnyRole], reversal.transitions["role"])
        had_access = self.transitions["role"][0] is not None
        earlier = self.resumes or (self.replaces if had_access else None)
        expiry = earlier.skip_to(self.until) if earlier else ScheduledExpiry(self.until, original)
        return replace(expiry, at=self.until, role=role)

    def plan_undo(self, org: Org) -> Sequence[Edit]:
        reversal = self.build_reversal()
        return [cast("Edit", reversal)] if reversal else []

    @property
    def may_invite(self) -> bool:
        person, (_, role) = self.subject.person, self.transitions["role"]
        return bool(role and person and person.outside)

    def cancels_invitation(self, invited: Subject) -> bool:
        return invited.key == self.subject.key

    def check_expiry(self, expiries: ScheduledExpiries) -> Refusal | None:
        changed = self.resumes and self.replaces != expiries.get(self.subject.key)
        return EXPIRY_CHANGED if changed else None

    def _build_description(self, summary: str, before: str, after: str) -> Description:
        """Describe the edit with its old and new role, its expiration and the role after that."""
        differences = [Difference("Role", before, after)]
        if self.until:
            differences.append(Difference("Until", "", format_utc(self.until)))
        expiry = self.build_expiry()
        if expiry and (expiry.next or expiry.then not in (None, self.transitions["role"][0])):
            differences.append(Difference("Then", "", expiry.describe_then()))
        return Description(summary, tuple(differences))

    def _warn_of_replaced_expiry(self, role: AnyRole) -> Iterator[str]:
        """Warn if the new `role` makes temporary access permanent, or makes it expire sooner."""
        if self.replaces is None:
            return
        if not self.until and role not in (None, self.replaces.final_role):
            yield "This replaces temporary access with access that has no expiration."
        if self.until and self.until < self.replaces.at and not self.resumes:
            yield f"The access that expires on {format_utc(self.replaces.at)} will expire sooner."

    def _refuse_as_unchanged(self, reason: str, *, may_edit: bool) -> Refusal:
        """Refuse the edit because the role is held already, with a hint if that is temporary."""
        hint = " Change its expiration in Activity > Temporary access." if self.replaces else ""
        return Refusal(reason + hint if may_edit else reason, ground=RefusalKind.MOOT)

    @property
    def _adds_an_expiry(self) -> bool:
        """Whether the edit makes access temporary that had no expiry.

        Such an edit goes ahead even if the role is there already, perhaps from an earlier try.
        """
        return self.until is not None and self.replaces is None
