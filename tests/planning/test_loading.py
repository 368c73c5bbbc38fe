import numpy as np
import pytest
import shapely
from pytest import approx

import planning
from gis_data import InputError
from tests.support.studies import MODEL, at

HOUSE = shapely.box(-15, -15, 15, 15)


def test_people_listen_beside_their_building_not_on_it(town):
    houses = town.vector("b.gpkg", [HOUSE], height=[9])
    study = town.load(area=town.square(100), buildings=houses, population={"total": 120})
    assert study.people.sum() == approx(120)
    assert not study.people[study.landscape.building_m > 0].any()
    assert (study.people > 0).sum() == 12  # three cells along each wall


def test_a_tracts_people_follow_floor_area_and_those_outside_are_reported(town):
    houses = [shapely.box(x - 5, -5, x + 5, 5) for x in (-50, 50, 400)]
    tracts = [shapely.box(-200, -50, 500, 50), shapely.box(-105, 55, 105, 155)]
    study = town.load(
        area=town.square(100),
        buildings=town.vector("b.gpkg", houses, height=[3, 9, 3]),
        population={"path": town.vector("p.gpkg", tracts, heads=[500, 80]), "count": "HEADS"},
    )
    assert at(study, study.people, -60) == approx(100 / 4)
    assert at(study, study.people, 60) == approx(300 / 4)
    assert at(study, study.people, 0, 80) == approx(40 / (21 * 5))
    assert study.people_outside == 100 + 40
    assert "140 people live outside" in study.notes.warnings[0]


def test_a_house_smaller_than_a_cell_keeps_its_people(town):
    houses = town.vector("b.gpkg", [shapely.box(1, 1, 4, 4)])
    study = town.load(area=town.square(100), buildings=houses, population={"total": 3})
    assert at(study, study.people, 0) == approx(3)


def test_a_missing_height_gets_the_default_and_is_counted(town):
    houses = town.vector("b.gpkg", [HOUSE, shapely.box(45, -5, 55, 5)], H=[None, 20])
    study = town.load(buildings={"path": houses, "height": "H", "default_height_m": 7})
    assert [at(study, study.landscape.building_m, x) for x in (0, 50)] == [7, 20]
    assert "1 of 2 buildings have no height; 7 m is assumed." in study.notes.assumptions


def test_a_misspelt_column_names_those_found(town):
    houses = town.vector("b.gpkg", [HOUSE], HEIGHT=[9], kind=["shop"])
    with pytest.raises(InputError, match=r"b\.gpkg: no column 'HIEGHT'.*HEIGHT, kind"):
        town.load(buildings={"path": houses, "height": "HIEGHT"})


def test_spot_heights_become_a_surface(town):
    corners = [(-200, -200), (200, -200), (200, 200), (-200, 200)]
    study = town.load(terrain=town.vector("t.gpkg", corners, height=[0, 40, 40, 0]))
    assert at(study, study.landscape.elevation_m, 100, 50) == approx(30, abs=0.01)


def test_noise_follows_the_loudest_reading_nearby_and_the_default_beyond(town):
    readings = town.vector("n.gpkg", [(0, 0), (0, 0), (100, 0)], Leq=[62, 70, 60])
    study = town.load(area=town.square(500), noise={"path": readings, "default_db": 45})
    found = [at(study, study.noise_db, x) for x in (0, 50, 100, 290, 310)]
    assert found == approx([70, 65, 60, 60, 45], abs=0.01)


def test_a_siren_outside_the_area_is_heard_inside_it_and_a_stray_one_is_named(town):
    sirens = town.vector("s.gpkg", [(400, 0), (90_000, 0)], name=["Near", "Stray"])
    plan = town.assess(area=town.square(100), sirens=sirens)
    assert plan.people_covered == approx(plan.people)
    assert "too far away to be heard: Stray" in plan.study.notes.warnings[0]


def test_with_only_sirens_the_area_is_their_range(town):
    study = town.load(sirens=town.vector("s.gpkg", [(0, 0)]), range_m=1000)
    assert study.area.area == approx(np.pi * 1e6, rel=0.001)


def test_a_billion_cells_are_refused_with_a_size_that_fits(town):
    with pytest.raises(InputError, match=r"study\.toml.*use cell_m = 3 or more"):
        town.load(area=town.square(8000), cell_m=0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cel_m": 5}, "unknown key 'cel_m'; did you mean 'cell_m'"),
        ({"goal": {"coverge": 0.9}}, "goal: unknown key 'coverge'; did you mean 'coverage'"),
        ({"goal": {"coverage": 95}}, r"goal\.coverage: .* 1 \(found 95\)"),
        ({"goal": {"count": 3, "budget": 5}}, "only one of"),
        ({"model": [MODEL, MODEL]}, "two models are named 'E-1800'"),
        ({"model": [{**MODEL, "height_m": -1}]}, r"model\[1\]\.height_m"),
        ({"terrain": "gone.tif"}, r"terrain\.path: no such file: .*gone\.tif"),
        ({"weather": "fine"}, "'downwind', 'calm' or 'adverse'"),
        ({}, "lies nowhere"),
    ],
)
def test_a_bad_study_names_the_file_the_key_and_the_cause(town, keys, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        town.load(**keys)


@pytest.mark.parametrize("key", ["terrain", "buildings"])
def test_a_damaged_layer_is_named(town, key):
    name = {"terrain": "x.tif", "buildings": "x.gpkg"}[key]
    (town.folder / name).write_bytes(b"not what its name says")
    with pytest.raises(InputError, match=f"{name}: cannot be read"):
        town.load(area=town.square(100), **{key: name})


def test_a_study_saved_by_notepad_loads(town):
    path = town.write(name="Ірпінь", area=town.square(100))
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert planning.load_study(path).settings.name == "Ірпінь"
