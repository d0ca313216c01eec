"""A real `teamsui serve` and a person using it, for both the recording and the tests."""

import re
import time
from contextlib import contextmanager
from unittest import mock
from urllib.parse import urljoin, urlsplit

import requests
from bs4 import BeautifulSoup

from tests.support.acme import state
from tests.support.processes import running

RELEASES = ("fb25980", "532e619")
DATABASE = "teamsui.sqlite3"
# Stands in a recording for the simulator's address, whose port differs in each run.
GITHUB_PLACEHOLDER = "https://github.invalid"
CHANGE_ADDRESS = re.compile(r"/changes/[0-9a-f-]{36}/$")
REQUEST_ADDRESS = re.compile(r"/requests/[0-9a-f-]{36}/$")
PATIENCE_SECONDS = 30


def issue_token(github, login="olive"):
    """Return the same token each time, so that a new simulator accepts the stored one."""
    text = "made_up_for_a_test" if login == "olive" else f"made_up_for_{login}"
    with mock.patch("secrets.token_hex", return_value=text):
        return github.token(login)


def teams_on(github):
    world = github.world
    with github.lock:
        teams = state(world)
        for name, team in teams.items():
            projects = world.team(name).projects
            team["projects"] = {world.projects[key].title: role for key, role in projects.items()}
            team["settings"] = list(team["settings"])  # As JSON gives it back.
    return teams


def eventually(look, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return found


@contextmanager
def serving(data_dir, github):
    settings = {
        "TEAMSUI_DATA_DIR": data_dir,
        "TEAMSUI_GITHUB_URL": github.url,
        "TEAMSUI_WRITE_INTERVAL": 0,
        "TEAMSUI_REQUESTS": "true",
    }
    with running("serve", **settings) as server, requests.Session() as session:
        session.trust_env = False
        yield Browser(session, f"{server.url}orgs/{github.world.login}/", github.world.login)


class Browser:
    """Paths without a leading slash are relative to the organisation."""

    def __init__(self, session, base, org):
        self.session, self.base, self.org = session, base, org

    def sign_in_another(self, github, login):
        """Return a second browser on the same server, signed in as someone else."""
        session = requests.Session()
        session.trust_env = False
        session.headers["Connection"] = "close"
        other = Browser(session, self.base, self.org)
        other.get("/login/")
        other.post("/login/", token=issue_token(github, login))
        other.find("people/", "a[href$='/people/olive/']")
        return other

    def get(self, path):
        return self._send("GET", path)

    def post(self, path, **fields):
        fields["csrfmiddlewaretoken"] = self.session.cookies["teamsui_csrf"]
        return self._send("POST", path, fields)

    def find(self, path, selector):
        """Waits, since a snapshot may be thrown away and read again."""
        return eventually(
            lambda: BeautifulSoup(self.get(path).text, "html.parser").select(selector),
            f"{selector} on {path}",
        )

    def change(self, path, **fields):
        """Asks for a change, confirms it if it is previewed, and waits for its end."""
        logged = len(self.log())
        page = self.post(path, **fields)
        if len(self.log()) == logged:
            assert CHANGE_ADDRESS.search(page.url), f"{path} neither changed nor previewed anything"
            self.post(page.url, org=self.org)
        self.wait_for_rows(logged + 1)

    def log(self):
        return self.get("export/changes.json").json()

    def history(self):
        return self.get("export/history.json").json()

    def request_address(self, reason):
        """Return the address of the request that was made with this reason."""
        links = self.find("requests/", "a[href*='/requests/']")
        addresses = (link["href"] for link in links if REQUEST_ADDRESS.search(link["href"]))
        return next(address for address in addresses if reason in self.get(address).text)

    def wait_for_rows(self, count):
        def settled():
            results = [row["result"] for row in self.log()]
            return len(results) >= count and not {"waiting", "sent"} & set(results)

        eventually(settled, f"{count} finished rows in the log")

    def _send(self, method, path, fields=None):
        url = urljoin(self.base, path)
        response = self.session.request(method, url, data=fields, timeout=PATIENCE_SECONDS)
        response.raise_for_status()
        assert path == "/login/" or urlsplit(response.url).path != "/login/", "Signed out"
        return response
