"""Names for new sirens. A unit is known by its name, so a name must not wander to another place."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from planning.drafts.records import to_grid
from planning.sirens import Siren, unique_name
from planning.study import Study

SAME_PLACE_M = 50
Known = tuple[str, float, float]  # a name, a longitude and a latitude


class Namer:
    """A siren where a known one stands takes its name. Any other gets a name that is free."""

    def __init__(self, study: Study, known: Iterable[Known]) -> None:
        transform = to_grid(study.grid.crs).transform
        self._stem = study.settings.name
        self._spots = {name: transform(lon, lat) for name, lon, lat in known}
        self._taken = {name.casefold() for name in self._spots}
        self._used: set[str] = set()

    def named(self, sirens: Iterable[Siren]) -> dict[Siren, Siren]:
        """Each with its named self: installed ones first, then from north to south."""
        ordered = sorted(sirens, key=lambda s: (not s.existing, -s.site.y_m, s.site.x_m))
        self._used |= {siren.name for siren in ordered}
        self._taken |= {name.casefold() for name in self._used}
        return {siren: siren if siren.name else self._name(siren) for siren in ordered}

    def free_name(self) -> str:
        names = (f"{self._stem} {n:03}" for n in count(1))
        return unique_name(next(n for n in names if n.casefold() not in self._taken), self._taken)

    def _name(self, siren: Siren) -> Siren:
        spot, used = (siren.site.x_m, siren.site.y_m), self._used
        near = ((math.dist(spot, at), name) for name, at in self._spots.items() if name not in used)
        away_m, name = min(near, default=(math.inf, ""))
        if away_m > SAME_PLACE_M:
            name = self.free_name()
        used.add(name)
        return replace(siren, name=name)
