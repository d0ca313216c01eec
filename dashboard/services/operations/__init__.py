"""The worker, and the health check."""

from dashboard.services.operations.health import beat, health_report
from dashboard.services.operations.worker import take_up_changes, work

__all__ = ["beat", "health_report", "take_up_changes", "work"]
