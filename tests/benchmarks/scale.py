"""How pages, edits and memory behave as an organisation grows, and on awkward shapes."""

import tracemalloc
from collections import deque

from tests.benchmarks import organisations
from tests.benchmarks.rig import User, peak_megabytes, served, simulated, timed

SIZES = (500, 5000)


def pages(team, repo, login, query):
    return [
        "teams/",
        f"teams/?q={query}",
        *(
            f"teams/{team}/{tab}"
            for tab in ("", "repos/", "members/", "projects/", "edit/", "delete/")
        ),
        "new-team/",
        "chart/",
        "grid/",
        "grid/?role=admin",
        "repos/",
        f"repos/{repo}/",
        "people/",
        f"people/{login}/",
        f"search/?q={query}",
        "review/",
        "import/",
        "changes/",
    ]


def edit_a_cell(user, github, team, repo):
    github.take_calls()
    seconds, response = timed(lambda: user.post(f"teams/{team}/repos/", repo=repo, role="maintain"))
    assert response.headers["Location"].endswith("/repos/"), "The edit was not applied at once"
    next_page, _ = timed(lambda: user.get(f"teams/{team}/repos/"))
    calls = len(github.take_calls())
    print(f"  Cell edit: {calls} calls, {seconds:.2f} s; next page {1000 * next_page:.0f} ms")


def run_pages():
    paths, results = pages("team-00009", "service-00020", "person-00100", "00042"), {}
    for size in SIZES:
        with simulated(organisations.company(size)) as github, served(github) as server:
            user = User(server, github)
            seconds, _ = timed(lambda user=user: user.wait_for_read(poll=0.5))
            print(f"{size} teams: read in {seconds:.1f} s with {len(github.take_calls())} requests")
            for path in paths:  # So that first views below do not include compiling templates.
                user.get(path)
            edit_a_cell(user, github, "team-00009", "service-00500")
            results[size] = [user.time_page(path) for path in paths]
    for path, small, large in zip(paths, *results.values(), strict=True):
        first, later = (
            f"{small[at]:4.0f} {large[at]:4.0f} ms x{large[at] / small[at]:.1f}" for at in (0, 1)
        )
        print(f"  {path:28} first {first}, then {later} {large[2]:5.0f} kB")


def run_growth():
    from django.conf import settings

    from dashboard.exchange import imports
    from dashboard.github.hosts import Host
    from dashboard.org.filters import Filters
    from dashboard.org.preview import Preview
    from dashboard.services import exporting, one_off

    def measured(name, work):
        seconds, result = timed(work)
        tracemalloc.start()
        work()
        print(f"  {name:22} {seconds:7.2f} s {tracemalloc.get_traced_memory()[1] / 2**20:7.1f} MB")
        tracemalloc.stop()
        return result

    def measure_all(github):
        settings.GITHUB_HOST = Host.from_url(github.url)
        rows = (f"team-{n % 500:05},service-{n:05},admin" for n in range(1000))
        parsed = imports.parse("\n".join(["team,repo,role", *rows]).encode(), github.login)
        org = measured("Read", lambda: one_off.read(github.token(), github.login, lambda *_: None))
        measured(
            "Export of access",
            lambda: deque(exporting.export(org, "access", "csv", Filters()).chunks, 0),
        )
        measured(
            "Preview of 1,000 rows", lambda: Preview(org, imports.plan(org, parsed).edits).warnings
        )

    for size in SIZES:
        print(f"{size} teams")
        with simulated(organisations.company(size)) as github:
            measure_all(github)


def run_crowd():
    # With no added latency, since only memory is measured.
    with simulated(organisations.company(5000), latency=0) as github, served(github) as server:
        users = [User(server, github, login) for login in github.owners]
        for user in users:
            user.get("teams/")
        for user in users:
            user.wait_for_read(poll=2)
        paths = pages("team-00009", "service-00020", "person-00100", "00042")
        for path in paths:
            for user in users:
                user.get(path)
        slowest = max(timed(lambda user=user: user.get("teams/"))[0] for user in users)
        print(f"{len(users)} owners on 5,000 teams: peak {peak_megabytes(server):.0f} MB; ", end="")
        print(f"slowest tree afterwards {1000 * slowest:.0f} ms")


def run_shapes():
    with simulated(organisations.awkward()) as github, served(github) as server:
        user = User(server, github)
        seconds, _ = timed(lambda: user.wait_for_read(poll=0.5))
        calls, megabytes = len(github.take_calls()), peak_megabytes(server)
        print(f"Read in {seconds:.1f} s with {calls} requests; peak {megabytes:.0f} MB")
        tabs = ("", "repos/", "members/", "delete/")
        paths = [f"teams/{team}/{tab}" for team in ("link-49", "crowd", "parent") for tab in tabs]
        paths += [
            "chart/",
            "grid/",
            "grid/?under=parent",
            "repos/service-00000/",
            "people/person-01000/",
            "review/",
        ]
        for path in paths:
            print(
                "  {:28} first {:5.0f} ms, then {:5.0f} ms {:5.0f} kB".format(
                    path, *user.time_page(path, repeats=3)
                )
            )
        edit_a_cell(user, github, "parent", "service-00001")
