from datetime import UTC, datetime, timedelta

import pytest

from dashboard.github import pacer
from dashboard.github.errors import ReserveKept
from dashboard.github.pacer import GRAPHQL, REST, Manner, Pacer, patiently
from dashboard.github.replies import Allowance

SHARE = pacer.SHARE
START = 1000.0
PATIENT = Manner(lambda until: None)


class Time:
    now = START

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def time(monkeypatch):
    monkeypatch.setattr(pacer, "SHARE", SHARE)
    monkeypatch.setattr(pacer, "time", driven := Time())
    return driven


def make_calls(paced, time, count, api=REST, *, seconds=0.0, write=False):
    """When each began."""
    starts = []
    for _ in range(count):
        with paced.turn(api, write=write, conditional=False):
            starts.append(time.now)
            time.sleep(seconds)
    return starts


def most_in_a_minute(starts):
    return max(sum(start <= other < start + 60 for other in starts) for start in starts)


@pytest.mark.parametrize(("write", "most"), [(False, 720), (True, 144)])
def test_patient_calls_keep_under_the_points_for_a_minute(time, write, most):
    with patiently(PATIENT):
        starts = make_calls(Pacer(), time, most + 50, write=write)
    assert most_in_a_minute(starts) == most


def test_slow_queries_keep_under_the_response_time_for_a_minute(time):
    with patiently(PATIENT):
        starts = make_calls(Pacer(), time, 40, GRAPHQL, seconds=4)
    assert 4 * most_in_a_minute(starts) < 60


def test_a_call_that_someone_waits_for_goes_at_once_and_still_counts(time):
    paced = Pacer()
    assert set(make_calls(paced, time, 730)) == {START}
    with patiently(PATIENT):
        assert make_calls(paced, time, 1)[0] >= START + 60


def test_the_reserve_is_kept_until_the_hour_turns(time):
    paced = Pacer()
    paced.allowance, paced.resets_at = Allowance(5000, 1000), datetime.now(UTC) + timedelta(hours=1)
    with patiently(Manner(PATIENT.while_waiting, keeps_reserve=True)):
        with pytest.raises(ReserveKept):
            make_calls(paced, time, 1)
        paced.resets_at -= timedelta(hours=2)
        assert make_calls(paced, time, 1) == [START]


def test_a_late_reply_does_not_raise_the_count_again(time):
    def record(remaining, started):
        headers = {"x-ratelimit-limit": "5000", "x-ratelimit-remaining": str(remaining)}
        paced.record_limit(GRAPHQL, headers, started)
        return paced.get_window(GRAPHQL).allowance.remaining

    paced = Pacer()
    assert [record(900, START - 1), record(950, START - 1), record(950, START)] == [900, 900, 950]
    assert paced.allowance is None
