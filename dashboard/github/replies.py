"""Reads an HTTP reply from GitHub: what it says about the token, and the error it stands for."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any

from msgspec import Struct
from requests import Response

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
)

# What GitHub asks for when it names no time.
DEFAULT_PAUSE = timedelta(seconds=60)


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
    try:
        if retry_after := headers.get("retry-after"):
            if retry_after.isdigit():
                return now + timedelta(seconds=int(retry_after))
            return parsedate_to_datetime(retry_after).astimezone(UTC)
        if headers.get("x-ratelimit-remaining") == "0":
            return datetime.fromtimestamp(int(headers["x-ratelimit-reset"]), UTC)
    except (KeyError, ValueError, OverflowError):
        pass
    return now + DEFAULT_PAUSE


def error_for(response: Response) -> GitHubError:
    status, headers = response.status_code, response.headers
    body = _json_object(response)
    detail = str(body.get("message") or "")
    said = f" It said: {detail.rstrip('.')}." if detail else ""
    if status == 401:
        return BadCredentials("GitHub no longer accepts your token. Sign in again.", detail)
    if status == 429 or (status == 403 and _rate_limited(headers, detail)):
        return RateLimited(resume_time(headers))
    if status in (403, 404) and headers.get("x-github-sso", "").startswith("required"):
        return SsoRequired(headers["x-github-sso"].partition("url=")[2].strip())
    if status == 403:
        return _forbidden(headers, detail, said)
    if status in (404, 410):
        return NotFound(
            "GitHub could not find it, or your token may not see it. Refresh, then try again.",
            detail,
        )
    if status == 422:
        return Invalid(_field_problems(body) or [FieldProblem("", detail or "Validation Failed")])
    if status < 500 and body:
        return Refused(f"GitHub refused the request (HTTP {status}).{said}", detail)
    return Unavailable(f"GitHub is not answering properly (HTTP {status}). Try again shortly.")


def _rate_limited(headers: Mapping[str, str], detail: str) -> bool:
    return (
        "retry-after" in headers
        or headers.get("x-ratelimit-remaining") == "0"
        or "rate limit" in detail.lower()
    )


def _forbidden(headers: Mapping[str, str], detail: str, said: str) -> Forbidden:
    needed = headers.get("x-accepted-github-permissions")
    if needed and "not accessible by" in detail:
        wording = needed.replace(",", " and").replace(";", ", or")
        return MissingScope(f"Your token lacks a permission. Give it {wording} on GitHub.", detail)
    held, accepted = scopes(headers), scopes(headers, "x-accepted-oauth-scopes")
    if held is not None and accepted and not held & accepted:
        wording = " or ".join(sorted(accepted))
        return MissingScope(f"Your token lacks a scope. Give it {wording} on GitHub.", detail)
    return Forbidden(f"GitHub did not allow this.{said} An owner may be able to help.", detail)


def _field_problems(body: Mapping[str, Any]) -> list[FieldProblem]:
    errors = body.get("errors")
    problems = []
    for error in errors if isinstance(errors, list) else []:
        if isinstance(error, dict):
            field = str(error.get("field") or "")
            code = str(error.get("code") or "invalid").replace("_", " ")
            problems.append(FieldProblem(field, str(error.get("message") or f"{field}: {code}")))
        else:
            problems.append(FieldProblem("", str(error)))
    return problems


def _json_object(response: Response) -> dict[str, Any]:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
