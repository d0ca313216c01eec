"""Extracts names from the URLs of repositories, teams and profiles."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from dashboard.exchange.problems import UnknownName

_FORMS = (
    re.compile(r"(?:https?|ssh|git|git\+ssh|git\+https)://(?:[^/@]*@)?([^/:]+)(?::\d+)?(/.*)?"),
    re.compile(r"[\w.-]+@([\w.-]+):(.+)"),  # git@github.com:acme/api.git
    re.compile(r"((?:[\w-]+\.)+\w+)(?::\d+)?(/.+)"),  # github.com/acme/api
)
# Anything after a repository or team name is a subpage, and is ignored.
_PATHS = {
    "repository": [r"(?!orgs/)(?P<owner>[^/]+)/(?P<name>[^/]+?)(?:\.git)?(?:/.*)?"],
    "team": [r"orgs/(?P<owner>[^/]+)/teams/(?P<name>[^/]+)(?:/.*)?"],
    "member": [r"(?P<name>[^/]+)", r"orgs/(?P<owner>[^/]+)/people/(?P<name>[^/]+)"],
}
_PATHS["person"] = _PATHS["member"]


def find_owner(text: str) -> str:
    """Return the owner's name in a URL on any host, or "" if the text is not a URL."""
    address = _match_address(text)
    path = re.split(r"[?#]", address[2] or "")[0] if address else ""
    return path.strip("/").removeprefix("orgs/").partition("/")[0]


def _match_address(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text.lower()) for form in _FORMS)), None)


class UrlParser:
    """Parses the GitHub URLs of one organization."""

    def __init__(self, org_login: str, hosts: Sequence[str]) -> None:
        self.org_login, self._hosts = org_login, hosts

    def extract_name(self, text: str, what: str) -> str | None:
        """Return the team, repository or person name in a URL, or None if it is not a URL.

        Raises UnknownName if it is for another host, organization or kind of page.
        """
        address = _match_address(text)
        if address is None:
            return None
        shown = re.sub(r"//[^/]*@", "//", text)[:200]  # A clone address can hold a token.
        if not {address[1], re.sub(r"^(www|ssh)\.", "", address[1])} & set(self._hosts):
            raise UnknownName(
                f"{shown} is not on {self._hosts[0]}. Give the {what}'s name, or remove it."
            )
        path = unquote(re.split(r"[?#]", address[2] or "")[0]).strip("/")
        found = next(filter(None, (re.fullmatch(form, path) for form in _PATHS[what])), None)
        if found is None or ".." in path.split("/"):
            raise UnknownName(f"{shown} is not the address of a {what}. Give its name instead.")
        owner = found.groupdict().get("owner", self.org_login.lower())
        if owner != self.org_login.lower():
            raise UnknownName(
                f"{shown} belongs to {owner[:100]}, not {self.org_login}. Correct it, or remove it."
            )
        return found["name"]
