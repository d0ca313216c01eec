"""The simulated GitHub in a process of its own, so that its work is not timed as teamsui's."""

import multiprocessing
import re
from contextlib import contextmanager
from typing import NamedTuple

from dashboard.demo.messages import GRAPHQL_PATH
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.quirks import Quirks
from dashboard.demo.server import Simulator

ROUND_TRIP = 0.1
SECONDS_PER_NODE = 0.0002


class Call(NamedTuple):
    path: str
    charged: bool

    @property
    def is_rest(self):
        return self.path != GRAPHQL_PATH


class Replaying(Simulator):
    """Works out each answer once. Only right where all callers are owners and nothing changes."""

    def __init__(self, world, **options):
        super().__init__(world, **options)
        self._replies = {}

    def _apply(self, call):
        key = repr((call.path, call.query, call.body, call.headers.get("If-None-Match")))
        is_personal = call.path.startswith("/user") or re.search(r"\bviewer\b", key)
        if is_personal or key not in self._replies:
            self._replies[key] = super()._apply(call)
        return self._replies[key]


def _simulate(kind, described, options, pipe):
    with kind(world_from_dict(described), **options) as simulator:
        calls = []

        def drain():
            calls.extend(Call(call.path, call.charged) for call in simulator.calls)
            simulator.calls.clear()

        # The simulator's own log is bounded, and holds every reply.
        simulator.after("*", "", drain, times=None)
        pipe.send(simulator.url)
        while message := pipe.recv():
            with simulator.lock:
                match message:
                    case "token", login, fine_grained:
                        pipe.send(simulator.token(login, fine_grained=fine_grained))
                    case "calls":
                        drain()
                        pipe.send(calls)
                        calls.clear()
                    case "limits":
                        pipe.send(simulator.secondary_limits_met)


class RemoteSimulator:
    def __init__(self, pipe, org, viewer, fine_grained):
        self._pipe, self.url = pipe, pipe.recv()
        self.org, self._viewer, self._fine_grained = org, viewer, fine_grained

    def token(self, login=None):
        return self._ask(("token", login or self._viewer, self._fine_grained))

    def take_calls(self):
        """Those made since last asked."""
        return self._ask("calls")

    def secondary_limits_met(self):
        return self._ask("limits")

    def _ask(self, message):
        self._pipe.send(message)
        return self._pipe.recv()


@contextmanager
def simulated(subject, combination, *, delays, kind=Simulator):
    """Without `delays` it answers at once, for measures that waiting would not change."""
    described, viewer = combination.arrange(subject)
    options = {
        "flavour": "ghes-3.14" if combination.host == "Server" else "cloud",
        "quirks": Quirks(lists_show_ldap_dn=False),
        "secondary_limits": True,
        "latency": ROUND_TRIP if delays else 0,
        "seconds_per_node": SECONDS_PER_NODE if delays else 0,
    }
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(
        target=_simulate, args=(kind, described, options, theirs), daemon=True
    )
    process.start()
    theirs.close()  # Or a simulator that died would be waited on for ever.
    try:
        yield RemoteSimulator(
            ours, described["login"], viewer, fine_grained=combination.viewer == "fine-grained"
        )
    finally:
        ours.send(None)
        process.join()
