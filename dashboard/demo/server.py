"""The simulated GitHub server, with the controls that tests and the demo use."""

import json
import logging
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from time import monotonic, time
from typing import Any, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from requests.structures import CaseInsensitiveDict

from dashboard.demo.graph.errors import TIMEOUT_SECONDS, count_nodes, timed_out

from .faults import CallMatcher, Fault
from .gateway import Gateway
from .graph import operation_name
from .lag import Lag, copy_world
from .listener import HOST, Listener
from .messages import GRAPHQL_PATH, REST_PREFIX, ApiError, Call, Reply
from .oauth import OAuthProvider
from .quirks import Quirks
from .secondary import SecondaryLimits
from .tokens import Token
from .viewer import Site
from .world import World

__all__ = ["Call", "Simulator"]

logger = logging.getLogger(__name__)

FLAVOURS = ("cloud", "ghes-3.14", "ghes-3.19", "ghes-3.20", "ghes-3.21")
MAX_LOGGED_CALLS = 10_000
WEB_PAGE = """<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark">
<title>Simulated GitHub</title>
<h1>This is the simulated GitHub</h1>
<p>It has an API but no pages. With a real GitHub, this link opens the page there.</p>
</html>
"""


class Simulator:
    """Serves `world` over HTTP. Hold `lock` to change the world while calls are in flight.

    The secondary limits use `clock`, and all waiting uses `sleep`, so tests can skip time.
    """

    def __init__(
        self,
        world: World,
        *,
        flavour: str = "cloud",
        latency: float = 0.0,
        seconds_per_node: float = 0.0,
        quirks: Quirks | None = None,
        secondary_limits: bool = False,
        clock: Callable[[], float] = monotonic,
        sleep: Callable[[float], object] | None = None,
    ) -> None:
        if flavour not in FLAVOURS:
            raise ValueError(f"Unknown flavour {flavour!r}; use one of {', '.join(FLAVOURS)}.")
        self.world = world
        self.flavour = flavour
        self.latency = latency
        self.seconds_per_node = seconds_per_node
        self.secondary_limits = secondary_limits
        self.quirks = quirks or Quirks()
        self.lag = Lag()
        # Other organizations on the same GitHub, with the same people.
        self.neighbours: list[World] = []
        self.calls: list[Call] = []
        self.lock = threading.RLock()
        self._gateway = Gateway()
        self.oauth = OAuthProvider(self._gateway.tokens)
        self._faults: list[Fault] = []
        self._ignored: list[CallMatcher] = []
        self._after_hooks: list[tuple[CallMatcher, Callable[[], object]]] = []
        self._listener: Listener | None = None
        self._port = 0
        self._stopped = threading.Event()
        self._clock = clock
        self._sleep = sleep or self._stopped.wait
        self._secondary = SecondaryLimits(clock)

    @property
    def secondary_limits_met(self) -> int:
        """How many calls a secondary rate limit has refused."""
        return self._secondary.refusals

    @property
    def answers_at_once(self) -> bool:
        """Whether it is running, with no latency and no delayed failure set."""
        delays = (self.latency, self.seconds_per_node, *(fault.delay for fault in self._faults))
        return self._listener is not None and not any(delays)

    @property
    def url(self) -> str:
        if not self._port:
            raise RuntimeError("The simulator has no address until it is started.")
        return f"http://{HOST}:{self._port}"

    def start(self) -> Self:
        """Listen on a free port. After `stop`, reuse the same port, as if an outage had ended."""
        if self._listener is None:
            self._stopped.clear()
            self._listener = Listener(self.respond, self._port)
            self._port = self._listener.port
            self._listener.start()
        return self

    def stop(self) -> None:
        if self._listener is not None:
            self._listener.close()
            self._listener = None
            self._stopped.set()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exc_info: object) -> None:
        self.stop()

    def token(
        self,
        login: str,
        *,
        scopes: Iterable[str] = ("repo", "admin:org", "project"),
        fine_grained: bool = False,
        expires_at: datetime | None = None,
        sso_blocked: bool = False,
    ) -> str:
        """Issue a personal access token for a user, and return its secret."""
        token = Token(self.world.user(login), tuple(scopes), fine_grained, expires_at, sso_blocked)
        return self._gateway.tokens.issue(token)

    def revoke(self, token: str) -> None:
        self._gateway.tokens.revoke(token)

    def fail(
        self,
        method: str,
        path_regex: str,
        *,
        status: int = 502,
        body: Any = None,
        headers: Mapping[str, str] | None = None,
        times: int | None = 1,
        operation: str | None = None,
        when: Callable[[Call], bool] | None = None,
        after_write: bool = False,
        drop: bool = False,
        delay: float = 0.0,
    ) -> None:
        """Fail the next `times` calls (None for all) with `path_regex` anywhere in their path.

        The method `*` matches any. `after_write` applies the request before failing, `drop` closes
        the connection unanswered, and `delay` holds the failure back. A str body is sent as HTML.
        """
        fault = Fault(
            method=method.upper(),
            path=re.compile(path_regex),
            status=status,
            body=body,
            headers=headers or {},
            times=times,
            operation=operation,
            when=when,
            after_write=after_write,
            drop=drop,
            delay=delay,
        )
        self._faults.append(fault)

    def ignore(self, method: str, path_regex: str, *, times: int | None = 1) -> None:
        """Report success for the next matching writes, but change nothing."""
        matcher = CallMatcher(
            method.upper(), re.compile(path_regex), times, when=lambda call: call.is_write
        )
        self._ignored.append(matcher)

    def after(
        self, method: str, path_regex: str, action: Callable[[], object], *, times: int | None = 1
    ) -> None:
        """Run `action` just after a matching call, such as between two pages of a list."""
        self._after_hooks.append(
            (CallMatcher(method.upper(), re.compile(path_regex), times), action)
        )

    def rewrite(
        self,
        method: str,
        path_regex: str,
        change: Callable[[Any], Any],
        *,
        operation: str | None = None,
    ) -> None:
        """Pass the body of every successful reply to a matching call through `change`."""
        matcher = CallMatcher(method.upper(), re.compile(path_regex), None, operation)
        self._gateway.rewrites.append((matcher, change))

    def add_neighbour(self, login: str) -> World:
        """Add another organization with the same owners and members, and nothing else."""
        world = self.world
        neighbour = World(login, world.new_id(), users=world.users, last_id=world.new_id() * 1000)
        neighbour.owners, neighbour.members = set(world.owners), set(world.members)
        self.neighbours.append(neighbour)
        return neighbour

    def rate_limit(self, seconds: float) -> None:
        """Exhaust everyone's primary limit, REST and GraphQL, for this long."""
        self._gateway.limits.exhausted_until = time() + seconds

    def leave_calls(self, login: str, remaining: int, resource: str = "core") -> None:
        """Set how much is left of one of a user's hourly limits, and enforce that limit."""
        with self.lock:
            self._gateway.limits.leave(self.world.user(login).id, remaining, resource)

    def get_calls_left(self, login: str, resource: str = "core") -> int:
        with self.lock:
            return self._gateway.limits.get_remaining(self.world.user(login).id, resource)

    def clear_faults(self) -> None:
        """Remove all injected faults, and lift the rate limit."""
        self._faults, self._ignored, self._after_hooks = [], [], []
        self._gateway.rewrites.clear()
        self.rate_limit(0)

    def respond(
        self, method: str, target: str, headers: Mapping[str, str], content: bytes
    ) -> Reply | None:
        """Answer one HTTP request. None means that the connection is to be dropped."""
        path = urlsplit(target).path
        if path != GRAPHQL_PATH and not path.startswith((f"{REST_PREFIX}/", "/login/oauth/")):
            return Reply(200 if method == "GET" and not path.startswith("/api/") else 404, WEB_PAGE)
        call = _parse_call(method, target, headers, content)
        return (
            self._serve_with_secondary_limits(call) if self.secondary_limits else self._serve(call)
        )

    def _serve_with_secondary_limits(self, call: Call) -> Reply | None:
        with self.lock:
            user_id = self._gateway.find_caller_id(self.world, call)
            if user_id is not None and (refusal := self._secondary.enter(user_id, call)):
                self._log(call, refusal)
                return refusal
        started = self._clock()
        try:
            return self._serve(call)
        finally:
            if user_id is not None:
                with self.lock:
                    self._secondary.leave(user_id, call, self._clock() - started)

    def _serve(self, call: Call) -> Reply | None:
        """Answer an API call, with any latency, failure or follow-up that a test has set."""
        self._pause(self.latency)
        with self.lock:
            fault = next((fault for fault in self._faults if fault.consume_match(call)), None)
            reply = self._apply(call) if fault is None or fault.after_write else None
            seconds = 0.0
            if fault:
                reply, seconds = fault.reply(), fault.delay
            elif reply and call.path == GRAPHQL_PATH and self.seconds_per_node:
                seconds = self.seconds_per_node * count_nodes(reply.body.get("data"))
                if seconds > TIMEOUT_SECONDS:
                    reply, seconds = timed_out(), TIMEOUT_SECONDS
            self._log(call, reply)
            for matcher, action in self._after_hooks:
                if matcher.consume_match(call):
                    action()
        self._pause(seconds)
        return reply

    def _log(self, call: Call, reply: Reply | None) -> None:
        if reply:
            call.status, call.reply = reply.status, reply.body
        self.calls.append(call)
        del self.calls[:-MAX_LOGGED_CALLS]

    def _apply(self, call: Call) -> Reply:
        """Run an API or OAuth call against the simulated organization."""
        match call.method, call.path.split("/")[1:]:
            case "GET", ["login", "oauth", "authorize"]:
                return self.oauth.authorize(call.query)
            case "POST", ["login", "oauth", "access_token"]:
                return self.oauth.grant(dict(parse_qsl(call.body.decode())), self.world)
            case "DELETE", ["applications", _, "token"]:
                return self.oauth.revoke(
                    call.headers.get("Authorization", ""), call.body["access_token"]
                )
        ghes = self.flavour != "cloud"
        release = self.flavour.removeprefix("ghes-") if ghes else ""
        site = Site(self._choose_world(call), self.url, ghes, self.quirks, release)
        try:
            return self._gateway.answer(site, call)
        except Exception as error:
            logger.exception("The simulated GitHub failed on %s %s", call.method, call.path)
            return ApiError(500, f"The simulator itself failed: {error!r}").reply

    def _choose_world(self, call: Call) -> World:
        """Return the organization to run a call on: a neighbor, a stale copy or the real one."""
        for neighbour in self.neighbours:
            if _is_call_for(call, neighbour):
                return neighbour
        if not call.is_write:
            return self.lag.get_visible_world(call, self.world)
        if any(matcher.consume_match(call) for matcher in self._ignored):
            return copy_world(self.world)
        self.lag.before_write(self.world)
        return self.world

    def _pause(self, seconds: float) -> None:
        if seconds > 0:
            self._sleep(seconds)


def _is_call_for(call: Call, world: World) -> bool:
    """Return whether a call's URL or GraphQL variables name this organization."""
    login = re.escape(world.login)
    if call.path == GRAPHQL_PATH:
        variables = call.body.get("variables") if isinstance(call.body, dict) else None
        return isinstance(variables, dict) and variables.get("login") == world.login
    start = f"/((user/memberships/)?orgs/{login}|repos/{login}|organizations/{world.id})(/|$)"
    return re.match(start, call.path, re.IGNORECASE) is not None


def _parse_call(method: str, target: str, headers: Mapping[str, str], content: bytes) -> Call:
    address = urlsplit(target)
    path = unquote(address.path.removeprefix(REST_PREFIX))
    call = Call(method, path, dict(parse_qsl(address.query)), CaseInsensitiveDict(headers))
    try:
        call.body = json.loads(content) if content else None
    except ValueError:
        call.body = content
    if path == GRAPHQL_PATH:
        call.operation = operation_name(call.body)
    return call
