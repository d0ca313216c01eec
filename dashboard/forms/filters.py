"""Parses list and export filters from a query string."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from dashboard.forms.identity import find_team
from dashboard.org.browsing.filters import Filters
from dashboard.org.model import Org

T = TypeVar("T")


class UnknownFilter(Exception):
    """Raised when a filter names an unknown team, repository or person.

    Ignoring the filter would show or export more than was requested.
    """


def parse_filters(org: Org, params: Mapping[str, Any], *, name_means: str = "repo") -> Filters:
    """Parse a query string into filters.

    `name_means` says what the `name` parameter searches for: "repo", "team" or "person".
    """

    def text(key: str) -> str:
        return str(params.get(key, "")).strip()

    def named(key: str, find: Callable[[str], T | None]) -> T | None:
        found = find(text(key)) if text(key) else None
        if text(key) and found is None:
            raise UnknownFilter(
                f"The URL filters by {text(key)}, which is not in {org.login} or is hidden from "
                "you. It may have been renamed or deleted."
            )
        return found

    return Filters(
        subtree=named("under", lambda name: find_team(org, name)),
        team=named("team", lambda name: find_team(org, name)),
        team_query=text("name" if name_means == "team" else "q"),
        repo=named("repo", org.repo_by_name),
        repo_query=text("name") if name_means == "repo" else "",
        visibility=text("visibility"),
        archived=text("archived"),
        person=named("login", org.person_by_login),
        person_query=text("name") if name_means == "person" else "",
        standing=text("standing"),
        role=text("role"),
        source=text("source"),
    )
