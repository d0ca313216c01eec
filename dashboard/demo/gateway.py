"""The handling common to all API calls: headers, authentication, rate limits and ETags."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from . import graph, rest
from .faults import CallMatcher
from .limits import RateLimits
from .messages import GRAPHQL_PATH, ApiError, Call, Reply
from .tokens import TokenStore
from .viewer import SimViewer, Site
from .world import World

OLDEST_VERSION = "2022-11-28"
CLOUD_VERSIONS = (OLDEST_VERSION, "2026-03-10")
GHES_RELEASE = "3.14.0"


class Gateway:
    """Authenticates each API call, applies the hourly rate limit, and passes the call on."""

    def __init__(self) -> None:
        self.tokens = TokenStore()
        self.limits = RateLimits()
        self.rewrites: list[tuple[CallMatcher, Callable[[Any], Any]]] = []

    def find_caller_id(self, world: World, call: Call) -> int | None:
        """Return the id of the user whose token made a call, or None if the token is invalid."""
        try:
            return self.tokens.authenticate(call.headers.get("Authorization"), world)[1].id
        except ApiError:
            return None

    def answer(self, site: Site, call: Call) -> Reply:
        """Authenticate an API call, run it, and add rate-limit, ETag and token headers."""
        authorization = call.headers.get("Authorization")
        try:
            _check_headers(site, call)
            if _is_meta_request(call) and not authorization:
                return _build_meta_reply(site)
            token, user = self.tokens.authenticate(authorization, site.world)
        except ApiError as error:
            return error.reply

        resource = _get_resource(site, call)
        if self.limits.exhausted:
            reply = _build_rate_limit_reply(resource, user.id)
            reply.headers |= self.limits.build_exhausted_headers(resource)
        else:
            if self.limits.is_used_up(user.id, resource):
                reply = _build_rate_limit_reply(resource, user.id)
            else:
                reply = _dispatch(SimViewer(site, token, user), call)
                for matcher, change in self.rewrites:
                    if (
                        reply.status < 300
                        and reply.body is not None
                        and matcher.consume_match(call)
                    ):
                        reply.body = change(reply.body)
                reply = _apply_etag(call, reply)
                call.charged = reply.status != 304
            # Enterprise Server has no rate limit, and reports none, until one is set.
            if not site.ghes or self.limits.is_enforced(user.id, resource):
                cost = graph.count_points(call.body) if resource == "graphql" else 1
                reply.headers |= self.limits.charge(user.id, resource, cost * call.charged)
        reply.headers |= token.headers()
        if site.ghes:
            reply.headers["X-GitHub-Enterprise-Version"] = _get_version(site)
        return reply


def _get_resource(site: Site, call: Call) -> str:
    """Return the name of the rate limit that a call counts against."""
    if call.path == GRAPHQL_PATH:
        return "graphql"
    return "audit_log" if call.path.endswith("/audit-log") and not site.ghes else "core"


def _get_version(site: Site) -> str:
    """Return the version number that the simulated Enterprise Server reports."""
    return GHES_RELEASE if site.release in ("", "3.14") else f"{site.release}.0"


def _check_headers(site: Site, call: Call) -> None:
    """Reject a call that has no User-Agent, or asks for an unsupported API version."""
    if not call.headers.get("User-Agent"):
        raise ApiError(403, "Please make sure your request has a User-Agent header.")
    version = call.headers.get("X-GitHub-Api-Version", OLDEST_VERSION)
    if version not in ((OLDEST_VERSION,) if site.ghes else CLOUD_VERSIONS):
        raise ApiError(400, f"The API version {version!r} is not supported.")


def _dispatch(viewer: SimViewer, call: Call) -> Reply:
    """Run a call with the REST or GraphQL handlers, and turn an ApiError into a response."""
    try:
        if isinstance(call.body, bytes):
            raise ApiError(400, "Problems parsing JSON")
        if _is_meta_request(call):
            return _build_meta_reply(viewer.site)
        api = graph if call.path == GRAPHQL_PATH else rest
        reply: Reply = api.answer(viewer, call)
    except ApiError as error:
        return error.reply
    return reply


def _is_meta_request(call: Call) -> bool:
    return (call.method, call.path) == ("GET", "/meta")


def _build_meta_reply(site: Site) -> Reply:
    release = {"installed_version": _get_version(site)} if site.ghes else {}
    return Reply(body={"verifiable_password_authentication": False, **release})


def _build_rate_limit_reply(resource: str, user_id: int) -> Reply:
    message = f"API rate limit exceeded for user ID {user_id}."
    if resource == "graphql":
        return Reply(body={"errors": [{"type": "RATE_LIMITED", "message": message}]})
    return ApiError(403, message).reply


def _apply_etag(call: Call, reply: Reply) -> Reply:
    """Add an ETag to a successful GET, or return 304 if the caller already has that ETag."""
    if call.method != "GET" or reply.status != 200:
        return reply
    # The ETag covers only the body, so a full last page keeps it when a new page is added.
    etag = f'W/"{hashlib.sha256(json.dumps(reply.body).encode()).hexdigest()}"'
    reply.headers |= {
        "ETag": etag,
        "Cache-Control": "private, max-age=60, s-maxage=60",
        "Vary": "Accept, Authorization, Cookie, X-GitHub-OTP",
    }
    if call.headers.get("If-None-Match") == etag:
        return Reply(304, headers=reply.headers)
    return reply
