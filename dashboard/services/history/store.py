"""Loads and stores an organization's history, and caches recently viewed past states."""

import threading
import zlib
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar
from uuid import UUID

import msgspec
from cachetools import LRUCache
from django.conf import settings
from django.db.models import Q, QuerySet
from msgspec.structs import replace

from dashboard.models import ChangeRow, History, Reading
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.replaying import LoggedEdit
from dashboard.org.history.states import Patch, State, build_state, drop_carried_over_data
from dashboard.org.model import Person
from dashboard.org.wording import format_utc

T = TypeVar("T")

CACHED_STATES = 3
_NO_CHECKPOINT = (
    "No checkpoint has been recorded yet. An owner can turn history on under Activity > History."
)
_state_cache = LRUCache[tuple[UUID, int, str], State](CACHED_STATES)
_lock = threading.Lock()
_WORKED = (ChangeRow.Result.DONE, ChangeRow.Result.PARTIAL)
_IN_DOUBT = (ChangeRow.Result.SENT, ChangeRow.Result.UNCONFIRMED)


class NoHistory(Exception):
    """History cannot be shown or recorded. The message is shown to the user."""


class PastState(NamedTuple):
    """An organization's past state, and the checkpoint that it comes from."""

    state: State
    checkpoint: Reading


def list_histories() -> QuerySet[History]:
    """Return the histories for the configured GitHub host, deferring their latest states."""
    return History.objects.filter(host=settings.GITHUB_HOST.web).defer("head")


def list_writable_histories() -> QuerySet[History]:
    """Return the histories that this release may change. A later format is left alone."""
    return list_histories().filter(format__lte=History.FORMAT)


def update_history(history: History, **fields: object) -> bool:
    """Save these fields of a history. Return False if it was erased or is in a later format."""
    return bool(list_writable_histories().filter(id=history.id).update(**fields))


def require_known_format(history: History) -> None:
    """Raise NoHistory if a later release of teamsui wrote this history."""
    if history.format > History.FORMAT:
        raise NoHistory(
            "This history was written by a later release of teamsui, and is left as it is. "
            "Upgrade to open it."
        )


def get_history(org_id: int, *, lock: bool = False) -> History | None:
    """Return an organization's history, or None. `lock` locks it until the transaction ends."""
    found = list_histories().filter(org_id=org_id)
    history = (found.select_for_update() if lock else found.select_related("keeper")).first()
    if history:
        require_known_format(history)
    return history


def require_history(org_id: int) -> History:
    """Return an organization's history, or raise NoHistory if it has none."""
    if (history := get_history(org_id)) is None:
        raise NoHistory(_NO_CHECKPOINT)
    return history


def list_checkpoints(history: History) -> QuerySet[Reading]:
    """Return a history's checkpoints, oldest first, deferring their large fields."""
    return Reading.objects.filter(history=history).defer("patch", "entries")


def pack(value: Patch | Sequence[TimelineEntry]) -> bytes:
    """Encode a state's patch or a checkpoint's changes for storage, as compressed MessagePack."""
    return zlib.compress(msgspec.msgpack.encode(value))


def _unpack(data: bytes | memoryview, shape: type[T]) -> T:
    """Decode compressed MessagePack. Raise NoHistory if it is corrupt."""
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=shape)
    except (msgspec.DecodeError, zlib.error):
        raise NoHistory(
            "Part of the stored history is damaged. Restore the database from a backup, or erase "
            "the history and start again."
        ) from None


def unpack_entries(data: bytes | memoryview | None) -> list[TimelineEntry]:
    """Decode the changes that are stored with one checkpoint. Raise NoHistory if corrupt."""
    return _unpack(data or b"", list[TimelineEntry])


def load_latest_state(history: History) -> Patch | None:
    """Load the organization's latest saved state in the form that `build_state` takes, or None."""
    data = list_histories().filter(id=history.id).values_list("head", flat=True).first()
    return _unpack(data, Patch) if data else None


def load_past_state(history: History, moment: datetime, at: str = "") -> PastState:
    """Return the organization as it was at the last checkpoint up to `moment`.

    `at` is that time as it should appear in the page's links.
    """
    if (first := list_checkpoints(history).first()) is None:
        raise NoHistory(_NO_CHECKPOINT)
    checkpoint = list_checkpoints(history).filter(at__lte=moment).last()
    if checkpoint is None:
        raise NoHistory(
            f"History starts with the checkpoint of {format_utc(first.at)}. Choose a later time."
        )
    key = (history.id, checkpoint.id, at)
    with _lock:
        state = _state_cache.get(key)
    if state is None:
        state = drop_carried_over_data(_rebuild_state(history, checkpoint), at)
        with _lock:
            _state_cache[key] = state
    return PastState(state, checkpoint)


def evict_erased_histories() -> None:
    """Remove the states of erased histories from this process's cache."""
    with _lock:
        cached_ids = {key[0] for key in _state_cache}
    gone = cached_ids - set(History.objects.filter(id__in=cached_ids).values_list("id", flat=True))
    with _lock:
        for key in [key for key in _state_cache if key[0] in gone]:
            del _state_cache[key]


def _rebuild_state(history: History, checkpoint: Reading) -> State:
    """Rebuild a checkpoint's state by applying reverse patches to the latest state.

    The latest state is loaded first. A patch that is stored meanwhile is harmless, because it only
    sets values that the loaded state already has.
    """
    whole = load_latest_state(history)
    if whole is None:
        raise NoHistory("The history has just been erased.")
    since = Reading.objects.filter(history=history, id__gte=checkpoint.id).exclude(patch=None)
    for data in since.order_by("-id").values_list("patch", flat=True).iterator():
        whole.merge_patch(_unpack(data or b"", Patch))
    return replace(build_state(whole), login=history.org_login)  # So links survive a rename.


def list_sent_edits(
    history: History, moment: datetime, logins: Collection[str] = ()
) -> list[LoggedEdit]:
    """Return the edits that teamsui sent to GitHub and that finished after `moment`, oldest first.

    Edits that are still running are included. With `logins`, return all edits about those people,
    even ones that history does not show, such as canceling an invitation.
    """
    rows = ChangeRow.objects.filter(
        Q(finished_at__gt=moment) | Q(result=ChangeRow.Result.SENT),
        change__org_id=history.org_id,
        change__account__host=history.host,
        result__in=[*_WORKED, *_IN_DOUBT],
    )
    rows = rows.filter(login__in=logins) if logins else rows
    found = []
    for row in rows.select_related("change__account").order_by("sent_at", "id"):
        edit, account = row.done, row.change.account
        edit = edit.with_team_ids({edit.subject.team_id: row.team_id} if row.team_id > 0 else {})
        if (logins or edit.shows_in_history) and row.sent_at and row.team_id >= 0:
            logged = LoggedEdit(
                row.id,
                str(row.change_id),
                edit,
                Person(account.github_id, account.login, account.name),
                row.sent_at,
                row.team_name,
                row.repo_name,
                checked=not row.change.ends_access,
                confirmed=row.result in _WORKED,
                finished_at=row.finished_at,
            )
            found.append(logged)
    return found
