import numpy as np
import pytest
import shapely
from affine import Affine
from pytest import approx

from gis_data import InputError
from tests.support.rasters import corner, geotiff
from tests.support.studies import at


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (corner(-700, 700, 100), "EPSG:32636"),
        (corner(-20, 20, 3), "EPSG:32636"),
        (corner(0, 0, 11) @ Affine.rotation(25), "EPSG:32636"),
        (Affine(1 / 1200, 0, 32.995, 0, 1 / 1200, 50.457), "EPSG:4326"),
    ],
)
def test_a_raster_keeps_its_sum(town, transform, crs):
    counts = np.arange(13 * 13, dtype=np.float32).reshape(13, 13)
    counts[0, 0] = -200
    geotiff(town.folder / "p.tif", counts, transform, crs)
    for area in ({"area": town.square(1000)}, {}):
        study = town.load(population="p.tif", **area)
        assert (study.people.sum(), study.people_outside) == approx((168 * 169 / 2, 0), abs=0.1)


def test_those_outside_the_area_are_counted_apart(town):
    geotiff(town.folder / "p.tif", np.full((20, 20), 100, np.int32), corner(-1000, 1000, 100))
    study = town.load(area=town.square(120), population="p.tif")
    assert (study.people.sum(), study.people_outside) == approx((625, 39_375))


def test_the_people_of_a_cell_live_in_its_buildings(town):
    geotiff(town.folder / "p.tif", np.array([[40, 100]], np.int32), corner(-105, 55, 100))
    house = town.vector("b.gpkg", [shapely.box(-55, -5, -45, 5)])
    study = town.load(area=town.square(200), buildings=house, population="p.tif")
    assert [at(study, study.people, x) for x in (-80, -60, 50)] == approx([0, 10, 1])


def test_files_add_up_and_a_density_is_doubted(town):
    geotiff(town.folder / "density.tif", np.array([[40, 100]], np.int32))
    zones = town.vector("z.gpkg", [shapely.Point(0, 0).buffer(33), (7, 7)], count=[1000, 5])
    study = town.load(area=town.square(200), population=["density.tif", zones])
    assert study.people.sum() == approx(1145)
    assert any("may be a density" in note for note in study.notes.warnings)


def test_a_raster_of_another_place_is_refused(town):
    geotiff(town.folder / "p.tif", np.ones((2, 2)), corner(50_000))
    with pytest.raises(InputError, match=r"p\.tif: none of these people.*`crs`"):
        town.load(area=town.square(200), population="p.tif")
