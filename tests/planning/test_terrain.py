import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import Transformer
from pytest import approx

from gis_data import InputError
from tests.support.rasters import centres, corner, geotiff, zipped
from tests.support.studies import CRS, EAST_M, NORTH_M, at


def slope_m(x_m, y_m):
    return 500 + 0.3 * (x_m - EAST_M) - 0.2 * (y_m - NORTH_M)


def sloped(town, name, transform, shape, crs=CRS, voids=None):
    to_town = Transformer.from_crs(crs, CRS, always_xy=True)
    cells = slope_m(*to_town.transform(*centres(transform, shape))).astype(np.float32)
    if voids:
        cells[voids] = -32768
    return geotiff(town.folder / name, cells, transform, crs).name


def load(town, terrain, half_m=200):
    return town.load(area=town.square(half_m), terrain=terrain)


def error_m(study):
    assert study.surveyed.all()
    return np.abs(study.landscape.elevation_m - slope_m(*study.grid.axes())).max()


@pytest.mark.parametrize(
    ("transform", "shape"),
    [
        (corner(-500, -500, 25) @ Affine.scale(1, -1), (40, 40)),
        (corner(0, 0, 25) @ Affine.rotation(30) @ Affine.translation(-20, -20), (40, 40)),
        (corner(-1000, 1000, 1000), (2, 2)),
        (corner(-300, 300, 0.7), (900, 900)),
    ],
    ids=["south-up", "rotated", "tiny", "fine"],
)
def test_a_slope_is_the_same_on_any_grid(town, transform, shape):
    assert error_m(load(town, sloped(town, "t.tif", transform, shape))) < 0.01


@pytest.mark.parametrize("code", [28406, 5564, 4284, 5561, 4326, 3857])
def test_a_raster_lies_where_a_point_in_its_crs_does(town, code):
    x, y = Transformer.from_crs(CRS, code, always_xy=True).transform(EAST_M, NORTH_M)
    cell = 0.0003 if x < 180 else 30
    transform = Affine(cell, 0, x - 20 * cell, 0, -cell, y + 20 * cell)
    study = town.load(
        area=town.square(200),
        terrain=sloped(town, "t.tif", transform, (40, 40), f"EPSG:{code}"),
        population=town.vector("p.gpkg", [(4.5, 4.5), (-4.5, -4.5)], code, count=[1, 1]),
    )
    assert error_m(study) < 0.01 and at(study, study.people, 0) == 2


def test_longitudes_may_run_past_180(town):
    cells = np.full((4, 4), 70, np.float32)
    geotiff(town.folder / "t.tif", cells, Affine(1, 0, 31 - 360, 0, -1, 52), "EPSG:4326")
    assert load(town, "t.tif").landscape.elevation_m == approx(70)


def test_a_fine_model_is_averaged_and_not_sampled(town):
    cells = np.zeros((600, 600), np.float32)
    cells[:, ::10] = 10
    geotiff(town.folder / "t.tif", cells, corner(-300, 300, 1))
    assert load(town, "t.tif").landscape.elevation_m == approx(1)


def test_tiles_on_a_slope_leave_no_step(town):
    names = [sloped(town, f"{x}.tif", corner(x, 450, 90), (10, 5)) for x in (-450, 0)]
    assert error_m(load(town, names)) < 0.01
    zipped(town.folder / "t.zip", *(town.folder / name for name in names))
    assert error_m(load(town, "t.zip")) < 0.01


def test_tiles_of_different_cells_leave_no_crack(town):
    west = sloped(town, "w.tif", corner(-452, 450, 30), (30, 15))
    east = sloped(town, "e.tif", corner(3, 450, 20), (45, 20))
    assert error_m(load(town, [west, east])) < 0.3 * 15


def test_a_small_undeclared_void_is_filled_with_a_warning(town):
    name = sloped(town, "t.tif", corner(-900, 900, 90), (20, 20), voids=np.s_[8:12, 7:12])
    study = load(town, name, 500)
    assert error_m(study) < 0.01
    assert any("t.tif: small voids" in note and "16.2" in note for note in study.notes.warnings)


def test_the_edge_of_a_large_hole_is_not_filled(town):
    name = sloped(town, "t.tif", corner(-1005, 1005), (200, 200), voids=np.s_[:, 119:])
    study = load(town, name)
    assert at(study, study.surveyed, 180) and not at(study, study.surveyed, 190)
    assert at(study, study.landscape.elevation_m, 180) == approx(554)


