import json

import geopandas as gpd
import pytest
import shapely

from control import ControlError
from control.fleet.importers import commission_plan, import_fleet, import_regions
from control.fleet.keys import create_keys
from control.fleet.models import Region, Unit
from gis_data import InputError
from tests.support.county import REGIONS, UNITS, write

SQUARE = '"POLYGON((0 0,1 0,1 1,0 1,0 0))"'


@pytest.fixture
def regions(keys, tmp_path):
    return lambda text: import_regions(write(tmp_path, "regions.csv", text), actor="test")


@pytest.fixture
def fleet(keys, tmp_path):
    def load(text, simulated=False):
        return import_fleet(write(tmp_path, "units.csv", text), simulated=simulated, actor="test")

    return load


@pytest.fixture
def commission(keys, tmp_path):
    def load(sirens, area=None, name="Alder Bay", version=1):
        write(tmp_path, "summary.json", json.dumps({"format_version": version, "name": name}))
        points = [shapely.Point(position) for position in sirens.values()]
        frame = gpd.GeoDataFrame({"name": list(sirens)}, geometry=points, crs=4326)
        write(tmp_path, "sirens.geojson", frame.to_json())
        if area:
            write(tmp_path, "area.geojson", gpd.GeoSeries([area], crs=4326).to_json())
        return commission_plan(tmp_path, simulated=True, actor="test")

    return load


def members():
    return {r.code: sorted(u.name for u in r.units.all()) for r in Region.objects.all()}


def identities():
    return set(Unit.objects.values_list("name", "address", "secret"))


COUNTY = {
    "county": ["Mill", "Quay", "School"],
    "north": ["Mill", "School"],
    "south": ["Quay"],
    "marsh": [],
}


def test_units_join_the_regions_they_stand_in_and_their_ancestors(regions, fleet):
    regions(REGIONS)
    assert fleet(UNITS).warnings == []
    assert members() == COUNTY


def test_regions_imported_later_gain_the_units(regions, fleet):
    assert "no region" in fleet(UNITS).warnings[0]
    header, *rows = REGIONS.splitlines()
    regions("\n".join([header, *reversed(rows)]))
    assert members() == COUNTY


def test_importing_again_updates_and_keeps_keys_and_addresses(regions, fleet):
    regions(REGIONS)
    fleet(UNITS)
    before = identities()
    result = fleet("name,lat,lon\nMill,50.05,30.15\nAbbey,50.16,30.02\n")
    regions(REGIONS.replace("South district,county", "South district,north"))
    assert (result.created, result.updated) == (1, 1)
    assert result.warnings == ["Moved by more than 100 m: Mill."]
    assert before < identities() and Unit.objects.count() == Region.objects.count() == 4
    assert (members()["marsh"], members()["north"]) == (["Mill"], ["Abbey", "Quay", "School"])


def test_a_unit_on_a_border_belongs_to_both_sides(regions, fleet):
    regions(REGIONS)
    fleet("name,lat,lon\nBridge,50.1,30.05\n")
    assert members()["north"] == members()["south"] == ["Bridge"]


def test_a_projected_file_with_numeric_codes_is_understood(keys, fleet, tmp_path):
    table = {"CODE": [14, 75], "Name": ["Область", "Район"], "parent": [None, 14]}
    frame = gpd.GeoDataFrame(table, geometry=[None, shapely.box(30, 50, 30.1, 50.1)], crs=4326)
    frame.to_crs(32636).to_file(tmp_path / "regions.gpkg")
    fleet(UNITS)
    import_regions(tmp_path / "regions.gpkg", actor="test")
    assert members() == {"14": ["Quay"], "75": ["Quay"]}


