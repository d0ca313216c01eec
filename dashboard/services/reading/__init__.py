"""Syncs an organization from GitHub."""

from dashboard.services.reading.calls import CallPool, ProgressCallback
from dashboard.services.reading.contents import TEAMS_PER_QUERY
from dashboard.services.reading.details import fetch_details
from dashboard.services.reading.one_off import fetch_viewer, sync_with_client, sync_with_token
from dashboard.services.reading.reader import EVERYTHING, OrgSync, SyncPart
from dashboard.services.reading.recent import MAX_GITHUB_LAG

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
