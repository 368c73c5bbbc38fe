"""A table of other people's area codes and our regions. It loads the GIS stack."""

from pathlib import Path

from control import ControlError
from control.dispatch.areas import find_regions
from control.feeds.geocodes import checked, key_of, set_geocodes
from control.fleet.importers.common import cells
from control.fleet.models import CODE_LENGTH, NAME_LENGTH
from gis_data import InputError
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.table import read_table

MAX_ROWS = 20_000
# Codes to a transaction: a long one would keep an activation waiting.
BATCH = 100


def import_geocodes(
    path: Path, *, actor: str, options: ReadOptions = NO_OPTIONS
) -> tuple[int, list[str]]:
    """A code has a row for each of its regions. Returns how many codes, and any warnings."""
    table = read_table(path, options, notes := Notes())
    if not 0 < len(table) <= MAX_ROWS:
        raise InputError(f"{path}: has {len(table):,} rows; it must have 1 to {MAX_ROWS:,}")
    schemes, values = (cells(table, name, path, length=NAME_LENGTH) for name in ("scheme", "value"))
    regions = cells(table, "region", path, length=CODE_LENGTH)
    codes: dict[str, tuple[str, str, set[str]]] = {}
    for row, scheme, value, region in zip(table.index, schemes, values, regions, strict=True):
        try:
            find_regions([region])
            checked(scheme, value)
        except ControlError as error:
            raise InputError(f"{path}, row {row}: {error}") from None
        codes.setdefault(key_of(scheme, value), (scheme, value, set()))[2].add(region)
    rows = list(codes.values())
    for at in range(0, len(rows), BATCH):
        set_geocodes(rows[at : at + BATCH], actor=actor)
    return len(rows), notes.warnings
