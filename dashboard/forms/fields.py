"""Shared form fields, and lookups that turn submitted names into objects."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, TypeVar

from django import forms
from django.http import QueryDict
from django.utils import timezone
from msgspec.structs import replace

from dashboard.forms.lookups import (
    PinnedName,
    find_invitee,
    find_person,
    find_repo,
    find_team,
    pin_names,
)
from dashboard.org.access import permissions
from dashboard.org.browsing import search
from dashboard.org.edits import Edit, Timed
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import NO_ROLE, Role, built_in_role
from dashboard.org.usernames import NotAPerson, explain_non_person

T = TypeVar("T")
FindUser = Callable[[str], Person | None]

MAX_NON_MEMBERS = 20
MAX_NAMES = 1000
MAX_REASON_LENGTH = 500
EXPIRY_CHOICES = [
    ("", "No expiration"),
    ("1h", "For an hour"),
    ("8h", "For 8 hours"),
    ("1d", "For a day"),
    ("7d", "For a week"),
    ("30d", "For 30 days"),
    ("until", "Until…"),
]
MAX_DURATION = timedelta(days=366)


def split_names(text: str) -> list[str]:
    """Split pasted text into names, at whitespace, commas and semicolons."""
    return [name for name in re.split(r"[\s,;]+", text) if name]


def get_checked_names(data: Mapping[str, Any], field: str) -> list[str]:
    """Return the names checked in a picker, each tied to the ID that the page showed for it."""
    values = data.getlist(field) if isinstance(data, QueryDict) else data.get(field, [])
    return pin_names(split_names(" ".join(values)), data, field)


class _PickerWidget(forms.Widget):
    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> list[str]:
        """Return the checked names, or else the search box's text, as sent without JavaScript."""
        return get_checked_names(data, name) or split_names(data.get(f"{name}_text", ""))


class NamesField(forms.Field):
    """A list of names, checked in a picker or pasted into its search box."""

    widget = _PickerWidget

    def __init__(self, *, most: int = MAX_NAMES, **options: Any) -> None:
        super().__init__(**options)
        self._most = most

    def validate(self, value: list[str]) -> None:
        super().validate(value)
        check_count(value, self._most)


def check_count(items: Sized, most: int = MAX_NAMES) -> None:
    """Raise a validation error if the list is too long. Call this before looking up its items."""
    if len(items) > most:
        raise forms.ValidationError(
            f"You chose {len(items):,}, and the limit is {most:,} at a time. Nothing was changed. "
            "Choose fewer."
        )


def describe_unknown_name(name: str, what: str, known: Iterable[str]) -> str:
    """Return the error message for a name that was not found, suggesting a similar one."""
    near = search.find_closest_name(name, known)
    hint = f"Did you mean {near}?" if near else "If it is new, refresh first."
    return f"There is no {what} named {name} that you can see. {hint}"


def explain_disabled_matches(matches: Sequence[T], refusal: Callable[[T], str]) -> str:
    """If the user may choose none of these search results, return why not the first, or ""."""
    return refusal(matches[0]) if matches and all(map(refusal, matches)) else ""


def resolve_names(
    names: Iterable[str], find: Callable[[str], T | None], explain_missing: Callable[[str], str]
) -> list[T]:
    """Look up each name, dropping duplicates. Raise a validation error for an unknown one."""
    found: list[T] = []
    for name in names:
        item = find(name)
        if item is None:
            text = name.gone if isinstance(name, PinnedName) else explain_missing(name)
            raise forms.ValidationError(text)
        if item not in found:
            found.append(item)
    return found


def resolve_repos(org: Org, names: Iterable[str]) -> list[Repo]:
    """Look up repositories by name. Raise a validation error for an unknown one."""

    def explain_missing(name: str) -> str:
        matches = search.get_repo_index(org).find_matches(name)
        disabled_reason = explain_disabled_matches(matches, partial(permissions.cannot_grant, org))
        known = (repo.name for repo in org.repos.values())
        return disabled_reason or describe_unknown_name(name, "repository", known)

    return resolve_names(names, partial(find_repo, org), explain_missing)


def resolve_teams(org: Org, names: list[str]) -> list[Team]:
    """Look up teams by slug, name or ID. Raise a validation error for an unknown one."""
    typed = not any(isinstance(name, PinnedName) for name in names)
    if typed and len(names) > 1 and (typed_in_full := org.team_by_name(" ".join(names))):
        return [typed_in_full]
    known = (team.slug for team in org.teams.values())
    return resolve_names(
        names, partial(find_team, org), lambda name: describe_unknown_name(name, "team", known)
    )


def resolve_members(org: Org, logins: Iterable[str]) -> list[Person]:
    """Look up organization members by username. Raise a validation error for anyone else."""

    def find(login: str) -> Person | None:
        person = find_person(org, login)
        return person if person and not person.outside else None

    def explain_missing(login: str) -> str:
        known = (person.login for person in org.people.values() if not person.outside)
        not_a_person = explain_non_person(login, org_login=org.login)
        return not_a_person or describe_unknown_name(login, "member", known)

    return resolve_names(logins, find, explain_missing)


