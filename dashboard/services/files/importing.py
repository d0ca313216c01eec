"""Plans an import, and says which data must be loaded first."""

from collections.abc import Sequence

from dashboard.exchange import imports
from dashboard.exchange.sheets.layouts import Sheet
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
    can_change_members = kind not in ("grants", "collaborators", "teams")
    return parts | SyncPart.MEMBERSHIP_RULES if can_change_members else parts


def get_import_needs(org: Org, parsed: imports.ParsedFile, hosts: Sequence[str]) -> set[DetailKey]:
    """Return the per-team and per-repository data that must still be fetched for an import.

    What planning the file needs comes first. Once that is loaded, this returns what the preview
    needs.
    """
    file_needs = imports.find_import_needs(org, parsed.content, hosts)
    return file_needs or preview_needs(org, plan_import(org, parsed, hosts).edits)


def plan_import(org: Org, parsed: imports.ParsedFile, hosts: Sequence[str]) -> Plan:
    """Turn a parsed file into a plan of edits. Raise SyncIncomplete if the sync has gaps."""
    return imports.plan_edits(exporting.require_complete_sync(org), parsed, hosts)
