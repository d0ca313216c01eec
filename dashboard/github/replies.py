"""Parses GitHub's HTTP responses: rate-limit and token headers, and errors."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from http.client import responses
from typing import Any

from msgspec import Struct

from dashboard.github.errors import (
    BadCredentials,
    FieldProblem,
    Forbidden,
    GitHubError,
    Invalid,
    MissingScope,
    NotFound,
    RateLimited,
    Refused,
    SsoRequired,
    Unavailable,
    said,
)

# How long GitHub's documentation says to wait if a response gives no time.
DEFAULT_PAUSE = timedelta(seconds=60)
# The last is a temporary lockout after repeated bad credentials. It blocks valid ones too.
_LIMIT_WORDINGS = ("rate limit", "abuse detection", "login attempts exceeded")
_NO_REASON = "Validation Failed"
_ADVICE_BY_POLICY = {
    "oauth app": "Ask an owner to approve the app for the organization.",
    "ip allow list": "Ask an owner to add teamsui's IP address to the allow list.",
    "personal access token": "Sign in with a token that the organization's policy allows.",
    "archived": "Unarchive it on GitHub, then try again.",
}
# A token's scope list leaves out the scopes that another one includes.
_IMPLIED_SCOPES = {
    "admin:org": ("write:org", "read:org"),
    "write:org": ("read:org",),
    "repo": ("public_repo",),
    "project": ("read:project",),
    "user": ("read:user", "user:email"),
}


class Allowance(Struct, frozen=True):
    limit: int
    remaining: int


def allowance(headers: Mapping[str, str]) -> Allowance | None:
    """Parse the rate-limit headers. Return None if absent, as on Enterprise Server by default."""
    try:
        return Allowance(int(headers["x-ratelimit-limit"]), int(headers["x-ratelimit-remaining"]))
    except (KeyError, ValueError):
        return None


def scopes(headers: Mapping[str, str], name: str = "x-oauth-scopes") -> frozenset[str] | None:
    if name not in headers:
        return None
    return frozenset(filter(None, (scope.strip() for scope in headers[name].split(","))))


def token_expiry(headers: Mapping[str, str]) -> datetime | None:
    text = headers.get("github-authentication-token-expiration", "").replace("UTC", "+0000")
    try:
        return datetime.strptime(text, "%Y-%m-%d %H:%M:%S %z")
    except ValueError:
        return None


def resume_time(headers: Mapping[str, str]) -> datetime:
    """Return when a rate-limited call may be retried."""
    now = datetime.now(UTC)
    retry_after = headers.get("retry-after", "").strip()
    with suppress(ValueError, OverflowError):
        if retry_after.isdigit():
            return now + timedelta(seconds=int(retry_after))
    named = _parse_http_date(retry_after) or _reset_time(headers)
    # A time in the past means that the clocks differ. Retrying immediately risks a ban.
    return named if named and named > now else now + DEFAULT_PAUSE


def spent_resource(headers: Mapping[str, str]) -> str:
    """Return the name of the hourly limit that is used up, or "" for any other kind of limit."""
    if headers.get("x-ratelimit-remaining") != "0" or "retry-after" in headers:
        return ""
    return headers.get("x-ratelimit-resource", "")


def speaks_of_a_limit(message: str) -> bool:
    """Return whether an error message is about a rate limit or a temporary lockout."""
    return any(wording in message.lower() for wording in _LIMIT_WORDINGS)


def error_for(status: int, headers: Mapping[str, str], content: bytes) -> GitHubError:
    """Return the exception for a failed HTTP response."""
    body = _parse_json_object(content)
    detail = str(body.get("message") or "")
    # A message that only repeats the status adds nothing.
    quoted = said(detail) if detail != responses.get(status) else ""
    if status == 429 or (status == 403 and _is_rate_limited(headers, detail)):
        return RateLimited(resume_time(headers), detail if quoted else "", spent_resource(headers))
    if status in (403, 404) and (sso := _parse_sso_error(headers, detail)):
        return sso
    # Never mistake a proxy's error page for GitHub saying that a token, team or role is gone.
    if not 400 <= status < 500 or (content.strip() and not body):
        return _build_unavailable_error(status, quoted)
    if status == 401:
        message = f"{quoted}GitHub no longer accepts your token. Sign in again."
        return BadCredentials(message, detail)
    if status == 403:
        return _build_forbidden_error(headers, detail, quoted + _join_field_errors(body))
    # A retired API version is a 410 too, and says nothing about the thing asked for.
    if status == 404 or (status == 410 and not re.search("api.version", detail, re.IGNORECASE)):
        cause = quoted or "GitHub could not find it, or your token cannot see it. "
        return NotFound(f"{cause}Refresh, then try again.", detail)
    if status == 422:
        problems = _parse_field_problems(body) or [FieldProblem("", detail or _NO_REASON)]
        return Invalid(problems, "" if detail == _NO_REASON else detail)
    if body:
        reasons = quoted + _join_field_errors(body)
        return Refused(f"GitHub refused the request (HTTP {status}). {reasons}".strip(), detail)
    return _build_unavailable_error(status, "")


def _join_field_errors(body: Mapping[str, Any]) -> str:
    return "".join(f"{problem.message.rstrip('.')}. " for problem in _parse_field_problems(body))


def _build_unavailable_error(status: int, quoted: str) -> Unavailable:
    error = Unavailable(
        f"GitHub is not responding properly (HTTP {status}). {quoted}Try again shortly."
    )
    error.timed_out = status in (502, 504)
    return error


def _parse_http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
        return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def _reset_time(headers: Mapping[str, str]) -> datetime | None:
    return window_end(headers) if headers.get("x-ratelimit-remaining") == "0" else None


def window_end(headers: Mapping[str, str]) -> datetime | None:
    """Return when the hourly rate limit resets, if the headers say."""
    with suppress(KeyError, ValueError, OverflowError, OSError):
        return datetime.fromtimestamp(int(headers["x-ratelimit-reset"]), UTC)
    return None


def _is_rate_limited(headers: Mapping[str, str], detail: str) -> bool:
    return (
        "retry-after" in headers
        or headers.get("x-ratelimit-remaining") == "0"
        or speaks_of_a_limit(detail)
    )


def _parse_sso_error(headers: Mapping[str, str], detail: str) -> SsoRequired | None:
    """Return an SsoRequired error if the response asks for single sign-on.

    GitHub documents that the header contains a URL, but not its format.
    """
    header = headers.get("x-github-sso", "")
    url = re.search(r"https?://[^\s;<>\"]+", header)
    if url or header.startswith("required") or "SAML enforcement" in detail:
        return SsoRequired(url[0] if url else "", detail)
    return None


def _build_forbidden_error(headers: Mapping[str, str], detail: str, quoted: str) -> Forbidden:
    if "not accessible by" in detail:
        needed = headers.get("x-accepted-github-permissions", "")
        wording = re.sub(r"\s*;\s*", ", or ", re.sub(r"\s*,\s*", " and ", needed))
        step = f"Give it {wording} on GitHub." if wording else "Check its settings on GitHub."
        return MissingScope(f"{quoted}Your token lacks a permission. {step}", detail)
    # An empty list may come from a kind of token that does not use scopes.
    held = scopes(headers) or frozenset()
    held = held.union(*(_IMPLIED_SCOPES.get(scope, ()) for scope in held))
    accepted = scopes(headers, "x-accepted-oauth-scopes")
    if held and accepted and not held & accepted:
        wording = " or ".join(sorted(accepted))
        return MissingScope(
            f"{quoted}Your token lacks a scope. Give it {wording} on GitHub.", detail
        )
    return Forbidden(f"{quoted or 'GitHub did not allow this. '}{next_step(detail)}", detail)


def next_step(detail: str) -> str:
    """Return advice for a refusal, which is specific if GitHub's message names a policy."""
    found = (step for wording, step in _ADVICE_BY_POLICY.items() if wording in detail.lower())
    return next(found, "Ask an owner to check the organization's policies on GitHub.")


def _parse_field_problems(body: Mapping[str, Any]) -> list[FieldProblem]:
    errors = body.get("errors")
    problems = []
    for error in filter(None, errors if isinstance(errors, list) else [errors]):
        if isinstance(error, dict):
            field = str(error.get("field") or "")
            code = str(error.get("code") or "invalid").replace("_", " ")
            subject = field or error.get("resource") or "request"
            problems.append(FieldProblem(field, str(error.get("message") or f"{subject}: {code}")))
        else:
            problems.append(FieldProblem("", str(error)))
    return problems


def _parse_json_object(content: bytes) -> dict[str, Any]:
    try:
        body = json.loads(content)
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
