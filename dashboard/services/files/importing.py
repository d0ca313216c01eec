"""What a file's plan has to have read, and the plan."""

from collections.abc import Sequence

from dashboard.exchange import concerns, imports
from dashboard.exchange.sheets.rows import Sheet
from dashboard.org.learning.details import Need
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import preview_needs
from dashboard.services.files import exporting
from dashboard.services.reading import Part


def import_parts(parsed: imports.Parsed) -> Part:
    """The preview counts every path of the people concerned, and a file can name no project."""
    parts = Part.ROSTERS | Part.GRANTS | Part.PEOPLE | Part.COLLABORATORS
    kind = parsed.content.kind if isinstance(parsed.content, Sheet) else ""
    return parts if kind in ("grants", "collaborators", "teams") else parts | Part.MEMBERSHIP_RULES


def import_needs(org: Org, parsed: imports.Parsed, hosts: Sequence[str]) -> set[Need]:
    """Those of the file first, and then those of its plan's preview."""
    return concerns.needs_of(org, parsed.content, hosts) or preview_needs(
        org, plan_import(org, parsed, hosts).edits
    )


def plan_import(org: Org, parsed: imports.Parsed, hosts: Sequence[str]) -> Plan:
    return imports.plan(exporting.require_whole(org), parsed, hosts)
