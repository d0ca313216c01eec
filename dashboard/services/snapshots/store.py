"""Stores snapshots in the database, and caches the decoded ones in memory."""

import threading
import zlib
from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256
from typing import Any
from uuid import UUID
from weakref import WeakKeyDictionary

import msgspec
from cachetools import LRUCache
from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.models import Amendment, SavedReply, Snapshot
from dashboard.org.model import Org
from dashboard.org.updates.compaction import compact_org
from dashboard.org.updates.org_updates import Update, apply_updates
from dashboard.services.sync import MAX_GITHUB_LAG

# In bytes of encoded data, which takes about seven times as much once decoded and indexed.
MEMORY_BUDGET = 96 * 1024 * 1024

_org_decoder = msgspec.msgpack.Decoder(Org)
_facts_decoder = msgspec.msgpack.Decoder(list[Update])


# For each client, the snapshots whose cached responses it has already loaded.
_restored: WeakKeyDictionary[GitHub, set[object]] = WeakKeyDictionary()


class _CacheEntry(msgspec.Struct, frozen=True):
    org: Org
    version: int
    revision: int
    size: int


_held = LRUCache[UUID, _CacheEntry](MEMORY_BUDGET, lambda cached: min(cached.size, MEMORY_BUDGET))
_held_lock = threading.Lock()


def query_snapshots() -> QuerySet[Snapshot]:
    """Return a queryset of snapshots that defers their large `data` column."""
    return Snapshot.objects.defer("data")


def load(snapshot: Snapshot) -> Org | None:
    """Return a snapshot's organization with all updates applied, or None before the first sync."""
    if snapshot.version == 0:
        return None
    with _held_lock:
        cached = _held.get(snapshot.id)
    if cached and (cached.version, cached.revision) == (snapshot.version, snapshot.revision):
        return cached.org
    if cached and cached.version != snapshot.version:
        cached = None

    # Fetch amendments first. A concurrent sync deletes some, which the version check below detects.
    applied_revision = cached.revision if cached else snapshot.folded_revision
    amendments = list(snapshot.amendments.filter(revision__gt=applied_revision))
    unreplaced = Snapshot.objects.filter(id=snapshot.id, version=snapshot.version)
    try:
        cached = cached or _decode(
            unreplaced.values_list("data", flat=True).first(), snapshot.version
        )
        facts = [fact for item in amendments for fact in _facts_decoder.decode(item.facts)]
    except (msgspec.DecodeError, zlib.error):
        # Written by another release, or corrupt. It is only a cache, so delete it and sync again.
        unreplaced.delete()
        return None
    if cached is None or not unreplaced.exists():
        newer = query_snapshots().filter(id=snapshot.id).first()
        return load(newer) if newer else None

    revision = max([snapshot.revision, cached.revision, *(item.revision for item in amendments)])
    cached = _CacheEntry(apply_updates(cached.org, facts), cached.version, revision, cached.size)
    with _held_lock:
        _held[snapshot.id] = cached
    return cached.org


def replace(snapshot: Snapshot, org: Org, **fields: Any) -> None:
    """Store a sync that began at `snapshot.revision`. Updates made since then still apply."""
    data = zlib.compress(msgspec.msgpack.encode(org), level=1)
    with transaction.atomic():
        query_snapshots().filter(id=snapshot.id).update(
            data=data, version=F("version") + 1, folded_revision=snapshot.revision, **fields
        )
        folded = snapshot.amendments.filter(revision__lte=snapshot.revision)
        folded.filter(created_at__lte=timezone.now() - MAX_GITHUB_LAG).delete()


def list_recent_updates(snapshot: Snapshot) -> list[Update]:
    """Return the updates that are so recent that a sync starting now may not reflect them."""
    recent = snapshot.amendments.filter(
        revision__lte=snapshot.revision, created_at__gt=timezone.now() - MAX_GITHUB_LAG
    )
    return [fact for item in recent for fact in _facts_decoder.decode(item.facts)]


def list_updates_since(snapshot: Snapshot, moment: datetime) -> list[Update]:
    """Return the updates stored for a snapshot since a given time."""
    amendments = snapshot.amendments.filter(created_at__gte=moment)
    return [fact for item in amendments for fact in _facts_decoder.decode(item.facts)]


def store_updates(snapshot: Snapshot, facts: Sequence[Update]) -> None:
    """Store updates to a snapshot. Every process applies them at its next load."""
    if not facts:
        return
    with transaction.atomic():
        current = query_snapshots().filter(id=snapshot.id)
        if current.update(revision=F("revision") + 1):
            revision = current.values_list("revision", flat=True).get()
            encoded = msgspec.msgpack.encode(list(facts))
            Amendment.objects.create(snapshot=snapshot, revision=revision, facts=encoded)


def delete_snapshot(snapshot: Snapshot) -> None:
    """Delete a snapshot, its copy in memory, and its sign-in's cached responses."""
    with transaction.atomic():  # Lock first, or an amendment could arrive during deletion.
        for locked in query_snapshots().select_for_update().filter(id=snapshot.id):
            locked.delete()
        # A sign-in's responses are saved with whichever of its snapshots syncs next.
        SavedReply.objects.filter(snapshot__sign_in=snapshot.sign_in_id).delete()
    with _held_lock:
        _held.pop(snapshot.id, None)


def evict_deleted() -> None:
    """Evict from memory the snapshots that a sign-out or another process has deleted."""
    with _held_lock:
        cached = set(_held)
    gone = cached - set(Snapshot.objects.filter(id__in=cached).values_list("id", flat=True))
    with _held_lock:
        for snapshot_id in gone:
            _held.pop(snapshot_id, None)


def _decode(data: bytes | memoryview | None, version: int) -> _CacheEntry | None:
    if data is None:
        return None
    encoded = zlib.decompress(data)
    org = compact_org(_org_decoder.decode(encoded))
    # The setting may have changed since the sync.
    viewer = msgspec.structs.replace(org.viewer, read_only=settings.READ_ONLY)
    return _CacheEntry(msgspec.structs.replace(org, viewer=viewer), version, 0, len(encoded))


def restore_etag_cache(snapshot: Snapshot, github: GitHub) -> None:
    """Load a snapshot's stored responses into the client's ETag cache, once per client."""
    given = _restored.setdefault(github, set())
    if snapshot.id not in given:
        given.add(snapshot.id)
        saved = snapshot.saved_replies.values_list("key", "packed")
        github.transport.remembered.restore({key: bytes(packed) for key, packed in saved})


def save_etag_cache(snapshot: Snapshot, github: GitHub) -> None:
    """Store the client's newly cached responses with the snapshot."""
    replies = [
        SavedReply(snapshot=snapshot, digest=sha256(key.encode()).hexdigest(), key=key, packed=data)
        for key, data in github.transport.remembered.take_unsaved().items()
    ]
    with transaction.atomic():  # Locked, or the snapshot could be deleted in between.
        if replies and Snapshot.objects.select_for_update().filter(id=snapshot.id).values("id"):
            SavedReply.objects.bulk_create(
                replies,
                batch_size=100,
                update_conflicts=True,
                unique_fields=["snapshot", "digest"],
                update_fields=["packed"],
            )
