"""Drafting, applying and logging changes. Every write to GitHub goes through this package."""

from dashboard.services.changes.approvals import Approval, list_undone_approvals, notify_decision
from dashboard.services.changes.drafts import (
    add_reason,
    apply_unconfirmed_edits,
    build_preview,
    confirm_draft,
    create_draft,
    has_unseen_effects,
    list_edits_to_retry,
    plan_change_undo,
    preview_draft,
    store_change,
)
from dashboard.services.changes.expiry_store import load_expiries
from dashboard.services.changes.log import (
    build_minimal_org,
    get_last_project_edits,
    query_log,
    query_visible_changes,
)
from dashboard.services.changes.runner import (
    cancel_change,
    launch_change,
    list_stalled_changes,
    run_change,
    run_in_background,
)

__all__ = [
    "Approval",
    "add_reason",
    "apply_unconfirmed_edits",
    "build_minimal_org",
    "build_preview",
    "cancel_change",
    "confirm_draft",
    "create_draft",
    "get_last_project_edits",
    "has_unseen_effects",
    "launch_change",
    "list_edits_to_retry",
    "list_stalled_changes",
    "list_undone_approvals",
    "load_expiries",
    "notify_decision",
    "plan_change_undo",
    "preview_draft",
    "query_log",
    "query_visible_changes",
    "run_change",
    "run_in_background",
    "store_change",
]
