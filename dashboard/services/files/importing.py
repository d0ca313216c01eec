"""Plans an import, and says which data must be loaded first."""

from collections.abc import Sequence

from dashboard.exchange import import_data_needs, imports
from dashboard.exchange.sheets.rows import Sheet
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import preview_needs
from dashboard.org.updates.details import DetailKey
from dashboard.services.files import exporting
from dashboard.services.sync import SyncPart


def get_import_parts(parsed: imports.ParsedFile) -> SyncPart:
    """Return the parts of the organization that must be synced to import this file.

    The preview needs every source of access for the people affected. Projects are left out, because
    a file cannot name one.
    """
    parts = SyncPart.ROSTERS | SyncPart.GRANTS | SyncPart.PEOPLE | SyncPart.COLLABORATORS
    kind = parsed.content.kind if isinstance(parsed.content, Sheet) else ""
    return (
        parts if kind in ("grants", "collaborators", "teams") else parts | SyncPart.MEMBERSHIP_RULES
    )


def get_import_needs(org: Org, parsed: imports.ParsedFile, hosts: Sequence[str]) -> set[DetailKey]:
    """Return the on-demand details that an import still needs.

    The file's own needs come first. Once those are loaded, this returns the preview's.
    """
    return import_data_needs.find_import_needs(org, parsed.content, hosts) or preview_needs(
        org, plan_import(org, parsed, hosts).edits
    )


def plan_import(org: Org, parsed: imports.ParsedFile, hosts: Sequence[str]) -> Plan:
    """Turn a parsed file into a plan of edits. Raise Incomplete if the sync has gaps."""
    return imports.plan(exporting.require_complete_sync(org), parsed, hosts)
