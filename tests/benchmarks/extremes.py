"""Many people at once, and organizations of awkward shapes."""

from statistics import median

from tests.benchmarks import organizations, pages
from tests.benchmarks.combinations import Combination
from tests.benchmarks.rig import User, peak_megabytes, served, timed
from tests.benchmarks.simulator import Replaying, simulated


def run_crowd(_combinations):
    """The server's memory, with 20 owners of 5,000 teams each opening every page."""
    subject = organizations.company(5000)
    with (
        simulated(subject, Combination(), delays=False, kind=Replaying) as github,
        served(github) as server,
    ):
        users = [User(server, github, login=owner, poll=1) for owner in subject.described["owners"]]
        for user in users:
            user.sign_in()
        for user in users:
            user.wait_for_read()
        for path in pages.paths(subject).values():
            for user in users:
                user.get(path)
            for user in users:
                user.open(path)
        print(f"{len(users)} owners: peak {peak_megabytes(server):.0f} MB")


def run_shapes(_combinations):
    """A chain 50 deep, a team of 10,000, and a parent with 3,000 repositories, as an owner."""
    subject = organizations.awkward()
    tabs = ("", "repos/", "members/", "delete/")
    paths = [
        *(f"teams/{team}/{tab}" for team in ("link-49", "crowd", "parent") for tab in tabs),
        *("chart/", "grid/", "grid/?under=parent", "review/?known=1"),
        f"repos/{subject.repo}/",
        f"people/{subject.person}/",
    ]
    with simulated(subject, Combination(), delays=False) as github, served(github) as server:
        user = User(server, github, poll=0.5)
        user.visit(subject.team)
        print(f"First visit: {len(github.take_calls())} calls")
        for path in paths:
            kilobytes = len(user.open(path).encode()) / 1000
            milliseconds = 1000 * median(timed(user.get, path)[0] for _ in range(3))
            calls = len(github.take_calls())
            print(f"  {path:24} {milliseconds:5.0f} ms {kilobytes:5.0f} kB {calls:5} calls")
        calls = pages.edit_a_cell(user, github, subject.team, "service-00001", "maintain")
        print(f"Cell edit on the parent: {calls} calls. Peak {peak_megabytes(server):.0f} MB")
