from functools import partial

import pytest
import requests
from django.core.management import CommandError, call_command

from dashboard.demo.server import Simulator
from dashboard.management import serving
from dashboard.management.commands import demo


@pytest.fixture
def run_demo(transactional_db, settings, monkeypatch):
    """Runs the demo, and returns the simulator's pauses while it started and during one call."""
    settings.DEMO_PERSONAS = []  # With an override in place, the command's settings are undone too.
    pauses, at_start = [], []

    def call_github_once(*_):
        at_start.extend(pauses)
        pauses.clear()
        token = settings.DEMO_PERSONAS[0]["token"]
        url = f"{settings.GITHUB_HOST.web}/api/v3/user"
        requests.get(url, headers={"Authorization": f"Bearer {token}"}).raise_for_status()

    monkeypatch.setattr(demo, "Simulator", partial(Simulator, sleep=pauses.append))
    monkeypatch.setattr(serving, "prepare_database", lambda: None)
    monkeypatch.setattr(serving, "serve", call_github_once)

    def run(*arguments):
        call_command("demo", *arguments)
        return at_start, pauses

    return run


def test_latency_slows_each_call_but_not_the_creation_of_sample_data(run_demo):
    assert run_demo("--latency", "0.4") == ([], [0.4])


@pytest.mark.parametrize("value", ["-1", "slow", "", "nan", "inf", "400"])
def test_a_bad_latency_is_refused_with_the_allowed_range(run_demo, value):
    with pytest.raises(CommandError, match=r"--latency: give a number of seconds from 0 to 10"):
        run_demo(f"--latency={value}")
