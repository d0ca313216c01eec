"""HTTP for one token: headers, time-outs, retries, redirects, ETags, paging and GraphQL."""

import threading
import time
from collections import Counter
from collections.abc import Mapping
from http.cookiejar import DefaultCookiePolicy
from typing import Any, Generic, TypeVar
from urllib.parse import parse_qsl, quote, urlencode, urljoin, urlsplit

import msgspec
import requests
from cachetools import LRUCache
from msgspec import Struct

from dashboard.github import replies
from dashboard.github.errors import MissingScope, QueryFailed, RateLimited, Unavailable
from dashboard.github.hosts import Host

T = TypeVar("T")

API_VERSION = "2022-11-28"
JSON = "application/vnd.github+json"
PAGE_SIZE = 100
# Connect, then read. GitHub itself gives up on a request after ten seconds.
TIMEOUT = (5.0, 15.0)
RETRY_PAUSES: tuple[float, ...] = (0.3, 1.0)
MAX_REDIRECTS = 3
MAX_PAGES = 2000
MAX_REMEMBERED_ITEMS = 100_000


class _Page(Struct, frozen=True):
    value: Any
    etag: str
    next_url: str | None
    headers: Mapping[str, str]

    def size(self) -> int:
        return 1 + len(self.value) if isinstance(self.value, list) else 1


class QueryError(Struct):
    message: str = ""
    type: str = ""
    path: list[str | int] | None = None


class QueryReply(Struct, Generic[T]):
    data: T | None = None
    errors: list[QueryError] = []


def path_of(*segments: object) -> str:
    """Join segments into a path, so that a name can never add a segment or a query."""
    # A segment of dots alone would be read as a step up, however it is escaped.
    names = (str(segment) if str(segment).strip(".") else "-" for segment in segments)
    return "".join(f"/{quote(name, safe='')}" for name in names)


