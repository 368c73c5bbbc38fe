import pytest

from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Unit
from gis_data import InputError
from gis_data.options import ReadOptions
from tests.support.county import REGIONS, UNITS, write
from tests.support.lists import PLACES, WAYS


@pytest.fixture
def fleet(keys, tmp_path):
    import_regions(write(tmp_path, "regions.csv", REGIONS), actor="test")

    def load(text, **more):
        path = write(tmp_path, "units.csv", text)
        return import_fleet(path, simulated=True, actor="test", **more)

    return load


def names():
    return sorted(Unit.objects.values_list("name", flat=True))


@pytest.mark.parametrize(
    ("file", "count", "name", "warning"),
    [
        ("sirens/oahu_sirens.csv", 177, "177", "named by 'city_id'"),
        ("sirens/sarpy_county_Outdoor_Warning_Sirens.geojson", 69, "01", "named by 'ID'"),
        ("areas/san_francisco/sirens.csv", 112, "Pier 96", "on the same spot"),
    ],
)
def test_real_lists_import_and_import_again(keys, shared_data, file, count, name, warning):
    first, again = (import_fleet(shared_data / file, simulated=True, actor="t") for _ in range(2))
    assert (first.created, again.created, again.updated) == (count, 0, count)
    assert name in names() and warning in " ".join(first.warnings)


def test_names_come_from_a_column_that_is_filled_and_unique(fleet):
    result = fleet("FID,id,number,Адреса,lat,lon\n1,7,1,Млин,50.1,30.01\n2,7,,Школа,50.1,30.02\n")
    assert names() == ["Млин", "Школа"] and "named by 'Адреса'" in result.warnings[0]


def test_the_column_of_names_can_be_chosen_and_is_asked_for(fleet):
    text = "mast,lat,lon\nA,50.1,30.01\n"
    with pytest.raises(InputError, match="--name among: mast"):
        fleet(text)
    assert fleet(text, name="mast").warnings == [] and names() == ["A"]


def test_a_guessed_column_neither_doubles_units_nor_takes_over_another_towns(fleet):
    fleet("id,address,lat,lon\n1,Mill,50.1,30.01\n2,Quay,50.1,30.02\n")
    with pytest.raises(InputError, match="would double known ones"):
        fleet("id,address,lat,lon\n1,Mill,50.1,30.01\n,Quay,50.1,30.02\n")
    with pytest.raises(InputError, match="'1' would move a known unit by 111 km"):
        fleet("id,lat,lon\n1,51.1,30.01\n")
    assert names() == ["1", "2"]


def test_a_repeated_row_is_dropped_and_a_shared_spot_is_named(fleet):
    dropped, shared = fleet(UNITS + "Mill,50.15,30.02\nPier,50.05,30.05\n").warnings
    assert "5 (as 2)" in dropped and "'Quay' = 'Pier'" in shared and len(names()) == 4


def test_a_stray_is_named_and_null_island_is_refused(fleet):
    town = "name,lat,lon\n" + "".join(f"S{n},50.1{n},30.0{n}\n" for n in range(10))
    with pytest.raises(InputError, match="row 12"):
        fleet(town + "Lost,0,0\n")
    warnings = " ".join(fleet(town + "Slip,45.05,30.05\n").warnings)
    assert "Slip (row 12)" in warnings


def test_one_swapped_row_of_a_short_list_is_named(fleet):
    warnings = fleet("name,lat,lon\nMill,50.15,30.02\nSlip,30.05,50.05\n").warnings
    assert "look swapped for: Slip" in warnings[-1]


def test_swapped_columns_are_stopped_until_the_options_settle_it(fleet):
    swapped = UNITS.replace("lat,lon", "lon,lat")
    with pytest.raises(InputError, match="swapped; give --x lat --y lon"):
        fleet(swapped)
    assert names() == []
    assert "no region" in " ".join(fleet(swapped, options=ReadOptions(x="lon", y="lat")).warnings)
    fleet(swapped, options=ReadOptions(x="lat", y="lon"))
    assert Unit.objects.filter(regions__code="county").count() == 3


@pytest.mark.parametrize("way", WAYS)
def test_a_fleet_list_gives_the_same_units_however_it_was_saved(keys, tmp_path, way):
    name, save, crs = WAYS[way]
    save(tmp_path / name)
    import_fleet(tmp_path / name, simulated=True, actor="t", options=ReadOptions("sirens", crs=crs))
    found = {(unit.name, round(unit.lat, 7), round(unit.lon, 7)) for unit in Unit.objects.all()}
    assert found == {place[:3] for place in PLACES}


def test_a_batterys_hours_are_read_as_typed_and_outlast_a_list_without_them(fleet):
    fleet("name;lat;lon;standby_h\nMill;50,15;30,02;7,5 год\nQuay;50,05;30,05;0\n")
    fleet(UNITS)
    hours = dict(Unit.objects.values_list("name", "standby_h"))
    assert hours == {"Mill": 7.5, "Quay": 0, "School": None}
    with pytest.raises(InputError, match="row 2: standby_h 'a day'"):
        fleet("name,lat,lon,standby_h\nMill,50.15,30.02,a day\n")
