"""Counts, lists, times and summaries in words."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from msgspec import Struct

_IRREGULAR_PLURALS = {"person": "people", "repository": "repositories"}
_IRREGULAR_PASTS = {
    "Give": "Gave",
    "Make": "Made",
    "Copy": "Copied",
    "Split": "Split",
    "Cancel": "Cancelled",
}


class Difference(Struct, frozen=True):
    label: str
    before: str
    after: str


class Description(Struct, frozen=True):
    """Kept as text in the log, where it outlives the team and the repository."""

    summary: str
    differences: tuple[Difference, ...] = ()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else _IRREGULAR_PLURALS.get(noun, noun + 's')}"


def listed(names: Sequence[str], most: int = 3) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def either(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(length: timedelta) -> str:
    hours = round(length / timedelta(hours=1))
    short = {1: "an hour", 24: "a day", 7 * 24: "a week"}
    return short.get(hours) or (f"{hours} hours" if hours % 24 else f"{hours // 24} days")


def in_utc(moment: datetime) -> str:
    return f"{moment.day} {moment:%b %Y, %H:%M} UTC"


def from_utc(text: str) -> datetime | None:
    try:
        return (
            datetime.strptime(text, "%d %b %Y, %H:%M UTC").replace(tzinfo=UTC)
            if text.endswith("UTC")
            else None
        )
    except ValueError:
        return None


def in_the_past(summary: str) -> str:
    """A summary, which starts with its verb, as a report that it has been done."""
    verb, _, rest = summary.partition(" ")
    return f"{_IRREGULAR_PASTS.get(verb, verb.removesuffix('e') + 'ed')} {rest}."
