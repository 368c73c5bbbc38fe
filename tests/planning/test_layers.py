"""A study's layers, held against each other."""

import numpy as np
import pytest
import shapely
from pytest import approx

import planning
from gis_data import InputError
from tests.support.lists import PLACES, WAYS, csv, rows
from tests.support.studies import MODEL

SWAPPED = rows(cells=lambda name, lat, lon, level: (name, lon, lat, level))
KYIV = 'name,geometry\nKyiv,"POLYGON ((30.51 50.445, 30.53 50.445, 30.53 50.46, 30.51 50.46, 30.51 50.445))"'  # noqa: E501


def load(town, layer):
    (town.folder / "area.csv").write_text(KYIV)
    return town.load(area="area.csv", noise=layer, sirens=layer)


def warnings(study):
    return " ".join(study.notes.warnings)


@pytest.mark.parametrize("way", [*WAYS, "swapped"])
def test_a_survey_and_a_siren_list_give_the_clean_files_study(town, way):
    name, save, crs = WAYS.get(way, ("a.csv", csv(SWAPPED), None))
    save(town.folder / name)
    csv(rows())(town.folder / "clean.csv")
    clean = load(town, "clean.csv")
    study = load(town, {"path": name, "crs": crs} if crs else name)
    assert np.allclose(study.noise_db, clean.noise_db, atol=0.01)
    assert study.noise_db.max() == approx(71, abs=0.01)
    assert [siren.name for siren in study.sirens] == [place[0] for place in PLACES]
    for siren, meant in zip(study.sirens, clean.sirens, strict=True):
        assert (siren.site.x_m, siren.site.y_m) == approx(
            (meant.site.x_m, meant.site.y_m), abs=0.01
        )


def test_of_two_typed_lists_neither_is_swapped_on_a_guess(town):
    csv(rows())(town.folder / "sirens.csv")
    csv(SWAPPED)(town.folder / "noise.csv")
    with pytest.raises(InputError, match=r"noise\.csv: it does not overlap.*swapped.*`x` and `y`"):
        town.load(sirens="sirens.csv", noise="noise.csv")
    named = {"path": "noise.csv", "x": "lat", "y": "lon"}
    assert town.load(sirens="sirens.csv", noise=named).noise_db.max() == approx(71, abs=0.01)


def test_terrain_settles_which_way_round_the_only_list_is(town):
    terrain = town.raster("t.tif", lambda x, y: 100)
    (town.folder / "s.csv").write_text("lat,lon\n33.0,50.46\n")
    study = town.load(terrain=terrain, sirens="s.csv")
    assert study.grid.degrees(study.sirens[0].site.x_m, study.sirens[0].site.y_m) == (33, 50.46)
    assert "s.csv: its two coordinates were swapped" in warnings(study)


def test_a_layer_from_another_town_stops_the_study_and_one_nearby_is_flagged(town):
    area = town.square(100)
    far, near = (
        town.vector(f"{x_m}.gpkg", [shapely.box(x_m, 0, x_m + 20, 20)]) for x_m in (200_000, 5000)
    )
    with pytest.raises(
        InputError, match=r"200000\.gpkg: it does not overlap.*area\.gpkg at 50\.46"
    ):
        town.load(area=area, forest=far)
    with pytest.raises(InputError, match=r"5000\.gpkg: no building is in the study's area"):
        town.load(area=area, buildings=near)
    assert "5000.gpkg: none of it is in" in warnings(town.load(area=area, forest=near))


def test_a_stray_building_does_not_stretch_the_area_and_a_repeat_counts_once(town):
    houses = [shapely.box(x_m, 0, x_m + 10, 10) for x_m in (0, 50, 100, 100, 300_000)]
    study = town.load(buildings=town.vector("b.gpkg", houses), population={"total": 30})
    assert study.grid.shape[1] < 20
    assert len(study.buildings.shapes) == 3
    assert "which repeat earlier ones: 4." in warnings(study)
    assert "far from all the others: 5." in warnings(study)


def test_a_countrys_list_keeps_the_few_rows_that_are_in_the_area(town):
    capital = [(300_000 + 100 * n, 0) for n in range(10)]
    study = town.load(area=town.square(100), sirens=town.vector("s.gpkg", [*capital, (0, 0)]))
    assert len(study.sirens) == 1


def test_heights_in_feet_are_converted_or_doubted(town):
    houses = town.vector("b.gpkg", [shapely.box(0, 0, 30, 30)], height=[100])
    assert town.load(buildings={"path": houses, "unit": "ft"}).buildings.heights_m == approx(
        [30.48]
    )
    in_feet = "+proj=utm +zone=36 +datum=WGS84 +units=us-ft"
    houses = town.vector("f.gpkg", [shapely.box(0, 0, 30, 30)], crs=in_feet, height=[100])
    study = town.load(buildings=houses)
    assert study.buildings.shapes[0].area == approx(900)
    assert "positions are in feet, but height is taken as metres" in warnings(study)


def test_a_model_that_the_study_lacks_counts_as_the_layers(town):
    sirens = town.vector("s.gpkg", [(0, 0)], MODEL=["С-40"])
    with pytest.raises(InputError, match="no model 'С-40'"):
        town.load(sirens=sirens)
    study = town.load(sirens={"path": sirens, "model": MODEL["name"]})
    assert "they count as E-1800: С-40" in warnings(study)


@pytest.mark.parametrize(
    "typed", [r'"data\new\town.gpkg"', r'"data\\new\\town.gpkg"', r"'.\DATA\new\Town.gpkg'"]
)
def test_a_path_typed_on_windows_is_found(town, typed):
    (town.folder / "data/new").mkdir(parents=True)
    (town.folder / town.square(100)).rename(town.folder / "data/new/town.gpkg")
    path = town.folder / "study.toml"
    path.write_bytes(f'name = "Ірпінь"\r\narea = {typed}\r\n'.encode("cp1251"))
    study = planning.load_study(path)
    assert (study.settings.name, round(study.area.area)) == ("Ірпінь", 210**2)
