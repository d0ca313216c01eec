"""Where a GitHub installation keeps its APIs."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from msgspec import Struct


class Host(Struct, frozen=True):
    web: str
    rest: str
    graphql: str

    @classmethod
    def from_url(cls, web_url: str) -> "Host":
        """Raises ValueError, with the fix, for an address that a token must not go to."""
        parts = urlsplit(web_url.strip())
        name = parts.hostname or ""
        extras = parts.path.strip("/") or parts.query or parts.fragment or parts.username
        if parts.scheme not in ("http", "https") or not name or extras:
            raise ValueError("give GitHub's web address alone, such as https://github.example.com")
        if parts.scheme == "http" and not is_loopback(name):
            raise ValueError("use https, since plain http would expose tokens")
        if name in ("github.com", "www.github.com", "api.github.com"):
            return cls._with_api_subdomain("github.com")
        if name.endswith(".ghe.com"):
            return cls._with_api_subdomain(name.removeprefix("api."))
        netloc = parts.netloc.lower()
        if (parts.scheme, parts.port) == ("https", 443):
            netloc = netloc.removesuffix(":443")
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

    def serves(self, url: str) -> bool:
        """Whether a link or redirect stays inside this REST API."""
        return url.startswith(f"{self.rest}/")


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return name == "localhost"
