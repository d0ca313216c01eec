"""Run by `script/record-release` inside an export of a release, so it imports that release."""

import json
import os
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import django
import msgspec

import dashboard
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.server import Simulator
from tests.releases import interface
from tests.releases.installation import (
    DATABASE,
    GITHUB_PLACEHOLDER,
    eventually,
    issue_token,
    serving,
    teams_on,
)
from tests.support.acme import acme


def use(olive):
    """test_stored_data.py expects what is done here."""
    olive.find("review/", "[data-kind=no-maintainer]")
    olive.post("review/no-maintainer/", hide="yes")

    olive.change("new-team/", name="Guild", parent="docs", login="mia", repo="infra", role="triage")
    olive.change("teams/skunkworks/edit/", name="Labs", description="Naïve ideas", privacy="closed")
    olive.change("teams/docs/repos/", repo="api", role="maintain")
    olive.change("teams/docs/projects/", project_text="Launch", role="write")
    olive.change("teams/docs/members/", login="Ann", role="none")
    olive.change("teams/sre/delete/", name="SRE", org="acme")

    olive.change("teams/platform/repos/", repo="handbook", role="read", lasts="1h")
    (pending,) = olive.find("changes/temporary/", "form[action*='/changes/temporary/']")
    olive.change(pending["action"], lasts="7d")
    olive.change("teams/docs/repos/", repo="site", role="maintain", lasts="1h")
    olive.change("teams/docs/repos/", repo="site", role="admin", lasts="8h")
    olive.change("teams/docs/members/", login="max", lasts="1h")


def use_requests(olive, github):
    """Leave a request in each state that a person can put one in. The reason names it."""
    mia, max_ = (olive.sign_in_another(github, login) for login in ("mia", "max"))

    def request(author, reason, **fields):
        author.post("requests/new/", reason=reason, **fields)
        return author.request_address(reason)

    approved = request(mia, "To be approved", team="docs", repo="runbooks", role="write")
    olive.change(approved, decision="approve", role="read", reason="Read is enough")
    denied = request(mia, "To be denied", team="docs", repo="infra", role="admin")
    olive.post(denied, decision="deny", reason="Not for Docs")
    mia.post(request(mia, "To be withdrawn", team="platform"), decision="withdraw")
    extended = request(max_, "To be extended", team="docs", lasts="1h")
    olive.change(extended, decision="approve")
    request(max_, "Pending: more time", team="docs", lasts="1d")
    request(mia, "Pending: a typed name", team="docs", repo="no-such", role="triage", lasts="8h")


def use_history(olive, github):
    """Leave a change that was made on GitHub, between two checkpoints."""
    olive.post("history/on/")
    olive.find("history/", "[action$='/off/'], [formaction$='/off/']")
    olive.change("repos/api/people/", login="dee", role="triage")
    with github.lock:
        github.world.repo("infra").collaborators[github.world.user("dee").id] = "admin"

    def recorded():
        olive.post("refresh/")
        return any(row["source"] == "github" for row in olive.history())

    eventually(recorded, "the change on GitHub to be in the history")


def record_data(folder):
    with TemporaryDirectory() as name, Simulator(world_from_dict(acme())) as github:
        data_dir, teams_at_first = Path(name), teams_on(github)
        with serving(data_dir, github) as olive:
            olive.get("/login/")
            olive.post("/login/", token=issue_token(github))
            use(olive)
            use_requests(olive, github)
            use_history(olive, github)
            history = olive.history()
            log, cookies = olive.log(), olive.session.cookies.get_dict()
        assert {row["result"] for row in log} == {"done", "noted"}, log
        with closing(sqlite3.connect(data_dir / DATABASE)) as database:
            dump = "".join(f"{statement}\n" for statement in database.iterdump())
        surroundings = {
            "recorded_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "throwaway_keys": {key.name: key.read_text() for key in sorted(data_dir.glob("*.key"))},
            "cookies": cookies,
            "log": log,
            "history": history,
            "teams_at_first": teams_at_first,
            "world": msgspec.to_builtins(github.world, str_keys=True),
        }
    write(folder / "database.sql", dump.replace(github.url, GITHUB_PLACEHOLDER))
    write(folder / "surroundings.json", as_json(surroundings))


def as_json(sections):
    """A line for each entry of each section, which keeps the file short and its diffs readable."""

    def section(value):
        if isinstance(value, dict) and value:
            lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in value.items())
            return "{\n  " + ",\n  ".join(lines) + "\n}"
        if isinstance(value, list):
            return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n]"
        return json.dumps(value)

    parts = (f"{json.dumps(name)}: {section(value)}" for name, value in sections.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")


def main(folder):
    assert Path(dashboard.__file__).is_relative_to(Path.cwd()), "This is not the release's code"
    record_data(folder)
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    write(folder / "python.json", as_json(interface.python()))
    write(folder / "usage.json", as_json(interface.usage()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
