"""Formats counts, lists, times and summaries as English text."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from msgspec import Struct

_DISPLAY_LABELS = {"Privacy": "Visibility", "Standing": "Role in the organization"}
_IRREGULAR_PLURALS = {"person": "people", "repository": "repositories"}
_IRREGULAR_PASTS = {
    "Give": "Gave",
    "Make": "Made",
    "Copy": "Copied",
    "Split": "Split",
    "Cancel": "Canceled",
}


class Difference(Struct, frozen=True):
    """One field that an edit changes, with its values before and after."""

    label: str
    before: str
    after: str

    @property
    def display_label(self) -> str:
        """The field's name as pages show it. Exports use `label`, which has older wording."""
        return _DISPLAY_LABELS.get(self.label, self.label)


class Description(Struct, frozen=True):
    """An edit's summary and changed fields.

    It is stored as text, so the log stays readable after a team or repository is deleted.
    """

    summary: str
    differences: tuple[Difference, ...] = ()


def counted(count: int, noun: str) -> str:
    """Format a count with its noun, such as "1 team" or "3 repositories"."""
    return f"{count:,} {noun if count == 1 else _IRREGULAR_PLURALS.get(noun, noun + 's')}"


def join_names(names: Sequence[str], most: int = 3) -> str:
    """Join names as "a, b and c", or as "a, b and 5 others" if there are more than `most`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def join_with_or(names: Sequence[str]) -> str:
    """Join names as "a, b or c"."""
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def name_or_count_repos(names: Sequence[str]) -> str:
    """Join up to three repository names, or else count them, as in "4 repositories"."""
    return join_names(names) if len(names) <= 3 else counted(len(names), "repository")


def shorten_notes(notes: Sequence[str], most: int) -> list[str]:
    """Return the first `most` notes, followed by "And 3 more." if any were left out."""
    return [*notes[:most], f"And {len(notes) - most:,} more."] if notes[most:] else list(notes)


def format_duration(length: timedelta) -> str:
    """Format a length of time, such as "an hour" or "3 days"."""
    hours = round(length / timedelta(hours=1))
    short = {1: "an hour", 24: "a day", 7 * 24: "a week"}
    return short.get(hours) or (f"{hours} hours" if hours % 24 else f"{hours // 24} days")


def format_utc(moment: datetime) -> str:
    """Format a UTC time, such as "5 Mar 2026, 14:30 UTC"."""
    return f"{moment.day} {moment:%b %Y, %H:%M} UTC"


def parse_utc(text: str) -> datetime | None:
    """Parse a time such as "5 Mar 2026, 14:30 UTC", or return None."""
    if not text.endswith("UTC"):
        return None
    try:
        return datetime.strptime(text, "%d %b %Y, %H:%M UTC").replace(tzinfo=UTC)
    except ValueError:
        return None


def to_past_tense(summary: str) -> str:
    """Put an imperative summary in the past tense: "Add ann" becomes "Added ann."."""
    verb, _, rest = summary.partition(" ")
    return f"{_IRREGULAR_PASTS.get(verb, verb.removesuffix('e') + 'ed')} {rest}."
