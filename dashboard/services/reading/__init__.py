"""Reads an organisation from GitHub."""

from dashboard.services.reading.calls import Calls, Report
from dashboard.services.reading.contents import TEAMS_PER_QUERY
from dashboard.services.reading.details import read_details
from dashboard.services.reading.one_off import read_once
from dashboard.services.reading.reader import EVERYTHING, Part, Reader

__all__ = [
    "EVERYTHING",
    "TEAMS_PER_QUERY",
    "Calls",
    "Part",
    "Reader",
    "Report",
    "read_details",
    "read_once",
]
