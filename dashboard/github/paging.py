"""Pagination helpers: building page URLs, and handling lists that change while being fetched."""

import re
from collections.abc import Callable, Hashable
from typing import TypeVar
from urllib.parse import parse_qsl, urlencode, urlsplit

T = TypeVar("T")

PAGE_SIZE = 100
# Tried in turn when a page times out.
SMALLER_PAGE_SIZES = (50, 25, 10)
MAX_PAGES = 2000
MOST_REREADS = 3

_PAGE_NUMBER = re.compile(r"(?<=[?&]page=)[0-9]{1,9}(?=&|$)")


def addresses_between(first_url: str | None, last_url: str | None) -> list[str]:
    """Return the URLs of all pages from the first to the last, inclusive.

    They are all built from the first URL, whose host has already been checked.
    """
    first, last = (_PAGE_NUMBER.search(url or "") for url in (first_url, last_url))
    if not (first and last) or int(last[0]) > MAX_PAGES:
        return []
    numbers = range(int(first[0]), int(last[0]) + 1)
    return [_PAGE_NUMBER.sub(str(number), first.string) for number in numbers]


def page_after_full_one(url: str, items: object) -> str | None:
    """Return the next page's URL if this page is full, or else None.

    An ETag covers only the body, so a full page can be unchanged even though a new page follows.
    """
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    if not isinstance(items, list) or len(items) < int(query.get("per_page", PAGE_SIZE)):
        return None
    query["page"] = str(int(query.get("page", "1")) + 1)
    return parts._replace(query=urlencode(query)).geturl()


def steadied(first: list[T], read_again: Callable[[], list[T]]) -> list[T]:
    """Fetch a list again until two passes match, and return it.

    If an item is deleted between two calls, another moves to the earlier page and is missed. If no
    two passes match, return every item that was seen.
    """
    latest = {_identity(item): item for item in first}
    every = dict(latest)
    for _ in range(MOST_REREADS):
        previous, latest = latest, {_identity(item): item for item in read_again()}
        if latest.keys() == previous.keys():
            return list(latest.values())
        every |= latest
    return list(every.values())


def _identity(item: object) -> Hashable:
    return getattr(item, "id", None) or repr(item)
