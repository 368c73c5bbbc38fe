"""An invented valley with hills, people and six sirens, planned and then commissioned."""

import itertools

import numpy as np
import pytest
import shapely
from django.utils import timezone

import planning
from control.fleet.importers import import_regions
from control.people.commissioning import commission
from planning.report.results import write_results
from tests.support.network import Network
from tests.support.studies import EAST_M, Town

# Ford and Twin stand close together, so either can stand in for the other.
SIRENS = {
    "Barn": (-1200, 600),
    "Ford": (-800, -700),
    "Twin": (-750, -650),
    "Edge": (150, 100),
    "Kiln": (1100, 900),
    "Lock": (1000, -900),
}
HALF_M = 1500
BORDER_M = 5


class Valley:
    def __init__(self, folder):
        self.town = town = Town(folder)
        corners = list(itertools.product(range(-HALF_M, HALF_M, 200), repeat=2))
        blocks = [shapely.box(x, y, x + 200, y + 200) for x, y in corners]
        counts = [120 + 80 * np.sin(x / 700 + y / 400) for x, y in corners]
        self.keys = {
            "area": town.square(HALF_M),
            "terrain": town.raster(
                "hills.tif", lambda x, y: 100 + 25 * np.sin(x / 330) * np.cos(y / 270), 1600
            ),
            "population": town.vector("homes.gpkg", blocks, count=counts),
        }
        west = shapely.box(-1600, -1600, BORDER_M, 1600)
        east = shapely.box(BORDER_M, -1600, 1600, 1600)
        self.regions = folder / town.vector(
            "regions.gpkg",
            [west.union(east), west, east],
            code=["valley", "west", "east"],
            name=["The valley", "West bank", "East bank"],
            parent=["", "valley", "valley"],
        )
        self.plan = folder / "plan"
        write_results(planning.assess(planning.load_study(self.study(SIRENS))), self.plan)

    def study(self, names):
        spots = [SIRENS[name] for name in names]
        return self.town.write(
            sirens=self.town.vector("sirens.gpkg", spots, name=list(names)), **self.keys
        )

    def people(self, names):
        """A fresh raster calculation with only these sirens: those covered, by region."""
        if not names:
            return {"valley": 0, "west": 0, "east": 0}
        plan = planning.assess(planning.load_study(self.study(sorted(names))))
        x_m, _ = plan.study.grid.centres(*np.indices(plan.study.grid.shape))
        west = x_m < EAST_M + BORDER_M
        parts = {"valley": True, "west": west, "east": ~west}
        return {code: plan.people_in(plan.coverage.covered & own) for code, own in parts.items()}

    def without(self, *names):
        return self.people(SIRENS.keys() - set(names))


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    return Valley(tmp_path_factory.mktemp("valley"))


@pytest.fixture
def commissioned(valley, keys, monkeypatch):
    """The valley's network, with every unit online."""
    import_regions(valley.regions, actor="test")
    commission(valley.plan, simulated=False, actor="test")
    network = Network(keys)
    monkeypatch.setattr(timezone, "now", lambda: network.now)
    network.run()
    return network
