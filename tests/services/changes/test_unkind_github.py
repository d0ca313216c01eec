"""Edits, undo, end times, restarts and exports, interleaved with all that GitHub can do to them."""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.stress.overlapping_access import OverlappingAccess
from tests.support.stress.random_edits import RandomEdits

# Set it higher to search further.
RUNS = int(os.environ.get("UNKIND_RUNS", "15"))


@pytest.fixture
def explore(db, github, inline_jobs, clock):
    def run(machine_class, number):
        options = settings(
            max_examples=RUNS,
            stateful_step_count=40,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        )
        machine = seed(number)(lambda: machine_class(github, clock))
        run_state_machine_as_test(machine, settings=options)

    return run


@pytest.mark.sweep
@pytest.mark.parametrize("number", range(2))
def test_nothing_is_silently_wrong(explore, number):
    explore(RandomEdits, number)


@pytest.mark.sweep
@pytest.mark.parametrize("number", range(2))
def test_nobody_gains_or_loses_access_that_a_preview_did_not_show(explore, number):
    explore(OverlappingAccess, number)
