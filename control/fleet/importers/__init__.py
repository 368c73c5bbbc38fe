"""Regions and units from files. Only these modules load the GIS stack."""

from control.fleet.importers.common import Imported
from control.fleet.importers.plans import commission_plan
from control.fleet.importers.regions import import_regions
from control.fleet.importers.units import import_fleet

__all__ = ["Imported", "commission_plan", "import_fleet", "import_regions"]
