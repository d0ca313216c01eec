"""Checks the connection, the token and teamsui's answers against GitHub's own."""

from dashboard.services.diagnosis.comparison import summary
from dashboard.services.diagnosis.examination import Examination
from dashboard.services.diagnosis.findings import Finding, Status

__all__ = ["Examination", "Finding", "Status", "summary"]
