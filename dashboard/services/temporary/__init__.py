"""Listing temporary access, and ending it when it expires."""

from dashboard.services.temporary.ending import claim_due, end_claimed, end_now, may_end
from dashboard.services.temporary.listing import (
    TemporaryAccess,
    count_expiries_granted_by,
    get_repo_expiry_times,
    get_subject_expiry_times,
    get_team_expiry_times,
    held_by_viewer,
    list_orgs_with_expiries,
    overdue,
    report_overdue,
    visible_to,
)

__all__ = [
    "TemporaryAccess",
    "claim_due",
    "count_expiries_granted_by",
    "end_claimed",
    "end_now",
    "get_repo_expiry_times",
    "get_subject_expiry_times",
    "get_team_expiry_times",
    "held_by_viewer",
    "list_orgs_with_expiries",
    "may_end",
    "overdue",
    "report_overdue",
    "visible_to",
]
