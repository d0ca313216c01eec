"""The HTTP layer for one token: timeouts, retries, redirects, ETags, pagination and GraphQL."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from http.cookiejar import DefaultCookiePolicy
from typing import Any, TypeVar
from urllib.parse import quote, urlencode, urljoin

import msgspec
import requests
from cachetools import TTLCache

from dashboard.github import costs, replies
from dashboard.github.actions import Actions
from dashboard.github.errors import (
    CORE,
    BadCredentials,
    NotFound,
    RateLimited,
    ReserveKept,
    Unavailable,
)
from dashboard.github.etags import SHAPES_VERSION, Page, Remembered
from dashboard.github.hosts import Host
from dashboard.github.pacer import GRAPHQL, REST, Pacer, keep_reserve
from dashboard.github.paging import (
    MAX_PAGES,
    PAGE_SIZE,
    SMALLER_PAGE_SIZES,
    addresses_between,
    page_after_full_one,
    steadied,
)
from dashboard.github.query_replies import QueryError, QueryReply

T = TypeVar("T")
# Given a token that GitHub has rejected, returns one to use in its place, if there is one.
Renew = Callable[[str], str | None]
# A function like `map`, which may make its calls in parallel.
Spread = Callable[[Callable[[str], Any], list[str]], Iterable[Any]]

JSON = "application/vnd.github+json"
# Connect and read timeouts. GitHub itself gives up on a request after ten seconds.
TIMEOUT = (5.0, 15.0)
SHORT_TIMEOUT = (3.0, 3.0)
RETRY_PAUSES: tuple[float, ...] = (0.3, 1.0)
MAX_REDIRECTS = 3
MAX_REMEMBERED_BYTES = 8 * 1024 * 1024
# Shorter strings are not redacted: they are not real tokens, and could be ordinary words.
SHORTEST_TOKEN = 20

_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


def path_of(*segments: object) -> str:
    """Join segments into a path, so that a name can never add a segment or a query."""
    names = [str(segment) for segment in segments]
    # However they are escaped, these would point to a parent path. No GitHub name looks like them.
    if not {"", ".", ".."}.isdisjoint(names):
        raise NotFound("GitHub has nothing by that name. Check it, then try again.")
    return "".join(f"/{quote(name, safe='', errors='replace')}" for name in names)


@contextmanager
def before_each_call(watcher: Callable[[], None]) -> Iterator[None]:
    """Run `watcher` before each request that this thread sends. It may raise to stop one."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


