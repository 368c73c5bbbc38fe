"""A tally's table: groups of people who live near each other and hear the same units."""

import io
from collections.abc import Collection, Container
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from control import ControlError
from control.people.models import Arrays, Tally

FORMAT_VERSION = 1
TABLES_KEPT = 4096

Indices = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Table:
    """A zone is a distinct set of regions, so nobody is in two zones."""

    # For each group:
    people: Floats
    lon: Floats
    lat: Floats
    square: Indices
    zone: Indices
    heard_count: Indices
    # The units that each group hears, group after group, as places in `Tally.units`.
    heard_unit: Indices
    # Rows of a zone and a region that holds it; within a zone, the deepest region is first.
    zone_regions: Indices

    @cached_property
    def heard_by(self) -> Indices:
        """The group of each entry of `heard_unit`."""
        return np.repeat(np.arange(len(self.people), dtype=np.int32), self.heard_count)

    def hearing(self, sounding: Flags) -> Flags:
        """The groups that hear at least one of these units."""
        groups = np.zeros(len(self.people), np.bool_)
        groups[self.heard_by[sounding[self.heard_unit]]] = True
        return groups

    def zones_in(self, regions: Collection[int]) -> Indices:
        zone, region = self.zone_regions.T
        return np.unique(zone[np.isin(region, list(regions))])

    def living_in(self, regions: Collection[int] | None) -> Flags:
        """The groups in any of these regions. None is everywhere, also outside every region."""
        if regions is None:
            return np.ones(len(self.people), np.bool_)
        return np.isin(self.zone, self.zones_in(regions))

    def dump(self) -> bytes:
        file = io.BytesIO()
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)
        return file.getvalue()


def table_of(tally: Tally) -> Table:
    return _load(tally.table_id)


def among(tally: Tally, units: Container[int]) -> Flags:
    """Which of the tally's units are among these."""
    return np.array([unit in units for unit in tally.units], np.bool_)


def people_by_zone(tally: Tally, hearing: Container[int] | None = None) -> Floats:
    """Those who hear any of these units, or else everyone."""
    return _by_zone(tally.table_id, None if hearing is None else among(tally, hearing).tobytes())


@lru_cache(TABLES_KEPT)
def _load(digest: str) -> Table:
    with np.load(io.BytesIO(Arrays.objects.get(pk=digest).data)) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise ControlError("The stored audiences are from a newer Uvaha.")
        return Table(**{field.name: stored[field.name] for field in fields(Table)})


# The console asks twice a second, and the answer seldom differs.
@lru_cache(4 * TABLES_KEPT)
def _by_zone(digest: str, sounding: bytes | None) -> Floats:
    table = _load(digest)
    counted = True if sounding is None else table.hearing(np.frombuffer(sounding, np.bool_))
    return np.asarray(np.bincount(table.zone, table.people * counted), np.float64)
