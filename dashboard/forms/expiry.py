"""Form fields for the optional expiry of a role or a team membership."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from django import forms
from django.utils import timezone
from msgspec.structs import replace

from dashboard.org.edits import Edit, Timed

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
