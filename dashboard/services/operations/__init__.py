"""The worker, and the health check."""

from dashboard.services.operations.worker import (
    check_health,
    record_heartbeat,
    resume_changes,
    run_worker,
)

__all__ = ["check_health", "record_heartbeat", "resume_changes", "run_worker"]