def test_neighbours_share_a_block_however_the_file_is_ordered(fleet):
    towns = {"Kyiv": (50.45, 30.52), "Lviv": (49.84, 24.03)}
    rows = [f"{t} {n},{y + n / 5000},{x}" for n in range(100) for t, (y, x) in towns.items()]
    fleet("\n".join(["name,lat,lon", *rows]))
    fleet("name,lat,lon\n" + "".join(f"Kyiv {n},50.46,30.53\n" for n in range(100, 130)))
    blocks = {}
    for unit in Unit.objects.all():
        blocks.setdefault(unit.address // 128, []).append(unit.name[:4])
    found = sorted((*set(names), len(names)) for names in blocks.values())
    assert found == [("Kyiv", 2), ("Kyiv", 128), ("Lviv", 100)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Mill,50,30", "row 5: name 'Mill' is in row 2 too"),
        (",50,30", "row 5: name is empty"),
        ("Pier,,", "row 5: 'Pier' needs a position"),
        ("Pier,95,30", "row 5"),
        ("Pier,north,30", "row 5"),
        ('"Pi\x1ber",50,30', "row 5: name holds a control character"),
        ("x" * 201 + ",50,30", "row 5: name is longer"),
    ],
)
def test_a_bad_row_rejects_the_whole_fleet(fleet, row, message):
    with pytest.raises(InputError, match=f"units.csv, {message}"):
        fleet(UNITS + row)
    assert not Unit.objects.exists()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"east,East,nowhere,{SQUARE}", "row 6: the parent 'nowhere'"),
        (f"north,Again,,{SQUARE}", "row 6: code 'north' is in row 3 too"),
        ("a,A,b,\nb,B,a,", "row 6: the parents of 'a' form a loop"),
        ("a,A,a,", "row 6: the parents of 'a' form a loop"),
        ("a,A,,POINT(1 1)", "row 6: a region must be an area"),
        ("r0,R,,\n" + "".join(f"r{n + 1},R,r{n},\n" for n in range(16)), "16 levels deep"),
    ],
)
def test_a_bad_row_rejects_all_the_regions(regions, rows, message):
    with pytest.raises(InputError, match=message):
        regions(REGIONS + rows)
    assert not Region.objects.exists()


def test_a_loop_through_stored_regions_is_refused(regions):
    regions(REGIONS)
    with pytest.raises(InputError, match=r"row 2: .* loop"):
        regions("code,name,parent,geometry\ncounty,Alder County,north,\n")


def test_a_real_unit_that_has_been_heard_cannot_become_simulated(network, fleet):
    with pytest.raises(InputError, match="'Mill' is a real unit"):
        fleet(UNITS, simulated=True)
    assert not Unit.objects.filter(simulated=True).exists()


def test_lost_keys_are_not_silently_replaced(fleet, tmp_path):
    fleet(UNITS)
    (tmp_path / "keys.json").unlink()
    with pytest.raises(ControlError, match=r"keys\.json is missing"):
        create_keys()


def test_a_plan_within_known_regions_needs_none_of_its_own(regions, commission):
    regions(REGIONS)
    assert commission({"Bay 001": (30.05, 50.05)}).region is None
    assert members()["south"] == ["Bay 001"]


@pytest.mark.parametrize("area", [None, shapely.box(9.9, 9.9, 10.1, 10.1)])
def test_a_plan_can_always_be_sounded_and_commissioned_again(commission, area):
    assert commission({"Bay 001": (10, 10), "Bay 002": (10.3, 10)}, area).region == "alder-bay"
    before = identities()
    again = commission({"Bay 001": (10, 10), "Bay 003": (11, 11)}, area)
    assert members() == {"alder-bay": ["Bay 001", "Bay 002", "Bay 003"]}
    assert before < identities()
    assert again.warnings == ["No longer in the plan, but still units: Bay 002."]


def test_two_villages_of_one_name_stay_two(commission):
    commission({"Bay 001": (10, 10)})
    with pytest.raises(InputError, match="elsewhere is called 'Bay 001'"):
        commission({"Bay 001": (14, 14)})
    for _ in range(2):
        assert commission({"Bay 002": (14, 14)}).warnings == []
        assert members() == {"alder-bay": ["Bay 001"], "alder-bay-2": ["Bay 002"]}


def test_a_plan_does_not_take_over_a_region_with_its_name(regions, commission):
    regions(REGIONS)
    assert commission({"Far": (10, 10)}, name="North").region == "north-2"
    assert members()["north"] == []


def test_a_plan_of_a_later_format_or_no_plan_is_refused(commission, tmp_path):
    with pytest.raises(InputError, match="format version 2"):
        commission({"Far": (10, 10)}, version=2)
    with pytest.raises(InputError, match=r"summary\.json"):
        commission_plan(tmp_path / "nothing", simulated=False, actor="test")
    assert not Unit.objects.exists()
