"""Numbered pages: the addresses that the Link header leaves out, and lists that shift."""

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
    """Both ends included. All are made from the first, which has been checked."""
    first, last = (_PAGE_NUMBER.search(url or "") for url in (first_url, last_url))
    if not (first and last) or int(last[0]) > MAX_PAGES:
        return []
    numbers = range(int(first[0]), int(last[0]) + 1)
    return [_PAGE_NUMBER.sub(str(number), first.string) for number in numbers]


def page_after_full_one(url: str, items: object) -> str | None:
    """An ETag covers the body alone, so an unchanged full page may have gained a successor."""
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    if not isinstance(items, list) or len(items) < int(query.get("per_page", PAGE_SIZE)):
        return None
    query["page"] = str(int(query.get("page", "1")) + 1)
    return parts._replace(query=urlencode(query)).geturl()


def steadied(first: list[T], read_again: Callable[[], list[T]]) -> list[T]:
    """When an item goes between two calls, another slips from the later page to the earlier.

    So a list is read until it comes out the same twice. If it never does, all that was seen counts.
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
