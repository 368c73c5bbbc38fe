import math
import random

import pytest
import shapely
from pyproj import Geod

from control import ControlError
from control.dispatch.activations import submit
from control.dispatch.areas import Area
from control.dispatch.models import Activation
from control.dispatch.requests import Request
from control.dispatch.shapes import Circle, in_circle, in_polygon

ROUND_MILL = [[30.0, 50.14], [30.04, 50.14], [30.02, 50.16]]


def sound(network, **area):
    submit(Request(Area(**area), "live", "air-raid"), actor="test")
    network.run()
    return set(network.horns())


@pytest.mark.parametrize("seed", range(10))
def test_a_polygon_holds_what_geos_says_it_holds(seed):
    chance = random.Random(seed)
    turns = [(2 * math.pi * n / 30, chance.uniform(0.1, 1)) for n in range(30)]
    ring = [(30 + r * math.cos(angle), 50 + r * math.sin(angle)) for angle, r in turns]
    places = [(n, chance.uniform(29, 31), chance.uniform(49, 51)) for n in range(300)]
    places += [(300 + n, chance.uniform(29, 31), lat) for n, (_, lat) in enumerate(ring)]
    places += [(400 + n, lon, lat) for n, (lon, lat) in enumerate(ring)]
    shape = shapely.Polygon(ring)
    assert in_polygon(ring, places) == {n for n, *xy in places if shape.covers(shapely.Point(xy))}


@pytest.mark.parametrize(("lat", "lon"), [(50, 30), (0, 179.99), (-70, -60)])
def test_a_circle_is_true_to_the_ellipsoid_within_a_per_cent(lat, lon):
    def ring(metres):
        return [(n, *Geod(ellps="WGS84").fwd(lon, lat, n, metres)[:2]) for n in range(0, 360, 30)]

    assert len(in_circle(Circle(lat, lon, 5000), ring(4950))) == 12
    assert not in_circle(Circle(lat, lon, 5000), ring(5050))


@pytest.mark.parametrize(
    ("area", "expected"),
    [
        ({"polygon": ROUND_MILL}, {"Mill"}),
        ({"polygon": [*ROUND_MILL, ROUND_MILL[0]]}, {"Mill"}),
        ({"circle": Circle(50.17, 30.07, 500)}, {"School"}),
        ({"units": ["Quay"]}, {"Quay"}),
        ({"regions": ["south"], "polygon": ROUND_MILL, "units": ["Mill"]}, {"Quay", "Mill"}),
    ],
)
def test_an_area_sounds_its_own_units_once_and_no_other(network, area, expected):
    assert sound(network, **area) == expected
    assert all(network.units[name].starts == ["air-raid"] for name in expected)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({}, "No area"),
        ({"units": []}, "No area"),
        ({"polygon": []}, "from 3 to"),
        ({"polygon": [], "regions": ["north"]}, "from 3 to"),
        ({"polygon": [vertex[::-1] for vertex in ROUND_MILL]}, "swapped"),
        ({"polygon": [[30, 50], [31, 51], [31, 50], [30, 51]]}, "crosses itself"),
        ({"polygon": [[30, 50], [31, 51], [32, 52]]}, "encloses nothing"),
        ({"polygon": [[30, 50], [31, math.nan], [31, 50]]}, "not on the Earth"),
        ({"circle": Circle(50.17, 30.07, 0)}, "radius"),
        ({"circle": Circle(50.17, 30.07, math.inf)}, "radius"),
        ({"units": ["Mill", "Mil"]}, "Unknown unit 'Mil'"),
    ],
)
def test_a_missing_or_broken_area_never_means_everywhere(network, area, message):
    with pytest.raises(ControlError, match=message):
        sound(network, **area)
    network.run()
    assert (network.horns(), Activation.objects.count()) == ({}, 0)


def test_overlapping_alerts_merge_and_the_lower_resumes_if_it_still_stands(network):
    network.activate("county", "attention-all", seconds=60)
    network.activate("north", "evacuate", seconds=10)
    network.activate("county", "air-raid", seconds=5)
    assert network.horns() == {"Mill": "evacuate", "School": "evacuate", "Quay": "air-raid"}
    network.run(15)
    assert network.units["Mill"].starts == ["attention-all", "evacuate", "attention-all"]
    assert network.units["Quay"].starts == ["attention-all", "air-raid", "attention-all"]
