"""The checks behind `teamsui doctor`: the connection, the token, features and roles."""

from dashboard.services.diagnosis.comparison import summarize_comparisons
from dashboard.services.diagnosis.examination import DoctorRun
from dashboard.services.diagnosis.report import CheckResult, CheckStatus

__all__ = ["CheckResult", "CheckStatus", "DoctorRun", "summarize_comparisons"]