class Transport:
    """Sends requests to GitHub with one token.

    It is thread-safe. It caches responses, so it must serve only one sign-in.
    """

    def __init__(
        self,
        host: Host,
        token: str,
        renew: Renew | None = None,
        *,
        steady_lists: bool = False,
        pacer: Pacer | None = None,
    ) -> None:
        """Create a transport. All of a user's tokens should share one `pacer`.

        With `steady_lists`, a multi-page list is fetched again in case items moved between pages,
        and a list that times out is fetched in smaller pages.
        """
        self.pacer = pacer or Pacer()
        self.host = host
        self._steady_lists = steady_lists
        self.allowance: replies.Allowance | None = None
        self.actions = Actions()
        # From a header that Enterprise Server adds to its replies.
        self.server_version = ""
        # Calls that counted against a rate limit, by its resource. The core limit's key is REST.
        self.charged_calls: Counter[str] = Counter()
        self._token = token
        self._renew = renew
        self.remembered = Remembered(MAX_REMEMBERED_BYTES)
        # Reduced page sizes for lists that recently timed out, by the last segment of the path.
        self._page_sizes: TTLCache[str, int] = TTLCache(maxsize=20, ttl=3600)
        self._lock = threading.Lock()
        self._session = requests.Session()
        # Set as auth, not as a header, or a matching ~/.netrc entry would take its place.
        self._session.auth = self._authorize
        self._session.cookies.set_policy(DefaultCookiePolicy(allowed_domains=[]))
        self._session.headers.update(
            {"User-Agent": "teamsui", "X-GitHub-Api-Version": host.api_version}
        )

    def get(self, path: str, shape: type[T], *, accept: str = JSON, patient: bool = True) -> T:
        """Fetch one resource. With `patient=False`, try once with a short timeout."""
        with self.actions.name_request("GET", path):
            value: T = self._fetch_page(self.host.rest + path, shape, accept, patient=patient).value
        return value

    def get_with_headers(self, path: str, shape: type[T]) -> tuple[T, Mapping[str, str]]:
        with self.actions.name_request("GET", path):
            response = self._read("GET", self.host.rest + path)
            return self._decode(response, shape), response.headers

    def get_all(self, path: str, shape: type[T], **query: str) -> list[T]:
        return self.get_all_with_headers(path, shape, **query)[0]

    def get_all_at_once(self, path: str, shape: type[T], spread: Spread, **query: str) -> list[T]:
        """Fetch every page of a list, with the pages after the first in parallel."""
        with self.actions.name_request("GET", path):
            return self._fetch_list(path, query, shape, spread)[0]

    def get_all_with_headers(
        self, path: str, shape: type[T], **query: str
    ) -> tuple[list[T], Mapping[str, str]]:
        with self.actions.name_request("GET", path):
            return self._fetch_list(path, query, shape, None)

    def each_page(self, path: str, shape: type[T], **query: str) -> Iterator[list[T]]:
        """Yield a list's pages on demand, without caching or using the rate-limit reserve."""
        url: str | None = f"{self.host.rest}{path}?{urlencode({**query, 'per_page': PAGE_SIZE})}"
        while url:
            with self.actions.name_request("GET", path), keep_reserve():
                if not self.host.serves(url):
                    raise self._build_foreign_url_error()
                response = self._retry_on_rate_limit(partial(self._read, "GET", url))
                page = self._decode(response, list[shape])  # type: ignore[valid-type]
            yield page
            url = response.links.get("next", {}).get("url")

    def _fetch_list(
        self, path: str, query: Mapping[str, str], shape: type[T], spread: Spread | None
    ) -> tuple[list[T], Mapping[str, str]]:
        kind = path.rpartition("/")[2]
        with self._lock:
            size = self._page_sizes.get(kind, PAGE_SIZE)
        while True:
            url = f"{self.host.rest}{path}?{urlencode({**query, 'per_page': size})}"
            try:
                collected = self._fetch_stable_list(url, shape, spread)
                break
            except Unavailable as error:
                size = next((smaller for smaller in SMALLER_PAGE_SIZES if smaller < size), 0)
                if not (size and error.timed_out and self._steady_lists):
                    raise
        with self._lock:
            if size < self._page_sizes.get(kind, PAGE_SIZE):
                self._page_sizes[kind] = size
        return collected

    def _fetch_stable_list(
        self, url: str, shape: type[T], spread: Spread | None
    ) -> tuple[list[T], Mapping[str, str]]:
        def items_of(pages: list[Page[list[T]]]) -> list[T]:
            return [item for page in pages for item in page.value]

        pages = self._fetch_pages(url, shape, spread)
        items = items_of(pages)
        if self._steady_lists and len(pages) > 1:
            items = steadied(items, lambda: items_of(self._fetch_pages(url, shape, spread)))
        return items, {"x-github-sso": next((page.sso for page in pages if page.sso), "")}

    def _fetch_pages(self, url: str, shape: type[T], spread: Spread | None) -> list[Page[list[T]]]:
        def fetch(address: str) -> Page[Any]:
            return self._fetch_page(address, list[shape], JSON)  # type: ignore[valid-type]

        pages = {url: (page := fetch(url))}
        ahead = addresses_between(page.next_url, page.last_url) if spread else []
        prefetched = dict(zip(ahead, spread(fetch, ahead), strict=True)) if spread else {}
        # The `next` links still decide which pages count, regardless of what was prefetched.
        while address := page.next_url:
            if address in pages or len(pages) >= MAX_PAGES:
                raise Unavailable("GitHub kept returning more pages. Try again shortly.")
            page = pages[address] = prefetched.get(address) or fetch(address)
        return list(pages.values())

    def write(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> None:
        """Send a write, without retries: after a lost response, it may already have worked."""
        # Decode the body even though it is unused, so that a proxy's page is not taken for success.
        with self.actions.name_request(method, path):
            self._decode(self._send(method, self.host.rest + path, body), object)

    def write_for(self, shape: type[T], method: str, path: str, body: Mapping[str, Any]) -> T:
        """Send a write, without retries, and return the response decoded as `shape`."""
        with self.actions.name_request(method, path):
            return self._decode(self._send(method, self.host.rest + path, body), shape)

    def query(
        self, document: str, shape: type[T], *, retry: bool = True, **variables: Any
    ) -> tuple[T, list[QueryError]]:
        """Run a GraphQL document, and return its data and any errors that affect only part."""
        send = self._read if retry else self._send
        body = {"query": document, "variables": variables}

        def run() -> tuple[T, list[QueryError]]:
            response = send("POST", self.host.graphql, body)
            reply = self._decode(response, QueryReply[shape])  # type: ignore[valid-type]
            return reply.usable_data(response.headers), reply.errors

        with self.actions.name_query(document, variables):
            return self._retry_on_rate_limit(run)

    def _retry_on_rate_limit(self, call: Callable[[], T]) -> T:
        waits = 0
        while True:
            try:
                return call()
            except RateLimited as limit:
                if isinstance(limit, ReserveKept) or not self.pacer.sits_out(limit, waits):
                    raise
            waits += 1

    def _fetch_page(self, url: str, shape: Any, accept: str, *, patient: bool = True) -> Page[Any]:
        key = f"{url} {accept} {shape} {SHAPES_VERSION}"
        known = self.remembered.get(key, shape)
        headers = {"Accept": accept} | ({"If-None-Match": known.etag} if known else {})
        if patient:
            response = self._retry_on_rate_limit(lambda: self._read("GET", url, None, headers))
        else:
            response = self._send("GET", url, None, headers, timeout=SHORT_TIMEOUT)
        next_url = response.links.get("next", {}).get("url")
        last_url = response.links.get("last", {}).get("url")
        sso = response.headers.get("x-github-sso", "")
        if known and response.status_code == 304:
            next_url = next_url or known.next_url or page_after_full_one(url, known.value)
            page = Page(
                known.value, known.etag, next_url, sso or known.sso, last_url or known.last_url
            )
        else:
            etag = response.headers.get("etag", "")
            page = Page(self._decode(response, shape), etag, next_url, sso, last_url)
        if next_url and not self.host.serves(next_url):
            raise self._build_foreign_url_error()
        if page.etag and page != known:
            self.remembered.put(key, page)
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
        used = self._token
        try:
            return self._exchange(method, url, body, headers, timeout)
        except BadCredentials:  # Nothing was applied, so even a write is safe to send again.
            renewed = self._renew(used) if self._renew else None
            if renewed is None:
                raise
        self._token = renewed
        return self._exchange(method, url, body, headers, timeout)

    def _exchange(
        self,
        method: str,
        url: str,
        body: Mapping[str, Any] | None,
        headers: Mapping[str, str] | None,
        timeout: tuple[float, float] | None,
    ) -> requests.Response:
        for _ in range(MAX_REDIRECTS + 1):
            if watcher := _watcher.get():
                watcher()
            response = self._request(method, url, body, headers or {}, timeout)
            status = response.status_code
            if status < 300 or (status == 304 and "If-None-Match" in (headers or {})):
                return response
            # A 303 means that the write was handled, so following it could apply the write twice.
            if not response.is_redirect or (status == 303 and method != "GET"):
                raise replies.error_for(status, response.headers, self._redact_body(response))
            url = urljoin(url, response.headers["location"])
            if not self.host.serves(url):
                raise self._build_foreign_url_error()
        raise Unavailable("GitHub kept redirecting the request. Try again shortly.")

    def _request(
        self,
        method: str,
        url: str,
        body: Mapping[str, Any] | None,
        headers: Mapping[str, str],
        timeout: tuple[float, float] | None,
    ) -> requests.Response:
        api = GRAPHQL if url == self.host.graphql else REST
        is_query = api == GRAPHQL and not (body or {})["query"].lstrip().startswith("mutation")
        write = method != "GET" and not is_query
        resource = costs.predict_resource(self.host, url)
        cost = costs.estimate_points(body["query"], body["variables"]) if body and is_query else 1
        conditional = "If-None-Match" in headers
        with self.pacer.turn(
            api, write=write, conditional=conditional, resource=resource, cost=cost
        ) as started:
            try:
                # Redirects are followed by hand: requests would turn a redirected write into a GET.
                response = self._session.request(
                    method,
                    url,
                    json=body,
                    headers={"Accept": JSON, **headers},
                    timeout=timeout or TIMEOUT,
                    allow_redirects=False,
                    **self.host.request_options(),
                )
            # requests also raises these for a bad CA file or Location header.
            except (OSError, ValueError) as error:
                raise self._build_connection_error(error) from None
            self._record_cost(resource, response, started)
        self.server_version = response.headers.get("x-github-enterprise-version", "")
        return response

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        # The HTTP library would refuse such a header with an error that quotes it.
        if not re.fullmatch(r"[!-~]+", self._token):
            raise BadCredentials("That is not a GitHub token. Copy it again, with nothing else.")
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _redact_body(self, response: requests.Response) -> bytes:
        """Return the response body with the token redacted.

        Error text is shown and stored, and a gateway may quote the request in it.
        """
        if len(self._token) < SHORTEST_TOKEN:
            return response.content
        return response.content.replace(self._token.encode(), b"[token]")

    def _decode(self, response: requests.Response, shape: type[T]) -> T:
        try:
            return msgspec.json.decode(self._redact_body(response) or b"null", type=shape)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise Unavailable(
                "GitHub's response could not be understood. A proxy may have changed it. "
                "Try again shortly.",
                str(error),
            ) from None

    def _record_cost(self, expected: str, response: requests.Response, started: float) -> None:
        resource = self.pacer.record_limit(expected, response.headers, started)
        if resource == CORE:
            self.allowance = replies.allowance(response.headers) or self.allowance
        with self._lock:
            self.charged_calls[REST if resource == CORE else resource] += (
                response.status_code != 304
            )

    def _build_connection_error(self, error: Exception) -> Unavailable:
        name = self.host.name
        if isinstance(error, requests.exceptions.SSLError) or "CA certificate" in str(error):
            return Unavailable(
                f"The certificate of {name} could not be verified. "
                "Whoever runs teamsui can set its CA certificate in TEAMSUI_CA_BUNDLE."
            )
        if isinstance(error, requests.Timeout):
            slow = Unavailable(f"GitHub ({name}) took too long to answer. Try again shortly.")
            slow.timed_out = isinstance(error, requests.ReadTimeout)
            return slow
        return Unavailable(
            f"GitHub ({name}) could not be reached. Check the network and try again."
        )

    def _build_foreign_url_error(self) -> Unavailable:
        return Unavailable(
            f"GitHub pointed to an address outside {self.host.rest}, and your token was not sent "
            "there. Whoever runs teamsui should check TEAMSUI_GITHUB_URL."
        )
