"""Syncs an organization from GitHub."""

from dashboard.services.sync.call_pool import CallPool, ProgressCallback
from dashboard.services.sync.contents import TEAMS_PER_QUERY
from dashboard.services.sync.details import fetch_details
from dashboard.services.sync.one_off import fetch_viewer, sync_with_client, sync_with_token
from dashboard.services.sync.org_sync import EVERYTHING, OrgSync, SyncPart
from dashboard.services.sync.recent_updates import MAX_GITHUB_LAG

__all__ = [
    "EVERYTHING",
    "MAX_GITHUB_LAG",
    "TEAMS_PER_QUERY",
    "CallPool",
    "OrgSync",
    "ProgressCallback",
    "SyncPart",
    "fetch_details",
    "fetch_viewer",
    "sync_with_client",
    "sync_with_token",
]
