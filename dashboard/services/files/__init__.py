"""Imports and exports."""

from dashboard.services.files.auditing import (
    AUDIT,
    HISTORY,
    LONGEST_USUAL_PAUSE,
    audit_workbook,
    export_history,
    export_past,
)
from dashboard.services.files.exporting import (
    EXPORT_KINDS,
    EXPORT_PARTS,
    PERIBOLOS,
    Export,
    as_file,
    export,
    export_needs,
)
from dashboard.services.files.importing import import_needs, import_parts, plan_import

__all__ = [
    "AUDIT",
    "EXPORT_KINDS",
    "EXPORT_PARTS",
    "HISTORY",
    "LONGEST_USUAL_PAUSE",
    "PERIBOLOS",
    "Export",
    "as_file",
    "audit_workbook",
    "export",
    "export_history",
    "export_needs",
    "export_past",
    "import_needs",
    "import_parts",
    "plan_import",
]
