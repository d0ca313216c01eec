"""Syncs an organization from GitHub."""

from dashboard.services.reading.calls import Calls, Report
from dashboard.services.reading.contents import TEAMS_PER_QUERY
from dashboard.services.reading.details import read_details
from dashboard.services.reading.one_off import read_once, read_with, viewer_of
from dashboard.services.reading.reader import EVERYTHING, Part, Reader
from dashboard.services.reading.recent import LONGEST_LAG

__all__ = [
    "EVERYTHING",
    "LONGEST_LAG",
    "TEAMS_PER_QUERY",
    "Calls",
    "Part",
    "Reader",
    "Report",
    "read_details",
    "read_once",
    "read_with",
    "viewer_of",
]
