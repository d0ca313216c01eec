"""The checks behind `teamsui doctor`: the connection, the token, features and roles."""

from dashboard.services.diagnosis.comparison import summary
from dashboard.services.diagnosis.examination import Examination
from dashboard.services.diagnosis.findings import Finding, Status

__all__ = ["Examination", "Finding", "Status", "summary"]
