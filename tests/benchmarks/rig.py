"""A real `teamsui serve`, and someone who uses it over HTTP."""

import re
import tempfile
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter

from tests.support.processes import running

PATIENCE_SECONDS = 900


@contextmanager
def served(github, folder=None):
    with (
        nullcontext(folder) if folder else tempfile.TemporaryDirectory() as data,
        running("serve", TEAMSUI_DATA_DIR=data, TEAMSUI_GITHUB_URL=github.url) as server,
    ):
        yield server


def peak_megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1024


def timed(work, *arguments):
    started = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started, result


class User:
    """Asks again every `poll` seconds while it waits, which costs the server time."""

    def __init__(self, server, github, *, login=None, poll=0.05):
        self.server, self.poll = server, poll
        self._org, self._token = github.org, github.token(login)
        self._session = requests.Session()
        self._session.trust_env = False
        # As a browser does, since the server may close an idle connection just as it is used.
        self._session.mount("http://", HTTPAdapter(max_retries=1))
        self._send("GET", "login/")

    def sign_in(self):
        """And open the tree, which starts the read."""
        self._post("login/", token=self._token)
        self.get("teams/")

    def get(self, path):
        return self._send("GET", f"orgs/{self._org}/{path}").text

    def download(self, path):
        return self._send("GET", f"orgs/{self._org}/{path}").content

    def post(self, path, **fields):
        return self._post(f"orgs/{self._org}/{path}", **fields)

    def wait_for_read(self):
        self._get_until("status/", lambda html: "data-ago" in html and "<progress" not in html)

    def open(self, path):
        """The page, once its details are in."""
        return self._get_until(path, lambda html: "data-filling" not in html)

    def visit(self, team):
        """Sign in, the tree, and one team's repositories."""
        self.sign_in()
        self.wait_for_read()
        html = self.open(f"teams/{team}/repos/")
        assert "data-repo=" in html, "The read ended without the team's repositories"

    def _get_until(self, path, finished):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not finished(html := self.get(path)):
            assert time.monotonic() < deadline, f"{path} did not finish"
            time.sleep(self.poll)
        return html

    def _post(self, path, **fields):
        fields["csrfmiddlewaretoken"] = self._session.cookies["teamsui_csrf"]
        return self._send("POST", path, data=fields, allow_redirects=False)

    def _send(self, method, path, **options):
        url = self.server.url + path
        response = self._session.request(method, url, timeout=PATIENCE_SECONDS, **options)
        response.raise_for_status()
        return response
