"""The script that an owner would write for kubernetes, with PyGithub's own throttle off."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

from github import Auth, Github

from tests.benchmarks import organizations
from tests.benchmarks.combinations import Combination
from tests.benchmarks.rig import timed
from tests.benchmarks.simulator import simulated


@cache
def started():
    """Its calls and seconds, as a future: it only waits, so other parts can run meanwhile."""
    return ThreadPoolExecutor(1).submit(_measure)


def _measure():
    with simulated(organizations.kubernetes(), Combination(), delays=True) as github:
        seconds, _ = timed(_script, github)
        return len(github.take_calls()), seconds


def _script(github):
    client = Github(
        base_url=f"{github.url}/api/v3",
        auth=Auth.Token(github.token()),
        per_page=100,
        seconds_between_requests=0,
    )
    org = client.get_organization(github.org)
    list(org.get_members()), list(org.get_repos())
    for team in org.get_teams():
        list(team.get_members()), list(team.get_members(role="maintainer")), list(team.get_repos())
