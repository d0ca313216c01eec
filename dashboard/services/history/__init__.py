"""Records an organization's history and loads it back. Only current owners may use it."""

from dashboard.services.history.audit import fetch_authors
from dashboard.services.history.checkpoints import (
    CHECKPOINT_INTERVAL,
    CLASSIC_TOKEN_REQUIRED,
    NotAnOwner,
    delete_old_checkpoints,
    require_owner,
    start_due_checkpoints,
    take_checkpoint,
)
from dashboard.services.history.lifecycle import (
    HistoryLocked,
    erase,
    list_actions,
    require_unlocked,
    turn_off,
    turn_on,
)
from dashboard.services.history.recording import (
    CHECKPOINT_PARTS,
    CheckpointResult,
    CompleteSync,
    has_history_scopes,
    record_checkpoint,
    record_user_sync,
)
from dashboard.services.history.store import (
    NoHistory,
    PastState,
    get_history,
    list_checkpoints,
    load_past_state,
    require_history,
)
from dashboard.services.history.timeline import (
    UNSEEN_WINDOW,
    TimelineItem,
    filter_entries,
    find_entry,
    list_related_lines,
    list_unseen_entries,
    load_change_rows,
    mark_seen,
)

__all__ = [
    "CHECKPOINT_INTERVAL",
    "CHECKPOINT_PARTS",
    "CLASSIC_TOKEN_REQUIRED",
    "UNSEEN_WINDOW",
    "CheckpointResult",
    "CompleteSync",
    "HistoryLocked",
    "NoHistory",
    "NotAnOwner",
    "PastState",
    "TimelineItem",
    "delete_old_checkpoints",
    "erase",
    "fetch_authors",
    "filter_entries",
    "find_entry",
    "get_history",
    "has_history_scopes",
    "list_actions",
    "list_checkpoints",
    "list_related_lines",
    "list_unseen_entries",
    "load_change_rows",
    "load_past_state",
    "mark_seen",
    "record_checkpoint",
    "record_user_sync",
    "require_history",
    "require_owner",
    "require_unlocked",
    "start_due_checkpoints",
    "take_checkpoint",
    "turn_off",
    "turn_on",
]
