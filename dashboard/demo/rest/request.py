"""A REST call, with its path parameters resolved to objects that the caller can see."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

from ..messages import REST_PREFIX, ApiError, Call, Json, Reply, invalid, not_found
from ..viewer import SimViewer
from ..world import SimRepo, SimTeam, User
from .payloads import Payloads

T = TypeVar("T")

DEFAULT_PAGE_SIZE = 30


class RestRequest:
    def __init__(self, viewer: SimViewer, call: Call, params: dict[str, str]) -> None:
        self.viewer = viewer
        self.call = call
        self.params = params
        self.site = viewer.site
        self.world = viewer.world
        self.access = viewer.access
        self.quirks = viewer.site.quirks
        self.show = Payloads(viewer)
        call.reached.add(self.world.id)

    @cached_property
    def team(self) -> SimTeam:
        """The team that the URL names. Raises 404 if the caller cannot see it."""
        if "slug" in self.params:
            slug = self.params["slug"].lower()
            team = next((t for t in self.world.teams.values() if t.slug == slug), None)
        else:
            team = self.world.teams.get(int(self.params["team_id"]))
        if team is None or not self.viewer.sees_team(team):
            raise not_found()
        if team.pending_404s:
            team.pending_404s -= 1
            raise not_found()
        self.call.reached.add(team.id)
        return team

    @cached_property
    def repo(self) -> SimRepo:
        """The repository that the URL names. Raises 404 if the caller cannot see it."""
        try:
            if "repo_id" in self.params:
                repo = self.world.repos[int(self.params["repo_id"])]
            elif self.is_org(self.params["owner"]):
                repo = self.world.repo(self.params["repo"])
            else:
                raise not_found()
        except KeyError:
            raise not_found() from None
        if not self.viewer.sees_repo(repo):
            raise not_found()
        self.call.reached.add(repo.id)
        return repo

    @cached_property
    def user(self) -> User:
        """The user that the URL names. Raises 404 if there is none."""
        try:
            if "account_id" in self.params:
                user = self.world.users[int(self.params["account_id"])]
            else:
                user = self.world.user(self.params["login"])
        except KeyError:
            raise not_found() from None
        self.call.reached.add(user.id)
        return user

    @property
    def is_legacy(self) -> bool:
        """Whether the call uses GitHub's deprecated `/teams/ID` URLs."""
        return self.call.path.startswith("/teams/")

    @property
    def adds_without_inviting(self) -> bool:
        """Whether this GitHub adds people at once, instead of sending an invitation."""
        return self.site.ghes or self.world.managed_users

    @property
    def body(self) -> Json:
        if not isinstance(self.call.body, dict | None):
            raise ApiError(400, "Body should be a JSON object")
        return self.call.body or {}

    def note(self, action: str, **names: str) -> None:
        """Add an entry to the audit log, with the caller as its actor."""
        self.world.note(action, self.viewer.user.login, seconds_ago=0, **names)

    def is_org(self, login: str) -> bool:
        return login.lower() == self.world.login.lower()

    def field(self, name: str, kind: type[T], default: T) -> T:
        """Return a field of the JSON body, or raise 422 if it is not of type `kind`."""
        value = self.body.get(name, default)
        if type(value) is not kind:
            raise ApiError(422, f"Invalid request.\n\nFor 'properties/{name}', wrong type.")
        return value

    def choice(self, name: str, choices: Collection[str], default: str) -> str:
        """Return a field of the JSON body, or raise 422 if it is not one of `choices`."""
        if (value := self.field(name, str, default)) not in choices:
            raise invalid(name)
        return value

    def option(self, name: str, choices: Sequence[str]) -> str:
        """Return a query parameter, which must be one of `choices`. The first is the default."""
        if (value := self.call.query.get(name, choices[0])) not in choices:
            raise invalid(name)
        return value

    def page(self, items: Sequence[T], render: Callable[[T], Any]) -> Reply:
        """Return the requested page of a list, with a Link header for the other pages."""
        size = min(self._get_query_number("per_page", DEFAULT_PAGE_SIZE), self.quirks.max_page_size)
        number = self._get_query_number("page", 1)
        last = max(1, math.ceil(len(items) / size))
        pages: dict[str, int] = {}
        if number > 1:
            pages |= {"prev": number - 1, "first": 1}
        if number < last:
            pages |= {"next": number + 1, "last": last}
        link = ", ".join(f'<{self._build_page_url(n)}>; rel="{rel}"' for rel, n in pages.items())
        body = [render(item) for item in items[(number - 1) * size : number * size]]
        return Reply(body=body, headers={"Link": link} if link else {})

    def _get_query_number(self, name: str, default: int) -> int:
        """Return a positive integer from the query string, or else the default."""
        text = self.call.query.get(name, "")
        return (int(text) if text.isdecimal() else 0) or default

    def _build_page_url(self, number: int) -> str:
        """Return a page's URL. Like GitHub's, it uses ids even if the request used names."""
        parts = self.call.path.split("/")[1:]
        if "slug" in self.params:
            parts[:4] = ["organizations", str(self.world.id), "team", str(self.team.id)]
        elif parts[0] == "orgs":
            parts[:2] = ["organizations", str(self.world.id)]
        elif parts[0] == "repos":
            parts[:3] = ["repositories", str(self.repo.id)]
        query = urlencode({**self.call.query, "page": number})
        return f"{self.site.url}{REST_PREFIX}/{quote('/'.join(parts))}?{query}"
