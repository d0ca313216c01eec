"""Reads an HTTP reply from GitHub: what it says about the token, and the error it stands for."""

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

# What GitHub asks for when it names no time.
DEFAULT_PAUSE = timedelta(seconds=60)
# The last is a passing lock-out after repeated bad credentials, which stops good ones too.
_LIMIT_WORDINGS = ("rate limit", "abuse detection", "login attempts exceeded")
_NO_REASON = "Validation Failed"
_STEPS = {
    "oauth app": "Ask an owner to approve the app for the organisation.",
    "ip allow list": "Ask an owner to allow the address that teamsui runs at.",
    "personal access token": "Sign in with a token that the organisation's policy allows.",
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
    """Enterprise Server has no limits by default, and then sends no such headers."""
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
    now = datetime.now(UTC)
    retry_after = headers.get("retry-after", "").strip()
    with suppress(ValueError, OverflowError):
        if retry_after.isdigit():
            return now + timedelta(seconds=int(retry_after))
    named = _http_date(retry_after) or _reset_time(headers)
    # A time already past means that the clocks differ. Trying again at once risks a ban.
    return named if named and named > now else now + DEFAULT_PAUSE


def spent_resource(headers: Mapping[str, str]) -> str:
    """Return the name of the hourly limit that is used up, or "" if the limit met is another."""
    if headers.get("x-ratelimit-remaining") != "0" or "retry-after" in headers:
        return ""
    return headers.get("x-ratelimit-resource", "")


def speaks_of_a_limit(message: str) -> bool:
    return any(wording in message.lower() for wording in _LIMIT_WORDINGS)


def error_for(status: int, headers: Mapping[str, str], content: bytes) -> GitHubError:
    body = _json_object(content)
    detail = str(body.get("message") or "")
    # A message that only repeats the status adds nothing.
    quoted = said(detail) if detail != responses.get(status) else ""
    if status == 429 or (status == 403 and _rate_limited(headers, detail)):
        return RateLimited(resume_time(headers), detail if quoted else "", spent_resource(headers))
    if status in (403, 404) and (sso := _sso_required(headers, detail)):
        return sso
    # A proxy's page must not pass for GitHub saying that a token, a team or a grant is gone.
    if not 400 <= status < 500 or (content.strip() and not body):
        return _not_answering(status, quoted)
    if status == 401:
        message = f"{quoted}GitHub no longer accepts your token. Sign in again."
        return BadCredentials(message, detail)
    if status == 403:
        return _forbidden(headers, detail, quoted + _further_reasons(body))
    # A retired API version is a 410 too, and says nothing about the thing asked for.
    if status == 404 or (status == 410 and not re.search("api.version", detail, re.IGNORECASE)):
        cause = quoted or "GitHub could not find it, or your token may not see it. "
        return NotFound(f"{cause}Refresh, then try again.", detail)
    if status == 422:
        problems = _field_problems(body) or [FieldProblem("", detail or _NO_REASON)]
        return Invalid(problems, "" if detail == _NO_REASON else detail)
    if body:
        reasons = quoted + _further_reasons(body)
        return Refused(f"GitHub refused the request (HTTP {status}). {reasons}".strip(), detail)
    return _not_answering(status, "")


def _further_reasons(body: Mapping[str, Any]) -> str:
    return "".join(f"{problem.message.rstrip('.')}. " for problem in _field_problems(body))


def _not_answering(status: int, quoted: str) -> Unavailable:
    error = Unavailable(
        f"GitHub is not answering properly (HTTP {status}). {quoted}Try again shortly."
    )
    error.timed_out = status in (502, 504)
    return error


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
        return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def _reset_time(headers: Mapping[str, str]) -> datetime | None:
    return window_end(headers) if headers.get("x-ratelimit-remaining") == "0" else None


def window_end(headers: Mapping[str, str]) -> datetime | None:
    with suppress(KeyError, ValueError, OverflowError, OSError):
        return datetime.fromtimestamp(int(headers["x-ratelimit-reset"]), UTC)
    return None


def _rate_limited(headers: Mapping[str, str], detail: str) -> bool:
    return (
        "retry-after" in headers
        or headers.get("x-ratelimit-remaining") == "0"
        or speaks_of_a_limit(detail)
    )


def _sso_required(headers: Mapping[str, str], detail: str) -> SsoRequired | None:
    """GitHub documents that the header holds an address, but not in what form."""
    header = headers.get("x-github-sso", "")
    url = re.search(r"https?://[^\s;<>\"]+", header)
    if url or header.startswith("required") or "SAML enforcement" in detail:
        return SsoRequired(url[0] if url else "", detail)
    return None


def _forbidden(headers: Mapping[str, str], detail: str, quoted: str) -> Forbidden:
    if "not accessible by" in detail:
        needed = headers.get("x-accepted-github-permissions", "")
        wording = re.sub(r"\s*;\s*", ", or ", re.sub(r"\s*,\s*", " and ", needed))
        step = f"Give it {wording} on GitHub." if wording else "Check its settings on GitHub."
        return MissingScope(f"{quoted}Your token lacks a permission. {step}", detail)
    # An empty list may come from a kind of token that has no scopes to be given.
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
    """What to do about a refusal, where GitHub's words name a policy."""
    found = (step for wording, step in _STEPS.items() if wording in detail.lower())
    return next(found, "An owner may be able to help, by checking the policies on GitHub.")


def _field_problems(body: Mapping[str, Any]) -> list[FieldProblem]:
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


def _json_object(content: bytes) -> dict[str, Any]:
    try:
        body = json.loads(content)
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
