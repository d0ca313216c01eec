import pytest

from dashboard.services.operations import worker


@pytest.fixture
def an_hour_later(clock):
    """Returns a function that lets an hour pass and ends the temporary access that is due."""

    def run_worker():
        clock.advance(3601)
        worker.end_expired_access()

    return run_worker
