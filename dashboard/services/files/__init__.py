"""Imports and exports."""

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
    "EXPORT_KINDS",
    "EXPORT_PARTS",
    "PERIBOLOS",
    "Export",
    "as_file",
    "export",
    "export_needs",
    "import_needs",
    "import_parts",
    "plan_import",
]
