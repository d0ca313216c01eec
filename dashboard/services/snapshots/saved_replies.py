"""Stores a snapshot's ETag cache in the database, so that a restart does not cost a full sync."""

from hashlib import sha256
from weakref import WeakKeyDictionary

from django.db import transaction

from dashboard.github.client import GitHub
from dashboard.models import SavedReply, Snapshot

# For each client, the snapshots whose cached responses it has already loaded.
_restored: WeakKeyDictionary[GitHub, set[object]] = WeakKeyDictionary()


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
