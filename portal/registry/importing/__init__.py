"""Importing publishers’ releases and people’s own files."""

from portal.registry.importing.ingest import import_paths
from portal.registry.importing.options import ImportOptions, ImportReport

__all__ = ["ImportOptions", "ImportReport", "import_paths"]
