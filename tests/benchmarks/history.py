"""What a year of history costs, at 5,000 teams with 50 changes a day."""

import json
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks import organizations
from tests.benchmarks.combinations import Combination
from tests.benchmarks.history_year import DAYS
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.rig import PATIENCE_SECONDS, User, served, timed
from tests.benchmarks.simulator import simulated
from tests.support.processes import environment

TEAMS = 5000
VIEWS = 15
# Only owners have a history.
TIMED = [Combination("owner", "GitHub.com", "built-in"), Combination("owner", "Server", "custom")]


def _calls_for_a_refresh(user, github):
    github.take_calls()
    user.post("refresh/")
    user.wait_for_read()
    return _counted(github)


def _counted(github):
    """Without the audit log's pages, and the check of membership that a page may wait for."""
    aside = ("/audit-log", f"/user/memberships/orgs/{github.org}")
    return sum(not call.path.endswith(aside) for call in github.take_calls())


def _fill_a_year(github, folder):
    settings = {"TEAMSUI_DATA_DIR": folder, "TEAMSUI_GITHUB_URL": github.url}
    result = subprocess.run(
        [sys.executable, "-m", "tests.benchmarks.history_year"],
        env=environment(settings | {"DJANGO_SETTINGS_MODULE": "teamsui.settings"}),
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(result.stdout)


def _time_pages(user, subject):
    """How many times as long the worst past page takes."""
    day = datetime.now(UTC).date() - timedelta(days=DAYS - 1)
    ratios = []
    for path in (f"teams/{subject.team}/", f"repos/{subject.repo}/", f"people/{subject.person}/"):
        user.open(path)
        assert "past-banner" in user.get(f"{path}?at={day}"), "The past was not shown"
        views = [[timed(user.get, path + at)[0] for at in ("", f"?at={day}")] for _ in range(VIEWS)]
        now, then = (1000 * median(times) for times in zip(*views, strict=True))
        print(f"  {path:24} today {now:4.0f} ms, a year ago {then:4.0f} ms")
        ratios.append(then / now)
    for path in ("history/", f"history/?login={subject.person}"):
        first, later = (1000 * timed(user.get, path)[0] for _ in range(2))
        print(f"  {path:30} first {first:5.0f} ms, again {later:5.0f} ms")
    seconds, workbook = timed(user.download, "export/audit.xlsx")
    print(f"  The year's workbook takes {seconds:.0f} s, and {len(workbook) / 1e6:.0f} MB.")
    return max(ratios)


class _Installation:
    """The company, read in full, with a year of history before that."""

    def __init__(self, stack, combination):
        self.subject = subject = organizations.company(TEAMS)
        self.github = stack.enter_context(simulated(subject, combination, delays=False))
        self.folder = stack.enter_context(tempfile.TemporaryDirectory())
        with served(self.github, self.folder) as server:
            self.user = User(server, self.github, poll=0.5)
            self.user.visit(subject.team)
            self.calls_without = _calls_for_a_refresh(self.user, self.github)
        self.year = _fill_a_year(self.github, self.folder)

    def _readings(self):
        with closing(sqlite3.connect(Path(self.folder, "teamsui.sqlite3"))) as database:
            return database.execute("SELECT revision FROM dashboard_history").fetchone()

    def measure(self):
        year, user = self.year, self.user
        day, snapshot = year["loads"]
        print(
            f"  {year['changes']:,} changes take {year['stored'] / 1e6:.2f} MB, and a snapshot "
            f"{year['snapshot'] / 1e6:.2f} MB. A reading is recorded in {year['recording']:.2f} s."
            f"\n  The oldest day loads in {day:.2f} s, and a snapshot in {snapshot:.2f} s."
        )
        with served(self.github, self.folder) as user.server:
            readings, deadline = self._readings(), time.monotonic() + PATIENCE_SECONDS
            added = _calls_for_a_refresh(user, self.github) - self.calls_without
            while self._readings() == readings:  # It is recorded just after the read shows.
                assert time.monotonic() < deadline, "The refresh was not recorded"
                time.sleep(0.5)
            added += _counted(self.github)
            pages = _time_pages(user, self.subject)
        return year["stored"] / year["snapshot"], added, day / snapshot, pages


def run(combinations):
    """A year of history at 5,000 teams, against one snapshot and today's pages."""
    combinations = [combination for combination in TIMED if combination in combinations]
    if not combinations:
        print("History is measured only for", "; ".join(map(str, TIMED)))
        return
    with ExitStack() as stack:
        filled = measure_each(partial(_Installation, stack), combinations, at_once=len(TIMED))

        def measure(combination):
            print(combination)
            return filled[combination] and filled[combination].measure()

        results = measure_each(measure, combinations)
    columns = [
        Column("storage", at_most=5, digits=2),
        Column("calls added", at_most=0),
        Column("loading a day", at_most=2, digits=2),
        Column("a past page", at_most=3, digits=2),
    ]
    table(columns, results)
