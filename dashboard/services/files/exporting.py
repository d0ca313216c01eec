"""Exports synced data as a file. An incomplete sync is never exported."""

from collections.abc import Iterator

from msgspec import Struct

from dashboard.exchange.exports.tables import TABLES, Table
from dashboard.exchange.exports.writers import FORMATS
from dashboard.exchange.peribolos import document
from dashboard.org.access import unknowns
from dashboard.org.browsing.filters import Filters
from dashboard.org.model import Org
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey
from dashboard.services.snapshots import SyncIncomplete
from dashboard.services.sync import SyncPart

PERIBOLOS = "peribolos"
EXPORT_KINDS = [*TABLES, PERIBOLOS]
_WITH_GRANTS = SyncPart.ROSTERS | SyncPart.GRANTS
EXPORT_PARTS = {
    "teams": SyncPart(0),
    "members": SyncPart.ROSTERS,
    "grants": _WITH_GRANTS,
    "access": _WITH_GRANTS | SyncPart.PEOPLE | SyncPart.COLLABORATORS,
    # Team grants are needed to tell a person's direct role from one that team access hides.
    "collaborators": _WITH_GRANTS | SyncPart.PEOPLE | SyncPart.COLLABORATORS,
    PERIBOLOS: _WITH_GRANTS | SyncPart.PEOPLE,
}


class Export(Struct, frozen=True):
    """A file to download, with notes for the user about what it leaves out."""

    filename: str
    content_type: str
    chunks: Iterator[bytes]
    notes: list[str]


def get_export_needs(org: Org, kind: str, filters: Filters) -> set[DetailKey]:
    """Return the per-team and per-repository data that must be fetched before this export."""
    if SyncPart.GRANTS not in EXPORT_PARTS[kind]:
        return set()
    if kind == "access":
        repo_ids = (repo.id for repo in filters.repos(org))
        return needs.for_people_access(org, filters.people(org), repo_ids)
    if kind == "collaborators":
        return needs.for_collaborators(org, [repo.id for repo in filters.repos(org)])
    teams = org.teams.values() if kind == PERIBOLOS else filters.teams(org)
    cells = needs.iter_team_repo_pairs(org, teams)
    if kind == "grants" and filters.narrows_repos:
        cells = (cell for cell in cells if filters.allows_repo(org.repos[cell[1]]))
    return needs.for_cells(org, cells)


def export_org(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    """Export an organization's data as a file. Raise SyncIncomplete if the sync has gaps.

    The caller must first load the parts and details that this kind of export needs.
    """
    if kind != "teams":
        require_complete_sync(org, in_grants=kind != "members")
    return build_export(org, kind, file_format, filters)


def build_export(org: Org, kind: str, file_format: str, filters: Filters) -> Export:
    """Build an export file, without checking that the data is complete."""
    if kind == PERIBOLOS:
        notes = unknowns.describe_unknown_teams(org) + unknowns.describe_unknown_grants(org)
        notes += document.list_export_warnings(org)
        chunks = document.write_peribolos(org)
        return Export(f"{org.login}.peribolos.yaml", "application/yaml", chunks, notes)
    return export_table(org, TABLES[kind](org, filters), file_format)


def export_table(org: Org, table: Table, file_format: str) -> Export:
    """Write a table as a downloadable file in the given format."""
    content_type, write = FORMATS[file_format]
    filename = f"{org.login}-{table.name}.{file_format}"
    return Export(filename, content_type, write(table), table.notes)


def require_complete_sync(org: Org, *, in_grants: bool = True) -> Org:
    """Return the organization, or raise SyncIncomplete if its sync has gaps."""
    if gaps := unknowns.describe_load_failures(org, in_grants=in_grants):
        raise SyncIncomplete(f"{' '.join(gaps)} Sync the organization again, then retry.")
    return org
