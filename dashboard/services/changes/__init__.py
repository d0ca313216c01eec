"""Drafting, applying and logging changes. Every write to GitHub goes through this package."""

from dashboard.services.changes.approvals import Approval, list_undone_approvals, notify_decision
from dashboard.services.changes.drafts import (
    RETRYABLE,
    UNDOABLE,
    add_reason,
    apply_unconfirmed_edits,
    build_preview,
    cancel,
    confirm,
    draft,
    launch,
    needs_another_look,
    preview_draft,
    record,
    retry_edits,
    undo_plan,
)
from dashboard.services.changes.expiry_store import load_expiries
from dashboard.services.changes.log import (
    build_minimal_org,
    changes_in,
    group_by_change,
    last_project_roles,
    log_rows,
    log_table,
    visible_to,
)
from dashboard.services.changes.runner import PENDING, list_stalled_changes, run, start

__all__ = [
    "PENDING",
    "RETRYABLE",
    "UNDOABLE",
    "Approval",
    "add_reason",
    "apply_unconfirmed_edits",
    "build_minimal_org",
    "build_preview",
    "cancel",
    "changes_in",
    "confirm",
    "draft",
    "group_by_change",
    "last_project_roles",
    "launch",
    "list_stalled_changes",
    "list_undone_approvals",
    "load_expiries",
    "log_rows",
    "log_table",
    "needs_another_look",
    "notify_decision",
    "preview_draft",
    "record",
    "retry_edits",
    "run",
    "start",
    "undo_plan",
    "visible_to",
]
