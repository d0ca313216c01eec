"""Imports and exports."""

from dashboard.services.files.exporting import (
    EXPORT_KINDS,
    EXPORT_PARTS,
    PERIBOLOS,
    Export,
    export_org,
    export_table,
    get_export_needs,
)
from dashboard.services.files.history_exports import (
    AUDIT,
    HISTORY,
    MAX_CHECKPOINT_GAP,
    export_audit_workbook,
    export_history,
    export_past,
)
from dashboard.services.files.importing import get_import_needs, get_import_parts, plan_import

__all__ = [
    "AUDIT",
    "EXPORT_KINDS",
    "EXPORT_PARTS",
    "HISTORY",
    "MAX_CHECKPOINT_GAP",
    "PERIBOLOS",
    "Export",
    "export_audit_workbook",
    "export_history",
    "export_org",
    "export_past",
    "export_table",
    "get_export_needs",
    "get_import_needs",
    "get_import_parts",
    "plan_import",
]
