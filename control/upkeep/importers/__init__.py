"""Inspections and as-installed records from tables. Only these modules load the GIS stack."""

from control.upkeep.importers.tables import Imported, import_inspections, import_records

__all__ = ["Imported", "import_inspections", "import_records"]
