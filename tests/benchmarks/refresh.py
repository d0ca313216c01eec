"""What a refresh takes from the hourly limit when nothing has changed."""

import tempfile

from tests.benchmarks import organizations
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.rig import User, served
from tests.benchmarks.simulator import simulated


def _charged(user, github, team):
    user.post("refresh/")
    user.wait_for_read()
    user.open(f"teams/{team}/repos/")
    calls = github.take_calls()
    assert calls, "The refresh read nothing"
    return sum(call.is_rest and call.charged for call in calls)


def run(combinations):
    """Charged REST calls for a refresh of kubernetes, and for the page that it returns to."""
    subject = organizations.kubernetes()

    def measure(combination):
        with (
            simulated(subject, combination, delays=False) as github,
            tempfile.TemporaryDirectory() as folder,
        ):
            with served(github, folder) as server:
                user = User(server, github, poll=0.1)
                user.visit(subject.team)
                github.take_calls()
                before = _charged(user, github, subject.team)
            with served(github, folder) as user.server:
                return before, _charged(user, github, subject.team)

    columns = [Column("refresh", at_most=5), Column("after a restart", at_most=5)]
    table(columns, measure_each(measure, combinations, at_once=3))
