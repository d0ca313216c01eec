"""Turns a whole read into a file. Part of one is never exported."""

from collections.abc import Iterator

from msgspec import Struct

from dashboard.exchange import peribolos
from dashboard.exchange.tables import TABLES, Table
from dashboard.exchange.writers import FORMATS
from dashboard.org import blind_spots
from dashboard.org.filters import Filters
from dashboard.org.model import Org
from dashboard.services.refreshing import Incomplete

PERIBOLOS = "peribolos"
KINDS = [*TABLES, PERIBOLOS]


class Export(Struct, frozen=True):
    filename: str
    content_type: str
    chunks: Iterator[bytes]
    notes: list[str]


def export(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    if kind != "teams":
        require_whole(org)
    if kind == PERIBOLOS:
        notes = (
            blind_spots.about_teams(org)
            + blind_spots.about_grants(org)
            + peribolos.export_notes(org)
        )
        return Export(
            f"{org.login}.peribolos.yaml", "application/yaml", peribolos.write(org), notes
        )
    return as_file(org, TABLES[kind](org, filters), file_format)


def as_file(org: Org, table: Table, file_format: str) -> Export:
    writer = FORMATS[file_format]
    filename = f"{org.login}-{table.name}.{file_format}"
    return Export(filename, writer.content_type, writer.write(table), table.notes)


def require_whole(org: Org) -> Org:
    if gaps := blind_spots.gaps(org):
        raise Incomplete(f"{' '.join(gaps)} Read the organisation again, then retry.")
    return org
