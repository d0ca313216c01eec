"""What filling in a page costs."""

from bs4 import BeautifulSoup

from tests.benchmarks import organizations
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.rig import User, served
from tests.benchmarks.simulator import simulated

ROWS_AND_COLUMNS = ".list .row, table.grid tr[data-key], table.grid th[data-key]"
# Made once a minute, by whichever page comes next.
MEMBERSHIP_CHECK = "/user/memberships/"


def _open(user, github, path):
    github.take_calls()
    html = user.open(path)
    return html, sum(not call.path.startswith(MEMBERSHIP_CHECK) for call in github.take_calls())


def _cost(server, github, path):
    # A sign-in of its own, so that no other page has paid for this one's details.
    user = User(server, github, poll=0.1)
    user.sign_in()
    user.wait_for_read()
    html, first = _open(user, github, path)
    _, second = _open(user, github, path)
    shown = len(BeautifulSoup(html, "html.parser").select(ROWS_AND_COLUMNS))
    assert shown, f"{path} shows no rows"
    return first, first / shown, second


def run(combinations):
    """Calls for the details of each page on kubernetes, and the most for a row or column shown."""
    subject = organizations.kubernetes()
    paths = {
        "team": f"teams/{subject.team}/repos/",
        "repository": f"repos/{subject.repo}/",
        "list": "repos/",
        "person": f"people/{subject.person}/",
        "grid": "grid/",
    }

    def measure(combination):
        with simulated(subject, combination, delays=False) as github, served(github) as server:
            costs = [_cost(server, github, path) for path in paths.values()]
        first, per_row, second = zip(*costs, strict=True)
        return *first, max(per_row), sum(second)

    columns = [
        *map(Column, paths),
        Column("calls a row", at_most=1, digits=2),
        Column("second time", at_most=0),
    ]
    table(columns, measure_each(measure, combinations, at_once=3))
