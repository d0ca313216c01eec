"""Turns a whole read into a file. Part of one is never exported."""

import time
from collections.abc import Iterator

from msgspec import Struct

from dashboard.exchange.tables import TABLES, Table
from dashboard.exchange.writers import FORMATS
from dashboard.models import Snapshot
from dashboard.org import blind_spots
from dashboard.org.filters import Filters
from dashboard.org.model import Org
from dashboard.services import snapshot_store

KINDS = [*TABLES]
LONGEST_WAIT_SECONDS = 20


class Incomplete(Exception):
    pass


class Export(Struct, frozen=True):
    filename: str
    content_type: str
    chunks: Iterator[bytes]
    notes: list[str]


def export(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    if kind != "teams":
        require_whole(org)
    return as_file(org, TABLES[kind](org, filters), file_format)


def as_file(org: Org, table: Table, file_format: str) -> Export:
    writer = FORMATS[file_format]
    filename = f"{org.login}-{table.name}.{file_format}"
    return Export(filename, writer.content_type, writer.write(table), table.notes)


def require_whole(org: Org) -> None:
    if gaps := blind_spots.gaps(org):
        raise Incomplete(f"{' '.join(gaps)} Read the organisation again, then retry.")


def wait_for_whole_read(snapshot: Snapshot) -> Org:
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while snapshot.reading and time.monotonic() < deadline:
        time.sleep(0.1)
        snapshot = snapshot_store.rows().filter(id=snapshot.id).first() or Snapshot()
    org = snapshot_store.load(snapshot) if snapshot.whole else None
    if org is None:
        cause = snapshot.problem or "It is still being read. Try again when that has finished."
        raise Incomplete(f"The organisation has not been read in full. {cause}")
    return org