def test_zeros_among_high_ground_are_doubted(town):
    cells = np.array([[0, 310], [300, 320]], np.int16)
    geotiff(town.folder / "t.tif", cells, corner(-300, 300, 300))
    assert any("heights of 0" in note for note in load(town, "t.tif").notes.warnings)


def test_an_absent_sea_tile_is_no_data_at_sea_level(town):
    geotiff(town.folder / "t.tif", np.zeros((30, 15), np.float32), corner(-450, 450, 30))
    study = load(town, "t.tif")
    assert at(study, study.surveyed, -10) and not at(study, study.surveyed, 10)
    assert not study.landscape.elevation_m.any()


def test_terrain_of_another_place_says_where_it_lies(town):
    geotiff(town.folder / "t.tif", np.ones((2, 2)), Affine(1, 0, 7, 0, -1, 44), "EPSG:4326")
    with pytest.raises(InputError, match=r"t\.tif: .*43\.000, 8\.000 .*50\.46., 33\.000.*`crs`"):
        load(town, "t.tif")


def test_the_voids_of_a_real_tile_are_filled(town, shared_data):
    area = town.folder / "area.geojson"
    area.write_text(shapely.to_geojson(shapely.box(7.3, 43.7, 7.55, 43.85)))
    tile = shared_data / "areas/monaco_riviera/N43E007.hgt.zip"
    study = town.load(area=area.name, terrain=str(tile), cell_m=50)
    assert study.surveyed.all() and study.landscape.elevation_m.min() > -50
    assert any("small voids" in note for note in study.notes.warnings)


def test_contours_in_feet_are_followed_between_their_vertices(town):
    valley = shapely.LineString([(-300, 0, 100), (300, 0, 100)])
    banks = [shapely.LineString([(-50, y, 200), (0, y, 200), (50, y, 200)]) for y in (-40, 40)]
    study = load(town, {"path": town.vector("t.gpkg", [valley, *banks]), "unit": "ft"})
    found_m = [at(study, study.landscape.elevation_m, 0, y) for y in (0, 20, 40)]
    assert found_m == approx([30.48, 45.72, 60.96], abs=0.01)


def test_ground_just_beyond_the_spot_heights_is_known(town):
    spots = [(x, y) for x in (-50, 0, 50) for y in (-50, 0, 50)]
    study = load(town, town.vector("t.gpkg", spots, elev=[20] * 4 + [-9999] + [20] * 4))
    assert at(study, study.surveyed, 140) and not at(study, study.surveyed, 170)
    assert study.landscape.elevation_m == approx(20)


def test_a_flat_drawing_is_not_taken_for_level_ground(town):
    name = town.vector("t.gpkg", [(0, 0, 0), (90, 0, 0), (0, 90, 0)], SC_4=[110, 120, 130])
    with pytest.raises(InputError, match="SC_4"):
        load(town, name)


def test_a_noise_raster_keeps_its_loudest_cell_and_not_its_voids(town):
    cells = np.full((50, 50), 50, np.float32)
    cells[24, 24], cells[25, 25] = 80, 3e38
    geotiff(town.folder / "n.tif", cells, corner(-50, 50, 2))
    study = town.load(area=town.square(200), noise="n.tif")
    assert [at(study, study.noise_db, x) for x in (0, 20, 100)] == [80, 50, 55]


def test_a_dense_survey_is_thinned_to_the_same_surface(town, monkeypatch):
    monkeypatch.setattr("gis_data.terrain.MAX_POINTS", 300)
    x_m, y_m = np.random.default_rng(1).uniform(-300, 300, (2, 2000))
    spots = shapely.points(x_m, y_m, slope_m(x_m + EAST_M, y_m + NORTH_M))
    assert error_m(load(town, town.vector("t.gpkg", [shapely.MultiPoint(spots)]))) < 0.01


def test_a_column_of_heights_may_be_in_feet(town):
    name = town.vector("t.gpkg", [(0, 0), (90, 0), (0, 90)], elevation=[10_000] * 3)
    assert load(town, {"path": name, "unit": "ft"}).landscape.elevation_m == approx(3048)