class Transport:
    """Safe to share between threads. It remembers ETags, so it must serve one token only."""

    def __init__(self, host: Host, token: str) -> None:
        self.host = host
        self.allowance: replies.Allowance | None = None
        # Calls that counted against a rate limit, of which REST and GraphQL have one each.
        self.charged_calls: Counter[str] = Counter()
        self._token = token
        self._remembered = LRUCache[tuple[str, str], _Page](MAX_REMEMBERED_ITEMS, _Page.size)
        self._lock = threading.Lock()
        self._session = requests.Session()
        # Set as auth, not as a header, or a matching ~/.netrc entry would take its place.
        self._session.auth = self._authorise
        self._session.cookies.set_policy(DefaultCookiePolicy(allowed_domains=[]))
        self._session.headers.update({"User-Agent": "teamsui", "X-GitHub-Api-Version": API_VERSION})

    def get(self, path: str, shape: type[T], *, accept: str = JSON, patient: bool = True) -> T:
        """Read one resource. Without `patient` there is one short try, for when a page waits."""
        value: T = self._page(self.host.rest + path, shape, accept, patient=patient).value
        return value

    def get_with_headers(self, path: str, shape: type[T]) -> tuple[T, Mapping[str, str]]:
        response = self._read("GET", self.host.rest + path)
        return _decode(response, shape), response.headers

    def get_all(self, path: str, shape: type[T], **query: str) -> list[T]:
        return self.get_all_with_headers(path, shape, **query)[0]

    def get_all_with_headers(
        self, path: str, shape: type[T], **query: str
    ) -> tuple[list[T], Mapping[str, str]]:
        url = f"{self.host.rest}{path}?{urlencode({**query, 'per_page': PAGE_SIZE})}"
        items: list[T] = []
        visited: set[str] = set()
        while url not in visited and len(visited) < MAX_PAGES:
            visited.add(url)
            page = self._page(url, list[shape], JSON)  # type: ignore[valid-type]
            items += page.value
            if page.next_url is None:
                return items, page.headers
            url = page.next_url
        raise Unavailable("GitHub's list never came to an end. Try again shortly.")

    def write(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> None:
        """Never retried: after a lost reply only reading can tell whether it took effect."""
        self._send(method, self.host.rest + path, body)

    def write_for(self, shape: type[T], method: str, path: str, body: Mapping[str, Any]) -> T:
        return _decode(self._send(method, self.host.rest + path, body), shape)

    def query(
        self, document: str, shape: type[T], *, retry: bool = True, **variables: Any
    ) -> tuple[T, list[QueryError]]:
        """Run GraphQL. Errors that come with data are returned, since part of it is good."""
        send = self._read if retry else self._send
        response = send("POST", self.host.graphql, {"query": document, "variables": variables})
        reply = _decode(response, QueryReply[shape])  # type: ignore[valid-type]
        kinds = {error.type for error in reply.errors}
        detail = " ".join(dict.fromkeys(error.message for error in reply.errors))
        if kinds & {"RATE_LIMITED", "RATE_LIMIT"} or "secondary rate limit" in detail.lower():
            raise RateLimited(replies.resume_time(response.headers))
        if "INSUFFICIENT_SCOPES" in kinds:
            raise MissingScope("Your token lacks a scope that this needs.", detail)
        if reply.data is None:
            if not detail or "timeout" in detail.lower() or "went wrong" in detail.lower():
                raise Unavailable("GitHub could not finish the query. Try again shortly.", detail)
            raise QueryFailed(f"GitHub refused the query: {detail}", detail)
        return reply.data, reply.errors

    def _page(self, url: str, shape: Any, accept: str, *, patient: bool = True) -> _Page:
        key = (url, accept)
        with self._lock:
            known = self._remembered.get(key)
        headers = {"Accept": accept} | ({"If-None-Match": known.etag} if known else {})
        if patient:
            response = self._read("GET", url, None, headers)
        else:
            response = self._send("GET", url, None, headers, timeout=(3.0, 3.0))
        next_url = response.links.get("next", {}).get("url")
        if known and response.status_code == 304:
            next_url = next_url or known.next_url or _page_after_full_one(url, known.value)
            page = msgspec.structs.replace(known, next_url=next_url)
        else:
            sso = {"x-github-sso": response.headers.get("x-github-sso", "")}
            page = _Page(_decode(response, shape), response.headers.get("etag", ""), next_url, sso)
        if next_url and not self.host.serves(next_url):
            raise self._stray_address()
        if page.etag:
            with self._lock:
                self._remembered[key] = page
        return page

    def _read(
        self,
        method: str,
        url: str,
        body: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> requests.Response:
        for pause in RETRY_PAUSES:
            try:
                return self._send(method, url, body, headers)
            except Unavailable:
                time.sleep(pause)
        return self._send(method, url, body, headers)

    def _send(
        self,
        method: str,
        url: str,
        body: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        timeout: tuple[float, float] | None = None,
    ) -> requests.Response:
        for _ in range(MAX_REDIRECTS + 1):
            try:
                # Followed here, because requests would turn a redirected write into a GET.
                response = self._session.request(
                    method,
                    url,
                    json=body,
                    headers={"Accept": JSON, **(headers or {})},
                    timeout=timeout or TIMEOUT,
                    allow_redirects=False,
                )
            except requests.RequestException as error:
                raise self._unreachable(error) from None
            self._note_cost(url, response)
            if not response.is_redirect:
                if response.status_code >= 400:
                    raise replies.error_for(response)
                return response
            url = urljoin(url, response.headers["location"])
            if not self.host.serves(url):
                raise self._stray_address()
        raise Unavailable("GitHub kept redirecting the request. Try again shortly.")

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _note_cost(self, url: str, response: requests.Response) -> None:
        api = "graphql" if url == self.host.graphql else "rest"
        if api == "rest":
            self.allowance = replies.allowance(response.headers) or self.allowance
        with self._lock:
            self.charged_calls[api] += response.status_code != 304

    def _unreachable(self, error: requests.RequestException) -> Unavailable:
        name = self.host.name
        if isinstance(error, requests.exceptions.SSLError):
            return Unavailable(
                f"The certificate of {name} could not be verified. "
                "Whoever runs teamsui can name its CA in REQUESTS_CA_BUNDLE."
            )
        if isinstance(error, requests.Timeout):
            return Unavailable(f"GitHub ({name}) took too long to answer. Try again shortly.")
        return Unavailable(
            f"GitHub ({name}) could not be reached. Check the network and try again."
        )

    def _stray_address(self) -> Unavailable:
        return Unavailable(
            f"GitHub pointed to an address outside {self.host.rest}, and your token was not sent "
            "there. Whoever runs teamsui should check TEAMSUI_GITHUB_URL."
        )


def _decode(response: requests.Response, shape: type[T]) -> T:
    try:
        return msgspec.json.decode(response.content or b"null", type=shape)
    except msgspec.DecodeError as error:
        raise Unavailable(
            "GitHub's reply could not be understood. A proxy may be in the way; try again shortly.",
            str(error),
        ) from None


def _page_after_full_one(url: str, items: object) -> str | None:
    """An ETag covers the body alone, so an unchanged full page may have gained a successor."""
    if not isinstance(items, list) or len(items) < PAGE_SIZE:
        return None
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    query["page"] = str(int(query.get("page", "1")) + 1)
    return parts._replace(query=urlencode(query)).geturl()
