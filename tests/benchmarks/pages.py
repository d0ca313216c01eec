"""How much longer pages take in an organization ten times the size."""

from collections import defaultdict
from contextlib import ExitStack
from statistics import median

from tests.benchmarks import organizations
from tests.benchmarks.combinations import Combination
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.rig import User, served, timed
from tests.benchmarks.simulator import simulated

SIZES = (500, 5000)
# One edit for each. A median over them leaves out the odd full garbage collection.
ROLES = ("maintain", "write", "maintain", "write", "maintain", "write", "maintain")
EDITED_REPO = "service-00500"
TIMED = [
    Combination(viewer, host, roles)
    for host, roles in (("GitHub.com", "built-in"), ("Server", "custom"))
    for viewer in ("owner", "member")
]


def paths(subject):
    """By name. The first is the one that an edit returns to."""
    tabs = ("repos/", "", "members/", "projects/", "edit/", "delete/")
    others = ("teams/", "teams/?q=00042", "new-team/", "chart/", "grid/", "grid/?role=admin")
    more = ("repos/", "people/", "search/?q=00042", "review/?known=1", "import/", "changes/")
    return {
        **{f"teams/TEAM/{tab}": f"teams/{subject.team}/{tab}" for tab in tabs},
        "repos/REPO/": f"repos/{subject.repo}/",
        "people/PERSON/": f"people/{subject.person}/",
        **{path: path for path in (*others, *more)},
    }


def edit_a_cell(user, github, team, repo, role):
    """Returns the calls that it took."""
    github.take_calls()
    response = user.post(f"teams/{team}/repos/", repo=repo, role=role)
    assert response.headers["Location"].endswith("/repos/"), "The edit was not applied at once"
    calls = github.take_calls()
    assert any(call.path.endswith(f"/{repo}") for call in calls), "The edit was not sent"
    return len(calls)


class _Installation:
    """One size of company, read in full, with the details of every page in."""

    def __init__(self, stack, size, combination):
        self.subject = subject = organizations.company(size)
        # A member can edit nothing without a repository to administer.
        repo = next(repo for repo in subject.described["repos"] if repo["name"] == EDITED_REPO)
        repo["collaborators"] = {combination.arrange(subject)[1]: "admin"}
        self.github = stack.enter_context(simulated(subject, combination, delays=False))
        self.user = User(stack.enter_context(served(self.github)), self.github, poll=0.5)
        self.user.visit(subject.team)
        for path in paths(subject).values():
            self.user.open(path)
        self.edit_calls, self.first, self.later = [], defaultdict(list), defaultdict(list)

    def edit_and_look(self, role):
        user = self.user
        self.edit_calls.append(edit_a_cell(user, self.github, self.subject.team, EDITED_REPO, role))
        for name, path in paths(self.subject).items():
            user.wait_for_read()
            self.first[name].append(timed(user.get, path)[0])
            user.open(path)
            self.later[name].append(timed(user.get, path)[0])


def _compare(small, large):
    for role in ROLES:  # In turns, so that a busy spell on the machine falls on both.
        small.edit_and_look(role)
        large.edit_and_look(role)
    ratios = []
    for name in small.first:
        views = [
            (1000 * median(at_small[name]), 1000 * median(at_large[name]))
            for at_small, at_large in ((small.first, large.first), (small.later, large.later))
        ]
        ratios.append([after / before for before, after in views])
        first, later = (f"{a:4.0f} {b:4.0f} ms x{b / a:.1f}" for a, b in views)
        print(f"  {name:22} after an edit {first}, later {later}")
    return *map(max, zip(*ratios, strict=True)), median(large.edit_calls)


def run(combinations):
    """Pages at 500 and at 5,000 teams, and how many times as long the worst one takes."""
    combinations = [combination for combination in TIMED if combination in combinations]
    if not combinations:
        print("Pages are timed only for", "; ".join(map(str, TIMED)))
        return
    with ExitStack() as stack:
        # All are read side by side first, and then lie idle while one is timed.
        installations = measure_each(
            lambda combination: [_Installation(stack, size, combination) for size in SIZES],
            combinations,
            at_once=len(combinations),
        )

        def measure(combination):
            print(combination)
            return installations[combination] and _compare(*installations[combination])

        results = measure_each(measure, combinations)
    columns = [
        Column("after an edit", at_most=3, digits=2),
        Column("later views", at_most=3, digits=2),
        Column("calls for a cell edit"),
    ]
    table(columns, results)
