"""Caches each sign-in's synced copy (snapshot) of an organization, and decides when to sync."""

from dashboard.services.snapshots.authorization import (
    authorize_snapshot,
    list_opened_orgs,
    open_snapshot,
)
from dashboard.services.snapshots.detail_loading import (
    is_costly,
    load_details,
    start_loading_details,
)
from dashboard.services.snapshots.lookups import (
    Memberships,
    check_idp_sync,
    fetch_memberships,
    find_user,
    locate_team,
)
from dashboard.services.snapshots.refreshing import (
    SyncIncomplete,
    force_membership_check,
    mark_outdated,
    refresh,
    sync_now,
    wait_for_full_sync,
    wait_for_team_list,
)
from dashboard.services.snapshots.renames import OrgRenamedError
from dashboard.services.snapshots.store import (
    delete_snapshot,
    evict_deleted,
    load,
    query_snapshots,
    store_updates,
)
from dashboard.services.sync import MAX_GITHUB_LAG

__all__ = [
    "MAX_GITHUB_LAG",
    "Memberships",
    "OrgRenamedError",
    "SyncIncomplete",
    "authorize_snapshot",
    "check_idp_sync",
    "delete_snapshot",
    "evict_deleted",
    "fetch_memberships",
    "find_user",
    "force_membership_check",
    "is_costly",
    "list_opened_orgs",
    "load",
    "load_details",
    "locate_team",
    "mark_outdated",
    "open_snapshot",
    "query_snapshots",
    "refresh",
    "start_loading_details",
    "store_updates",
    "sync_now",
    "wait_for_full_sync",
    "wait_for_team_list",
]
