"""Exports synced data as a file. An incomplete sync is never exported."""

from collections.abc import Iterator

from msgspec import Struct

from dashboard.exchange.exports.tables import TABLES, Table
from dashboard.exchange.exports.writers import FORMATS
from dashboard.exchange.peribolos import document
from dashboard.org.access import blind_spots
from dashboard.org.browsing.filters import Filters
from dashboard.org.learning import needs
from dashboard.org.learning.details import Need
from dashboard.org.model import Org
from dashboard.services.reading import Part
from dashboard.services.snapshots import Incomplete

PERIBOLOS = "peribolos"
EXPORT_KINDS = [*TABLES, PERIBOLOS]
_WITH_GRANTS = Part.ROSTERS | Part.GRANTS
EXPORT_PARTS = {
    "teams": Part(0),
    "members": Part.ROSTERS,
    "grants": _WITH_GRANTS,
    "access": _WITH_GRANTS | Part.PEOPLE | Part.COLLABORATORS,
    # Team grants are needed to tell a person's direct role from one that team access hides.
    "collaborators": _WITH_GRANTS | Part.PEOPLE | Part.COLLABORATORS,
    PERIBOLOS: _WITH_GRANTS | Part.PEOPLE,
}


class Export(Struct, frozen=True):
    """A file to download, with notes for the user about what it leaves out."""

    filename: str
    content_type: str
    chunks: Iterator[bytes]
    notes: list[str]


def export_needs(org: Org, kind: str, filters: Filters) -> set[Need]:
    """Return the on-demand details that must be loaded before this export."""
    if Part.GRANTS not in EXPORT_PARTS[kind]:
        return set()
    if kind == "access":
        return needs.for_reach(org, filters.people(org), (repo.id for repo in filters.repos(org)))
    if kind == "collaborators":
        return needs.for_individuals(org, [repo.id for repo in filters.repos(org)])
    cells = needs.cells_of(org, org.teams.values() if kind == PERIBOLOS else filters.teams(org))
    if kind == "grants" and filters.narrows_repos:
        cells = (cell for cell in cells if filters.allows_repo(org.repos[cell[1]]))
    return needs.for_cells(org, cells)


def export(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    """Export an organization's data as a file. Raise Incomplete if the sync has gaps.

    The caller must first load the parts and details that this kind of export needs.
    """
    if kind != "teams":
        require_whole(org, in_grants=kind != "members")
    return written(org, kind, file_format, filters)


def written(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    """Build an export file, without checking that the data is complete."""
    if kind == PERIBOLOS:
        notes = (
            blind_spots.about_teams(org)
            + blind_spots.about_grants(org)
            + document.export_notes(org)
        )
        return Export(f"{org.login}.peribolos.yaml", "application/yaml", document.write(org), notes)
    return as_file(org, TABLES[kind](org, filters), file_format)


def as_file(org: Org, table: Table, file_format: str) -> Export:
    """Write a table as a downloadable file in the given format."""
    writer = FORMATS[file_format]
    filename = f"{org.login}-{table.name}.{file_format}"
    return Export(filename, writer.content_type, writer.write(table), table.notes)


def require_whole(org: Org, *, in_grants: bool = True) -> Org:
    """Return the organization, or raise Incomplete if its sync has gaps."""
    if gaps := blind_spots.gaps(org, in_grants=in_grants):
        raise Incomplete(f"{' '.join(gaps)} Sync the organization again, then retry.")
    return org
