"""Parses list and export filters from a query string."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from django import forms

from dashboard.forms.lookups import find_team
from dashboard.org.browsing.filters import Filters
from dashboard.org.history.entries import SOURCE_GITHUB, SOURCE_TEAMSUI
from dashboard.org.history.filtering import ActivityFilters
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


TIME_FORMAT_HINT = (
    "Give a date or a time, such as 2026-03-31 or 2026-03-31T14:30. The default zone is UTC."
)
_TIME_PATTERN = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII
)
_INSTANT = timedelta(microseconds=1)


class BadFilter(Exception):
    """Raised when a date, time or source in a filter is invalid."""


def parse_time_range(text: str) -> tuple[datetime, datetime]:
    """Parse a date or time into the start and exclusive end of that day, minute or second."""
    # In a URL, the "+" of a UTC offset is decoded as a space.
    text = re.sub(r"(?<=:\d\d) (?=\d\d(:?\d\d)?$)|(?<=\.\d{6}) ", "+", text.strip().upper())
    try:
        if not (found := _TIME_PATTERN.fullmatch(text)):
            raise ValueError
        start = datetime.fromisoformat(text)
        start = start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
        units = (timedelta(days=1), timedelta(minutes=1), timedelta(seconds=1), _INSTANT)
        return start, start + units[sum(bool(part) for part in found.groups()[:3])]
    except (ValueError, OverflowError):
        raise BadFilter(f"“{text[:40]}” is not a valid date or time. {TIME_FORMAT_HINT}") from None


def parse_point_in_time(text: str) -> datetime:
    """Parse a date or time into its last instant, so that a date includes the whole day."""
    return parse_time_range(text)[1] - _INSTANT


class ActivityFilterForm(forms.Form):
    login = forms.CharField(required=False)
    team = forms.CharField(required=False)
    repo = forms.CharField(required=False)
    source = forms.ChoiceField(
        required=False,
        choices=[(SOURCE_TEAMSUI, SOURCE_TEAMSUI), (SOURCE_GITHUB, SOURCE_GITHUB)],
        error_messages={
            "invalid_choice": f"The source must be {SOURCE_TEAMSUI} or {SOURCE_GITHUB}."
        },
    )

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.fields |= {name: forms.CharField(required=False) for name in ("from", "to", "at")}

    def wanted(self) -> ActivityFilters:
        """Return the parsed filters, or raise an error if any is invalid.

        Ignoring an invalid filter would show or export more than was requested.
        """
        if not self.is_valid():
            raise BadFilter(" ".join(str(e) for errors in self.errors.values() for e in errors))
        data = self.cleaned_data
        start = parse_time_range(data["from"])[0] if data["from"] else None
        end = parse_time_range(last)[1] if (last := data["to"] or data["at"]) else None
        if start and end and end <= start:
            raise BadFilter("The period ends before it starts. Swap the two dates.")
        return ActivityFilters(
            start, end, data["login"], data["team"], data["repo"], data["source"]
        )
