"""A clock that moves only when told to, or when the code under test sleeps."""

import time
from datetime import UTC, datetime, timedelta

from django.utils import timezone


class Clock:
    def __init__(self, monkeypatch):
        self.seconds = 0.0
        start, clock = datetime.now(UTC), self

        class Driven(datetime):
            @classmethod
            def now(cls, tz=None):
                clock.seconds += 0.000_01  # So that things keep their order.
                return start + timedelta(seconds=clock.seconds)

        monkeypatch.setattr(timezone, "datetime", Driven)
        monkeypatch.setattr(time, "sleep", self.advance)

    def advance(self, seconds):
        self.seconds += seconds

    def __call__(self):
        return self.seconds
