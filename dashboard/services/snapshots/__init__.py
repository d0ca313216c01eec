"""Caches each sign-in's synced copy (snapshot) of an organization, and decides when to sync."""

from dashboard.services.reading import LONGEST_LAG
from dashboard.services.snapshots.admission import admit, open_snapshot, opened_logins
from dashboard.services.snapshots.filling import fill, is_costly, start_filling
from dashboard.services.snapshots.lookups import (
    Memberships,
    check_idp_sync,
    find_user,
    locate_team,
    memberships,
)
from dashboard.services.snapshots.refreshing import (
    Incomplete,
    check_at_next_view,
    mark_outdated,
    read_now,
    refresh,
    soon_after_first_stage,
    whole_once_read,
)
from dashboard.services.snapshots.renames import Renamed
from dashboard.services.snapshots.store import amend, drop, forget_deleted, load, rows

__all__ = [
    "LONGEST_LAG",
    "Incomplete",
    "Memberships",
    "Renamed",
    "admit",
    "amend",
    "check_at_next_view",
    "check_idp_sync",
    "drop",
    "fill",
    "find_user",
    "forget_deleted",
    "is_costly",
    "load",
    "locate_team",
    "mark_outdated",
    "memberships",
    "open_snapshot",
    "opened_logins",
    "read_now",
    "refresh",
    "rows",
    "soon_after_first_stage",
    "start_filling",
    "whole_once_read",
]
