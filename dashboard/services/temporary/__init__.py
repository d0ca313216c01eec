"""Listing temporary access, and ending it when it expires."""

from dashboard.services.temporary.ending import claim_due, end_claimed, end_now, may_end
from dashboard.services.temporary.listing import (
    Holding,
    any_pending_in,
    booked_by,
    end_times_in_team,
    end_times_of,
    end_times_on_repo,
    held_by_viewer,
    overdue,
    report_overdue,
    visible_to,
)

__all__ = [
    "Holding",
    "any_pending_in",
    "booked_by",
    "claim_due",
    "end_claimed",
    "end_now",
    "end_times_in_team",
    "end_times_of",
    "end_times_on_repo",
    "held_by_viewer",
    "may_end",
    "overdue",
    "report_overdue",
    "visible_to",
]
