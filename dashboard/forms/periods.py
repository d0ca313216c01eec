"""A past time, and the filters of the log and the timeline."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from django import forms

from dashboard.org.history.entries import HERE, ON_GITHUB
from dashboard.org.history.finding import Wanted

HOW = "Give a date or a time, such as 2026-03-31 or 2026-03-31T14:30. With no zone it is in UTC."
_SHAPE = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII
)
_INSTANT = timedelta(microseconds=1)


class BadFilter(Exception):
    pass


def span_of(text: str) -> tuple[datetime, datetime]:
    """The day, minute or second that is named: its first moment, and the first after it."""
    # An address turns the plus of a zone into a space.
    text = re.sub(r"(?<=:\d\d) (?=\d\d(:?\d\d)?$)|(?<=\.\d{6}) ", "+", text.strip().upper())
    try:
        if not (found := _SHAPE.fullmatch(text)):
            raise ValueError
        start = datetime.fromisoformat(text)
        start = start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
        units = (timedelta(days=1), timedelta(minutes=1), timedelta(seconds=1), _INSTANT)
        return start, start + units[sum(bool(part) for part in found.groups()[:3])]
    except (ValueError, OverflowError):
        raise BadFilter(f"“{text[:40]}” is not a time that can be read. {HOW}") from None


def moment_of(text: str) -> datetime:
    """A day means its end, so that it includes what happened on it."""
    return span_of(text)[1] - _INSTANT


class WantedForm(forms.Form):
    login = forms.CharField(required=False)
    team = forms.CharField(required=False)
    repo = forms.CharField(required=False)
    source = forms.ChoiceField(
        required=False,
        choices=[(HERE, HERE), (ON_GITHUB, ON_GITHUB)],
        error_messages={"invalid_choice": f"The source is {HERE} or {ON_GITHUB}."},
    )

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.fields |= {name: forms.CharField(required=False) for name in ("from", "to", "at")}

    def wanted(self) -> Wanted:
        """Raises BadFilter. Ignoring a filter would show or export more than was asked for."""
        if not self.is_valid():
            raise BadFilter(" ".join(str(e) for errors in self.errors.values() for e in errors))
        data = self.cleaned_data
        start = span_of(data["from"])[0] if data["from"] else None
        end = span_of(last)[1] if (last := data["to"] or data["at"]) else None
        if start and end and end <= start:
            raise BadFilter("The period ends before it starts. Swap the two dates.")
        return Wanted(start, end, data["login"], data["team"], data["repo"], data["source"])
