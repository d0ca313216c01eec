"""A simulator and a real `teamsui serve`, each in a process of its own."""

import multiprocessing
import re
import statistics
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import requests

from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.server import Simulator
from tests.support.processes import running

ROUND_TRIP = 0.1


def _simulate(described, latency, pipe):
    with Simulator(world_from_dict(described), latency=latency) as simulator:
        pipe.send(simulator.url)
        while message := pipe.recv():
            if message[0] == "token":
                pipe.send(simulator.token(message[1]))
            else:
                calls = [
                    (c.method, c.path, c.status, isinstance(c.reply, list)) for c in simulator.calls
                ]
                simulator.calls.clear()
                pipe.send(calls)


class RemoteSimulator:
    def __init__(self, pipe, described):
        self._pipe, self.url = pipe, pipe.recv()
        self.login, self.owners = described["login"], described["owners"]

    def token(self, login=None):
        self._pipe.send(("token", login or self.owners[0]))
        return self._pipe.recv()

    def take_calls(self):
        """Since last asked: each call's method, path, status, and whether it returned a list."""
        self._pipe.send(("calls",))
        return self._pipe.recv()


@contextmanager
def simulated(described, latency=ROUND_TRIP):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_simulate, args=(described, latency, theirs), daemon=True)
    process.start()
    try:
        yield RemoteSimulator(ours, described)
    finally:
        ours.send(None)
        process.join()


@contextmanager
def served(github):
    with (
        tempfile.TemporaryDirectory() as folder,
        running("serve", TEAMSUI_DATA_DIR=folder, TEAMSUI_GITHUB_URL=github.url) as server,
    ):
        yield server


def peak_megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1024


class User:
    def __init__(self, server, github, login=None):
        self.session, self.base = requests.Session(), f"{server.url}orgs/{github.login}/"
        self.session.trust_env = False
        self.session.get(f"{server.url}login/")
        self._post(f"{server.url}login/", token=github.token(login))

    def get(self, path):
        response = self.session.get(self.base + path)
        response.raise_for_status()
        return response

    def post(self, path, **fields):
        return self._post(self.base + path, **fields)

    def _post(self, url, **fields):
        csrf = self.session.cookies["teamsui_csrf"]
        response = self.session.post(
            url, {**fields, "csrfmiddlewaretoken": csrf}, allow_redirects=False
        )
        response.raise_for_status()
        return response

    def wait_for_read(self, poll=0.05):
        while "data-ago" not in self.get("status/").text:
            time.sleep(poll)

    def time_page(self, path, repeats=9):
        """Milliseconds for the first view and at the median, and the size in kB."""
        times = [timed(lambda: self.get(path))[0] for _ in range(repeats)]
        return 1000 * times[0], 1000 * statistics.median(times), len(self.get(path).content) / 1000


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result
