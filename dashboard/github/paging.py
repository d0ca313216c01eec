"""Works out the addresses of a list's pages where the Link header does not give them."""

import re
from urllib.parse import parse_qsl, urlencode, urlsplit

PAGE_SIZE = 100
MAX_PAGES = 2000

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
    if not isinstance(items, list) or len(items) < PAGE_SIZE:
        return None
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    query["page"] = str(int(query.get("page", "1")) + 1)
    return parts._replace(query=urlencode(query)).geturl()
