"""Packs and unpacks what history stores, and keeps the days in use decoded in memory."""

import threading
import zlib
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar
from uuid import UUID

import msgspec
from cachetools import LRUCache
from django.conf import settings
from django.db.models import QuerySet
from msgspec.structs import replace

from dashboard.models import History, Reading
from dashboard.org.history.entries import Entry
from dashboard.org.history.states import Patch, State, as_read, built
from dashboard.org.wording import in_utc

T = TypeVar("T")

DAYS_HELD = 3
_NO_READING = "No reading has been recorded yet. An owner turns History on under Changes."
_days = LRUCache[tuple[UUID, int, str], State](DAYS_HELD)
_lock = threading.Lock()


class NoHistory(Exception):
    """There is nothing to show or to add to. The message is for the reader."""


class Past(NamedTuple):
    state: State
    reading: Reading


def rows() -> QuerySet[History]:
    return History.objects.filter(host=settings.GITHUB_HOST.web).defer("head")


def writable_rows() -> QuerySet[History]:
    """Return the histories that this release may change. A later format is left alone."""
    return rows().filter(format__lte=History.FORMAT)


def require_known_format(history: History) -> None:
    if history.format > History.FORMAT:
        raise NoHistory(
            "This history was written by a later release of teamsui, and is left as it is. "
            "Upgrade to open it."
        )


def of(org_id: int) -> History | None:
    history = rows().filter(org_id=org_id).select_related("keeper").first()
    if history:
        require_known_format(history)
    return history


def recorded(org_id: int) -> History:
    if (history := of(org_id)) is None:
        raise NoHistory(_NO_READING)
    return history


def readings(history: History) -> QuerySet[Reading]:
    return Reading.objects.filter(history=history).defer("patch", "entries")


def packed(value: Patch | Sequence[Entry]) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(value))


def unpacked(data: bytes | memoryview, shape: type[T]) -> T:
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=shape)
    except (msgspec.DecodeError, zlib.error):
        raise NoHistory(
            "Part of the stored history is damaged. Restore the database from a backup, or erase "
            "the history and start again."
        ) from None


def head_of(history: History) -> Patch | None:
    data = rows().filter(id=history.id).values_list("head", flat=True).first()
    return unpacked(data, Patch) if data else None


def past(history: History, moment: datetime, at: str = "") -> Past:
    """The last state that was read by then. `at` is how its links are to say that time."""
    if (first := readings(history).first()) is None:
        raise NoHistory(_NO_READING)
    reading = readings(history).filter(at__lte=moment).last()
    if reading is None:
        raise NoHistory(
            f"History starts with the reading of {in_utc(first.at)}. Choose a later time."
        )
    key = (history.id, reading.id, at)
    with _lock:
        state = _days.get(key)
    if state is None:
        state = as_read(_rewound(history, reading), at)
        with _lock:
            _days[key] = state
    return Past(state, reading)


def forget_erased() -> None:
    with _lock:
        held = {key[0] for key in _days}
    gone = held - set(History.objects.filter(id__in=held).values_list("id", flat=True))
    with _lock:
        for key in [key for key in _days if key[0] in gone]:
            del _days[key]


def _rewound(history: History, reading: Reading) -> State:
    """The head comes first. A patch that is stored after that only sets what the head has."""
    whole = head_of(history)
    if whole is None:
        raise NoHistory("The history has just been erased.")
    since = Reading.objects.filter(history=history, id__gte=reading.id).exclude(patch=None)
    for data in since.order_by("-id").values_list("patch", flat=True).iterator():
        whole.follow_with(unpacked(data or b"", Patch))
    return replace(built(whole), login=history.org_login)  # Its links must lead somewhere.
