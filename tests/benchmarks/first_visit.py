"""Sign in, the tree and one team's repositories, on a server that has read nothing yet."""

from tests.benchmarks import baseline, organizations
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.rig import User, served, timed
from tests.benchmarks.simulator import ROUND_TRIP, simulated


def _visit(subject, combination, poll):
    with simulated(subject, combination, delays=True) as github, served(github) as server:
        seconds, _ = timed(User(server, github, poll=poll).visit, subject.team)
        return seconds, github.take_calls(), github.secondary_limits_met()


def run_kubernetes(combinations):
    """The first visit to kubernetes, against the PyGithub script."""
    baseline_calls, baseline_seconds = baseline.started().result()
    # Other parts ran beside it, and whatever they slowed it by must not count for teamsui.
    waiting = baseline_calls * ROUND_TRIP
    print(f"PyGithub: {baseline_calls} calls in {baseline_seconds:.1f} s. ", end="")
    print(f"Ratios are to the {waiting:.1f} s of that which is latency.")
    subject = organizations.kubernetes()

    def measure(combination):
        seconds, calls, _ = _visit(subject, combination, poll=0.05)
        return len(calls), seconds, waiting / seconds

    columns = [
        Column("calls", at_most=50),
        Column("seconds", digits=2),
        Column("times quicker", at_least=30, digits=1),
    ]
    table(columns, measure_each(measure, combinations))


def run_large(combinations):
    """The first visit to 5,000 teams. The visits run side by side, so they are not timed."""
    subject = organizations.company(5000)

    def measure(combination):
        _, calls, limits_met = _visit(subject, combination, poll=2)
        rest = sum(call.is_rest for call in calls)
        return rest, len(calls) - rest, limits_met

    columns = [
        Column("REST calls", at_most=500),
        Column("GraphQL calls"),
        Column("secondary limits met", at_most=0),
    ]
    table(columns, measure_each(measure, combinations, at_once=8))