def resolve_people(org: Org, logins: Sequence[str], find_user: FindUser) -> list[Person]:
    """Look up any GitHub users by username. Each one not already known costs an API call."""

    def find(login: str) -> Person | None:
        person = find_person(org, login) or find_invitee(org, login)
        if person or isinstance(login, PinnedName) or explain_non_person(login):
            return person
        try:
            return find_user(login.removeprefix("@"))
        except NotAPerson as error:
            raise forms.ValidationError(str(error)) from None

    def explain_missing(login: str) -> str:
        unknown = f"GitHub has no user named {login.lstrip('@')}. Check the spelling."
        return explain_non_person(login) or unknown

    if sum(not find_person(org, login) for login in logins) > MAX_NON_MEMBERS:
        raise forms.ValidationError(
            f"More than {MAX_NON_MEMBERS} of these are not in {org.login}. "
            "Check the list, or invite them in smaller groups."
        )
    return resolve_names(logins, find, explain_missing)


def require_one(found: Sequence[T], what: str) -> T:
    """Return the single item, or raise a validation error if there is not exactly one."""
    if len(found) != 1:
        raise forms.ValidationError(f"Choose one {what}.")
    return found[0]


def resolve_role_name(org: Org, name: str) -> Role | None:
    """Return the role with this name, or None for "none". Raise a validation error if unknown."""
    if name == NO_ROLE:
        return None
    role = org.assignable_roles.get(name) or built_in_role(name)
    if role is None:
        raise forms.ValidationError(f"Choose a role: {', '.join(org.assignable_roles)}.")
    return role


class OrgForm(forms.Form):
    """A form that looks up the names in its `team` and `repo` fields, if it has those."""

    def __init__(self, org: Org, data: QueryDict | None, **options: Any) -> None:
        super().__init__(data, **options)
        self.org = org

    def clean_team(self) -> list[Team]:
        return resolve_teams(self.org, self.cleaned_data["team"])

    def clean_repo(self) -> list[Repo]:
        return resolve_repos(self.org, self.cleaned_data["repo"])


class ReasonField(forms.CharField):
    def __init__(self) -> None:
        too_long = f"That is over {MAX_REASON_LENGTH} characters. Shorten the reason."
        super().__init__(
            required=False, max_length=MAX_REASON_LENGTH, error_messages={"max_length": too_long}
        )

    def to_python(self, value: Any) -> str:
        """Collapse the text to one line, without characters that could reorder or hide text."""
        text = super().to_python(value) or ""
        shown = (c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
        return " ".join("".join(shown).split())


class ReasonForm(forms.Form):
    reason = ReasonField()


def parse_duration(text: str) -> timedelta | None:
    """Parse a duration such as "8h" or "30d". Return None if it is invalid or over a year."""
    found = re.fullmatch(r"([1-9]\d{0,3})([hd])", text, re.ASCII)
    length = timedelta(hours=int(found[1]) * (24 if found[2] == "d" else 1)) if found else None
    return length if length and length <= MAX_DURATION else None


class ExpiryForm(forms.Form):
    lasts = forms.CharField(required=False)
    until = forms.DateTimeField(required=False)
    # Minutes that the browser is behind UTC at `until`. Without JavaScript, UTC is assumed.
    utc_offset = forms.IntegerField(required=False, min_value=-1440, max_value=1440)

    def clean_lasts(self) -> str:
        lasts: str = self.cleaned_data["lasts"]
        if lasts not in ("", "until") and parse_duration(lasts) is None:
            raise forms.ValidationError("Choose an expiration from the list.")
        return lasts

    def clean_utc_offset(self) -> None:
        """Set `ends_at` and `length` in `cleaned_data`, from the chosen duration or local time."""
        data = self.cleaned_data
        lasts = data.get("lasts") if "lasts" in self.data else "until" * bool(data.get("until"))
        data["ends_at"], data["length"] = None, parse_duration(lasts or "")
        if data["length"]:
            data["ends_at"] = timezone.now().replace(microsecond=0) + data["length"]
        elif lasts:
            data["ends_at"] = _validate_expiry(
                data.get("until"), timedelta(minutes=data["utc_offset"] or 0)
            )

    def with_expiry(self, edits: Iterable[Timed]) -> list[Edit]:
        """Return the edits with the chosen expiry set on each one that gives access."""
        until = self.cleaned_data["ends_at"]
        return [replace(edit, until=until) if edit.after else edit for edit in edits]


def _validate_expiry(local: datetime | None, offset: timedelta) -> datetime:
    """Convert a local time to UTC. Raise a validation error unless it is in the next year."""
    now = timezone.now()
    if local is None or not now - offset < local <= now - offset + MAX_DURATION:
        raise forms.ValidationError("Choose an expiration in the future, within a year.")
    return (local + offset).astimezone(UTC)
