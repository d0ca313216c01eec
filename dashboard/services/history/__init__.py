"""Records an organization's history and loads it back. Only current owners may use it."""

from dashboard.services.history.audit import name_authors
from dashboard.services.history.keeping import (
    EVERY,
    NEEDS_A_TOKEN,
    NotAnOwner,
    drop_old_readings,
    require_owner,
    start_due_readings,
    take_reading,
)
from dashboard.services.history.recording import (
    PARTS,
    Recorded,
    WholeRead,
    feed,
    record,
    sees_everything,
)
from dashboard.services.history.store import NoHistory, Past, of, past, readings, recorded
from dashboard.services.history.switches import (
    HistoryLocked,
    erase,
    list_actions,
    require_unlocked,
    turn_off,
    turn_on,
)
from dashboard.services.history.timeline import (
    Item,
    find,
    lines_like,
    logged_rows,
    narrowed,
)
from dashboard.services.history.visits import NEW_FOR, mark_seen, unseen

__all__ = [
    "EVERY",
    "NEEDS_A_TOKEN",
    "NEW_FOR",
    "PARTS",
    "HistoryLocked",
    "Item",
    "NoHistory",
    "NotAnOwner",
    "Past",
    "Recorded",
    "WholeRead",
    "drop_old_readings",
    "erase",
    "feed",
    "find",
    "lines_like",
    "list_actions",
    "logged_rows",
    "mark_seen",
    "name_authors",
    "narrowed",
    "of",
    "past",
    "readings",
    "record",
    "recorded",
    "require_owner",
    "require_unlocked",
    "sees_everything",
    "start_due_readings",
    "take_reading",
    "turn_off",
    "turn_on",
    "unseen",
]
