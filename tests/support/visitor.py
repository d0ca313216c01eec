"""A signed-in person who uses the dashboard through Django's test client."""

import re
from functools import cached_property

from bs4 import BeautifulSoup
from django.test import Client


class Page:
    def __init__(self, response):
        self.response = response
        self.status = response.status_code
        self.html = response.content.decode()
        chain = getattr(response, "redirect_chain", None)
        self.url = chain[-1][0] if chain else response.request["PATH_INFO"]

    @cached_property
    def soup(self):
        # The icons are a third of a small page, and no test reads them.
        return BeautifulSoup(re.sub("<symbol .*</symbol>", "", self.html), "html.parser")

    def __contains__(self, words):
        return words in self.text("body" if self.soup.body else None)

    def __repr__(self):
        return f"<{self.status} {self.url}: {self.text('#pane, #toasts') or self.text()}>"

    def one(self, selector):
        found = self.soup.select_one(selector)
        assert found is not None, f"No {selector} in {self}"
        return found

    def has(self, selector):
        return self.soup.select_one(selector) is not None

    def texts(self, selector=None):
        found = self.soup.select(selector) if selector else [self.soup]
        return [" ".join(element.get_text(" ").split()) for element in found]

    def text(self, selector=None):
        return " ".join(self.texts(selector))

    def values(self, selector, attribute="value"):
        return [element[attribute] for element in self.soup.select(selector)]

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
