"""Drafting, applying and logging changes. Every write to GitHub goes through this package."""

from dashboard.services.changes.approvals import Approval, list_undone_approvals, tell_of_decision
from dashboard.services.changes.bookings import endings
from dashboard.services.changes.drafts import (
    RETRYABLE,
    UNDOABLE,
    as_if_applied,
    build_preview,
    cancel,
    confirm,
    draft,
    explain,
    launch,
    preview_of,
    record,
    retry_edits,
    undo_plan,
)
from dashboard.services.changes.log import (
    by_change,
    changes_in,
    last_project_roles,
    log_rows,
    log_table,
    visible_to,
)
from dashboard.services.changes.outline import outline_of
from dashboard.services.changes.runner import PENDING, run, start, unattended

__all__ = [
    "PENDING",
    "RETRYABLE",
    "UNDOABLE",
    "Approval",
    "as_if_applied",
    "build_preview",
    "by_change",
    "cancel",
    "changes_in",
    "confirm",
    "draft",
    "endings",
    "explain",
    "last_project_roles",
    "launch",
    "list_undone_approvals",
    "log_rows",
    "log_table",
    "outline_of",
    "preview_of",
    "record",
    "retry_edits",
    "run",
    "start",
    "tell_of_decision",
    "unattended",
    "undo_plan",
    "visible_to",
]
