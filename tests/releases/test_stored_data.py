"""Today's `teamsui serve` on a data folder that a release wrote. record.py shows what is in it."""

import json
import re
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec
import pytest

from dashboard.demo.server import Simulator
from dashboard.demo.world import World
from tests.releases.installation import (
    CHANGE_ADDRESS,
    DATABASE,
    GITHUB_PLACEHOLDER,
    RELEASES,
    eventually,
    issue_token,
    serving,
    teams_on,
)

TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d")
LOG_COLUMNS = ("time", "by", "team", "repo", "login", "edit", "before", "after", "result")


def recording(release, age):
    """Its times are all moved alike, as if it had been made `age` ago."""
    folder = Path(__file__).parent / release
    dump = (folder / "database.sql").read_text(encoding="utf-8")
    surroundings = (folder / "surroundings.json").read_text(encoding="utf-8")
    recorded_at = datetime.fromisoformat(json.loads(surroundings)["recorded_at"])
    shift = datetime.now(UTC).replace(microsecond=0) - age - recorded_at

    def moved(found):
        return (datetime.fromisoformat(found[0]) + shift).isoformat(found[1])

    return TIMESTAMP.sub(moved, dump), json.loads(TIMESTAMP.sub(moved, surroundings))


@contextmanager
def upgraded(release, data_dir, age):
    """Gives the browser that was signed in then, GitHub as it was left, and what was recorded."""
    dump, recorded = recording(release, age)
    with Simulator(msgspec.convert(recorded["world"], World, str_keys=True)) as github:
        issue_token(github)
        for name, key in recorded["throwaway_keys"].items():
            (data_dir / name).write_text(key)
        with closing(sqlite3.connect(data_dir / DATABASE)) as database:
            database.executescript(dump.replace(GITHUB_PLACEHOLDER, github.url))
        # Before the server starts, since its worker may act at once.
        recorded["teams_at_last"] = teams_on(github)
        with serving(data_dir, github) as olive:
            for name, value in recorded["cookies"].items():
                olive.session.cookies.set(name, value, domain="127.0.0.1")
            yield olive, github, recorded


def pending_ends(browser):
    return browser.find("changes/temporary/", "form[action*='/changes/temporary/']")


def columns(log):
    return [{column: row[column] for column in LOG_COLUMNS} for row in log]


@pytest.mark.parametrize("release", RELEASES)
def test_what_a_release_stored_is_shown_and_its_changes_can_be_undone(release, tmp_path):
    with upgraded(release, tmp_path, age=timedelta(seconds=10)) as (olive, github, recorded):
        assert olive.find("review/", "form[action$='/no-maintainer/'] [name=hide][value=no]")
        assert columns(olive.log()) == columns(recorded["log"])
        assert len(pending_ends(olive)) == 3

        links = olive.find("changes/", "a[href*='/changes/']")
        addresses = {
            link.get_text(strip=True): link["href"]
            for link in links
            if CHANGE_ADDRESS.search(link["href"])
        }
        done = [addresses[row["edit"]] for row in recorded["log"] if row["result"] == "done"]
        for address in dict.fromkeys(done):  # Newest first.
            olive.change(f"{address}undo/")

        expected = recorded["teams_at_first"]
        del expected["SRE"]["repos"]["infra"]  # GitHub hid its level, so it was never stored.
        assert teams_on(github) == expected


@pytest.mark.parametrize("release", RELEASES)
def test_the_worker_ends_the_access_that_a_release_left_pending(release, tmp_path):
    with upgraded(release, tmp_path, age=timedelta(hours=9)) as (olive, github, recorded):
        # No page is opened yet: the worker has to manage with nobody there.
        eventually(lambda: "max" not in teams_on(github)["Docs"]["members"], "max to leave Docs")
        olive.wait_for_rows(len(recorded["log"]) + 2)

        # Platform keeps handbook, whose end time was moved from an hour to a week.
        expected, at_first = recorded["teams_at_last"], recorded["teams_at_first"]
        expected["Docs"]["repos"]["site"] = at_first["Docs"]["repos"]["site"]
        del expected["Docs"]["members"]["max"]
        assert teams_on(github) == expected
        eventually(lambda: len(pending_ends(olive)) == 1, "the ended access to leave the list")
        assert "handbook" in pending_ends(olive)[0].get_text()


def test_stored_requests_and_history_open_whole_and_pending_requests_can_be_approved(tmp_path):
    with upgraded("532e619", tmp_path, age=timedelta(seconds=10)) as (olive, github, recorded):
        about = ("by", "team", "repo", "login", "before", "after", "source")
        assert [[row[key] for key in about] for row in olive.history()] == [
            [row[key] for key in about] for row in recorded["history"]
        ]

        def page_of(reason):
            return olive.get(olive.request_address(reason)).text

        assert "Read is enough" in page_of("To be approved")
        assert "Not for Docs" in page_of("To be denied")
        assert "request-withdrawn" in page_of("To be withdrawn")
        assert "request-granted" in page_of("To be extended")
        assert "no-such" in page_of("Pending: a typed name")

        olive.change(olive.request_address("Pending: more time"), decision="approve")
        assert "request-granted" in page_of("Pending: more time")
        assert olive.log()[0]["asked_by"] == "max"
        assert "max" in teams_on(github)["Docs"]["members"]
