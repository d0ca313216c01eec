"""The web and API URLs of a GitHub installation, and how to connect to them."""

import re
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote, urlsplit

from msgspec import Struct

_DEFAULT_PORTS = {"http": 80, "https": 443}
# A managed user's name ends in the enterprise's short code. Nobody else can choose an underscore.
_MANAGED_USERNAME = re.compile(r"[a-z0-9-]+_[a-z0-9]{3,8}", re.IGNORECASE)


class Host(Struct, frozen=True):
    web: str
    rest: str
    graphql: str
    ca_bundle: str = ""
    proxy: str = ""
    # Supported until March 2028. Nothing used here differs in the next version.
    api_version: str = "2022-11-28"

    @classmethod
    def from_url(cls, web_url: str) -> "Host":
        """Build a host from GitHub's web URL. Raise ValueError if it is invalid or unsafe."""
        parts = urlsplit(web_url.strip())
        name = (parts.hostname or "").removesuffix(".")
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.scheme not in _DEFAULT_PORTS or not name or extras:
            raise ValueError("give only GitHub's web address, such as https://github.example.com")
        if parts.scheme == "http" and not is_loopback(name):
            raise ValueError("use https, since plain http would expose tokens")
        if name in ("github.com", "www.github.com", "api.github.com"):
            return cls._with_api_subdomain("github.com")
        if name.endswith(".ghe.com"):
            return cls._with_api_subdomain(name.removeprefix("api."))
        netloc = parts.netloc.lower()
        if parts.port == _DEFAULT_PORTS[parts.scheme]:  # GitHub's own links leave it out.
            netloc = netloc.rpartition(":")[0]
        web = f"{parts.scheme}://{netloc}"
        return cls(web, f"{web}/api/v3", f"{web}/api/graphql")

    @classmethod
    def _with_api_subdomain(cls, name: str) -> "Host":
        return cls(f"https://{name}", f"https://api.{name}", f"https://api.{name}/graphql")

    @property
    def name(self) -> str:
        return urlsplit(self.web).netloc

    @property
    def may_be_enterprise_server(self) -> bool:
        return self.rest.endswith("/api/v3")

    def is_managed_user(self, username: str) -> bool | None:
        """Return whether an account on GitHub's cloud is an Enterprise Managed User.

        No API field says so. None means a name with an underscore but no short code, which a few
        old personal accounts have.
        """
        if self.name.endswith(".ghe.com") or _MANAGED_USERNAME.fullmatch(username):
            return True
        return None if "_" in username else False

    def request_options(self) -> dict[str, Any]:
        """Return the proxy and TLS options to pass with each request.

        If they were set on the session, environment variables would override them.
        """
        name = urlsplit(self.rest).hostname or ""
        proxies = {"https": self.proxy} if self.proxy else {}
        # Plain HTTP on loopback is safe only if no proxy forwards it to another machine.
        return {
            "proxies": {"no_proxy": name} if is_loopback(name) else proxies,
            "verify": self.ca_bundle or True,
        }

    def serves(self, url: str) -> bool:
        """Return whether a link or redirect stays inside this REST API."""
        # Reject "..", which the HTTP library or the server would resolve after this check.
        segments = re.split(r"[/\\;#]", unquote(url.partition("?")[0]))
        return url.startswith(f"{self.rest}/") and ".." not in segments


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return name == "localhost"
