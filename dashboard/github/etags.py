"""Caches responses with their ETags, so that unchanged data costs nothing to fetch again."""

import threading
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Generic, TypeVar

import msgspec
from cachetools import LRUCache
from msgspec import Struct

T = TypeVar("T")

# A cached page holds only the decoded fields, with their defaults. Increase this when a response
# struct gains a field or changes a default, or a 304 would bring the old values back.
SHAPES_VERSION = 2


class Page(Struct, Generic[T], frozen=True):
    value: T
    etag: str
    next_url: str | None
    sso: str
    last_url: str | None


class Remembered:
    """An LRU cache of pages by request. They are compressed, since each user has a cache."""

    def __init__(self, most_bytes: int) -> None:
        self._packed = LRUCache[str, bytes](most_bytes, len)
        self._unsaved: set[str] = set()
        self._lock = threading.Lock()

    def get(self, key: str, shape: Any) -> Page[Any] | None:
        with self._lock:
            packed = self._packed.get(key)
        with suppress(msgspec.DecodeError, zlib.error):  # Saved by another release.
            if packed:
                page: Page[Any] = msgspec.msgpack.decode(zlib.decompress(packed), type=Page[shape])
                return page
        return None

    def put(self, key: str, page: Page[Any]) -> None:
        packed = zlib.compress(msgspec.msgpack.encode(page), level=1)
        with self._lock, suppress(ValueError):  # Too large to cache.
            self._packed[key] = packed
            self._unsaved.add(key)

    def take_unsaved(self) -> dict[str, bytes]:
        """Return the responses cached since the last call, so that they can be stored."""
        with self._lock:
            unsaved, self._unsaved = self._unsaved, set()
            return {key: self._packed[key] for key in unsaved if key in self._packed}

    def restore(self, saved: Mapping[str, bytes]) -> None:
        for key, packed in saved.items():
            with self._lock, suppress(ValueError):
                self._packed.setdefault(key, packed)
