"""A signed-in person who uses the dashboard through Django's test client."""

import re
from functools import cache, cached_property
from html import unescape

from bs4 import BeautifulSoup
from django.test import Client

# What is not a page's text: comments, elements that are never shown, and tags.
MARKUP = re.compile(
    r"""(?s)<!--.*?-->|<(script|style|template)\b.*?</\1>"""
    r"""|<[a-zA-Z/!?](?:[^>"']+|"[^"]*"|'[^']*')*+>"""
)


def _parse(html):
    # The icons are a third of a small page, and no test reads them.
    return BeautifulSoup(re.sub("<symbol .*</symbol>", "", html), "html.parser")


class Page:
    def __init__(self, response):
        self.response = response
        self._parse_part = cache(_parse)
        self.status = response.status_code
        self.html = response.content.decode()
        chain = getattr(response, "redirect_chain", None)
        self.url = chain[-1][0] if chain else response.request["PATH_INFO"]

    @cached_property
    def soup(self):
        return _parse(self.html)

    def __contains__(self, words):
        return words in self._body_text

    def __repr__(self):
        return f"<{self.status} {self.url}: {self.text('#pane, #toasts') or self.text()}>"

    def one(self, selector):
        found = self._parse_for(selector).select_one(selector)
        assert found is not None, f"No {selector} in {self}"
        return found

    def has(self, selector):
        return self._parse_for(selector).select_one(selector) is not None

    def texts(self, selector=None):
        found = self._parse_for(selector).select(selector) if selector else [self.soup]
        return [" ".join(element.get_text(" ").split()) for element in found]

    def text(self, selector=None):
        return " ".join(self.texts(selector))

    def values(self, selector, attribute="value"):
        return [element[attribute] for element in self._parse_for(selector).select(selector)]

    @cached_property
    def _body_text(self):
        body = self.html[max(self.html.find("<body"), 0) :]
        return " ".join(unescape(MARKUP.sub(" ", body)).split())

    def _parse_for(self, selector):
        """Parse only as much of the page as a selector needs, since parsing is slow.

        That is `main` or what follows it, if the selector's first class or id is nowhere else.
        """
        parts = re.fullmatch(r"(?s)(.*?)(<main .*</main>)(.*)", self.html)
        first = re.match(r"main |\w*[.#]([\w-]+)", selector)
        if not (parts and first) or "," in selector or "soup" in vars(self):
            return self.soup
        before, main, after = parts.groups()
        if not first[1]:
            return self._parse_part(main)
        name = re.compile(rf"""(?:class|id)=["']?[^"'>]*(?<![\w-]){first[1]}(?![\w-])""")
        if first[1] == "main" or name.search(before) or (name.search(main) and name.search(after)):
            return self.soup
        return self._parse_part(after if name.search(after) else main)

    @property
    def notice(self):
        return self.text(".toast p")

    @property
    def is_preview(self):
        return "Nothing has changed yet" in self


class Visitor:
    """Paths without a leading slash are relative to the organization."""

    def __init__(self, simulator, login, **token_options):
        self.client = Client()
        self.token = simulator.token(login, **token_options)
        self.base = f"/orgs/{simulator.world.login}/"
        response = self.client.post("/login/", {"token": self.token})
        assert response.status_code == 302, Page(response)

    def get(self, path, **options):
        return Page(self.client.get(self._url(path), follow=True, **options))

    def post(self, path, data=None, headers=None, **fields):
        data = {**(data or {}), **fields}
        return Page(self.client.post(self._url(path), data, follow=True, headers=headers))

    def submit(self, page, selector, headers=None, **changes):
        """Send a form as a browser without scripts would, with some fields changed."""
        form = page.one(selector)
        data = {}
        for field in form.select("input[name], select[name], textarea[name]"):
            if field.name == "select":
                chosen = field.select_one("[selected]") or field.select_one("option")
                data[field["name"]] = [chosen["value"]]
            elif field.name == "textarea":
                data[field["name"]] = [field.get_text().removeprefix("\n")]
            elif field.get("type") not in ("radio", "checkbox") or field.has_attr("checked"):
                data.setdefault(field["name"], []).append(field.get("value", ""))
        return self.post(form["action"], data | changes, headers)

    def apply(self, preview, **fields):
        assert preview.is_preview, preview
        return self.submit(preview, "main form[action*='/changes/']", **fields)

    def refresh(self):
        return self.post("refresh/")

    def _url(self, path):
        return path if path.startswith("/") else self.base + path
