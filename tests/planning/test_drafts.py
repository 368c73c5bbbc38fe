"""A plan being changed by hand, held against a fresh assessment and against plain geometry."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
import shapely
from PIL import Image, ImageColor
from pyproj import Transformer

import planning
from gis_data import InputError
from planning.coverage.point import Tracer
from planning.drafts import edits
from planning.drafts.draft import Drafter
from planning.drafts.explain import explain
from planning.drafts.naming import Namer
from planning.drafts.pictures import HATCH, Painter
from planning.drafts.records import record_of, sirens_of
from planning.drafts.viewport import Viewport
from planning.radio.area import margin_map_db
from planning.report.layers import GAP_COLOURS
from planning.sirens import Site
from tests.support.studies import CRS, EAST_M, MODEL, NORTH_M, at

SPOTS = [(-400, 100), (-250, -200), (500, 0)]
TO_MERCATOR = Transformer.from_crs(CRS, "EPSG:3857", always_xy=True)


def load(town, spots=SPOTS, **keys):
    sirens = town.vector("sirens.gpkg", spots, name=list("ABC")[: len(spots)])
    return town.load(**{"area": town.square(1000), "sirens": sirens, **keys})


def degrees(study, x_m, y_m):
    return study.grid.degrees(EAST_M + x_m, NORTH_M + y_m)


@pytest.mark.parametrize("redundancy", [1, 2])
def test_a_moved_siren_gives_what_a_study_with_it_there_gives(town, redundancy):
    hills = town.raster("hills.tif", lambda x, y: 30 * np.sin(x / 200) * np.cos(y / 300), 1100)
    keys = {"terrain": hills, "goal": {"redundancy": redundancy}}
    study = load(town, **keys)
    drafter, records = Drafter(study), [record_of(study, siren) for siren in study.sirens]
    before = drafter.draft(sirens_of(study, records))
    lon, lat = degrees(study, 102, 303)
    moved = edits.changed(study, records, "C", {"lon": lon, "lat": lat})
    draft = drafter.draft(sirens_of(study, moved))

    fresh = planning.assess(load(town, [*SPOTS[:2], (102, 303)], **keys))
    assert draft.people_in(draft.covered) == pytest.approx(fresh.people_covered, rel=1e-3)
    assert draft.people_in(before.covered) != pytest.approx(fresh.people_covered, rel=1e-2)
    for ours, theirs in ((draft.level_db, "level_db"), (draft.margin_db, "margin_db")):
        assert np.nanpercentile(abs(ours - getattr(fresh.coverage, theirs)), 99.9) < 0.05
    assert draft.sounds[:2] == before.sounds[:2]


def test_those_who_depend_on_a_siren_are_those_lost_without_it(town):
    study = load(town)
    drafter = Drafter(study)
    whole, rest = drafter.draft(study.sirens), drafter.draft(study.sirens[1:])
    lost = whole.people_in(whole.covered) - rest.people_in(rest.covered)
    assert whole.sole_people()[0] == pytest.approx(lost, rel=1e-4) and lost > 0


def test_a_level_is_explained_by_the_standards_terms(town):
    wall = town.vector("wall.gpkg", [shapely.box(480, -300, 495, 300)], height=[12])
    study = load(town, [(0, 0)], weather="calm", buildings=wall, noise={"default_db": 65})
    draft, tracer = Drafter(study).draft(study.sirens), Tracer(study)
    open_land, behind = (explain(draft, tracer, *degrees(study, x_m, 0)) for x_m in (-510, 510))
    assert open_land["terms"]["divergence"] == pytest.approx(-20 * np.log10(510), abs=0.05)
    # ISO 9613-1 gives 2.4 dB a kilometre at 500 Hz, 15 °C and 70 %.
    assert open_land["terms"]["air"] == pytest.approx(-1.2, abs=0.05)
    assert abs(open_land["terms"]["grid"]) < 0.2
    assert behind["terms"]["barrier"] < open_land["terms"]["barrier"] - 5
    assert (open_land["status"], behind["status"]) == ("covered", "too_quiet")
    assert explain(draft, tracer, *degrees(study, 0, 0))["status"] == "covered"
    assert explain(draft, tracer, 0, 0) == {"status": "outside"}


@pytest.mark.parametrize("pixels", [600, 40])
def test_one_unwarned_home_shows_in_its_place_however_far_out(town, pixels):
    study = load(
        town, [(-600, -600)], population=town.vector("homes.gpkg", [(800, 700)], count=[3])
    )
    drafter = Drafter(study)
    box = TO_MERCATOR.transform_bounds(*study.grid.bounds)
    png = Painter(drafter).gaps(
        drafter.draft(study.sirens), Viewport(study.grid, box, pixels, pixels)
    )
    colours = np.asarray(Image.open(BytesIO(png)).convert("RGB"))
    reds = [ImageColor.getrgb(colour) for colour in (GAP_COLOURS["unwarned"], HATCH)]
    rows, columns = np.nonzero(sum((colours == red).all(axis=2) for red in reds))
    x, y = TO_MERCATOR.transform(EAST_M + 800, NORTH_M + 700)
    assert columns.mean() + 0.5 == pytest.approx(pixels * (x - box[0]) / (box[2] - box[0]), abs=1)
    assert rows.mean() + 0.5 == pytest.approx(pixels * (box[3] - y) / (box[3] - box[1]), abs=1)


def test_a_name_stays_with_its_place_and_is_never_given_to_another(town):
    study = load(town)
    known = [("Test 001", *degrees(study, 0, 0)), ("Test 002", *degrees(study, 900, 900))]
    blank = replace(study.sirens[0], name="", existing=False)
    new = [replace(blank, site=Site(EAST_M + 10, NORTH_M + y_m)) for y_m in (500, 20, -20)]
    names = [siren.name for siren in Namer(study, known).named(new).values()]
    assert names == ["Test 003", "Test 001", "Test 004"]


def test_another_model_at_an_installed_siren_is_paid_for(town):
    models = [MODEL | {"cost": 100}, MODEL | {"name": "Big", "level_db": 124, "cost": 700}]
    listed = {"path": town.vector("one.gpkg", [(0, 0)], name=["A"]), "model": "E-1800"}
    study = town.load(area=town.square(300), sirens=listed, model=models)
    records = [record_of(study, study.sirens[0])]
    for model, cost in (("Big", 700), ("E-1800", 0)):
        records = edits.changed(study, records, "A", {"model": model})
        assert sirens_of(study, records)[0].cost == cost
    records = edits.added(study, records, {"lon": records[0].lon, "lat": records[0].lat}, [])
    with pytest.raises(InputError, match="called a already"):
        edits.changed(study, records, "Test 001", {"name": " a "})


def test_the_radio_map_follows_the_link_budget_and_is_shaded_by_a_ridge(town):
    ridge = town.raster("ridge.tif", lambda x, y: 80 * np.exp(-(((x - 400) / 60) ** 2)), 1100)
    study = load(town, terrain=ridge)
    margin_db = margin_map_db(study, [(EAST_M, NORTH_M, 20)], 15)
    free_db = 32.45 + 20 * np.log10(869.525) + 20 * np.log10(0.8)
    # 16 dBm and 3 dBi against a sensitivity of -129.5 dBm at SF9.
    assert at(study, margin_db, -800) == pytest.approx(19 + 129.5 - free_db, abs=0.5)
    assert at(study, margin_db, 800) < at(study, margin_db, -800) - 20
