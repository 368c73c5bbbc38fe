import json

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pytest import approx

from planning import load_study
from tests.support.studies import EAST_M, NORTH_M


def test_the_files_of_a_plan_agree_with_its_summary(uvaha, town, tmp_path):
    homes = town.vector("homes.gpkg", [(-200, 0), (200, 100)], count=[70, 30])
    study = town.write(area=town.square(300), population=homes)
    summary = uvaha.json("plan", study, "--out", "plan")
    folder = tmp_path / "plan"
    assert summary == json.loads((folder / "summary.json").read_text("utf-8"))
    assert (summary["sirens"], summary["people"], summary["people_covered"]) == (1, 100, 100)
    assert summary["area_km2"] == approx(0.61**2)

    sirens = gpd.read_file(folder / "sirens.geojson")
    assert sirens.crs == "EPSG:4326"
    assert sirens.loc[0, ["model", "existing", "people"]].tolist() == ["E-1800", False, 100]
    with (
        rasterio.open(folder / "level.tif") as level,
        rasterio.open(folder / "margin.tif") as margin,
    ):
        assert np.median(level.read(1) - margin.read(1)) == approx(55 + 15, abs=0.02)
        assert level.index(EAST_M, NORTH_M) == (30, 30)
        siren = sirens.to_crs(level.crs).geometry[0]
        assert level.read(1)[level.index(siren.x, siren.y)] == level.read(1).max()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"buildings": "gone.shp"}, "gone.shp"), ({"wether": "calm"}, "unknown key 'wether'")],
)
def test_bad_input_exits_2_and_writes_nothing(uvaha, town, tmp_path, keys, message):
    study = town.write(area=town.square(100), **keys)
    result = uvaha.run("plan", study, "--out", "plan", expect=2)
    assert message in result.stderr and result.stdout == ""
    assert not (tmp_path / "plan").exists()


def test_a_missing_study_is_named(uvaha):
    assert "nowhere.toml" in uvaha.run("coverage", "nowhere.toml", "--out", "x", expect=2).stderr


def test_the_map_opens_offline_and_names_stay_text(uvaha, town, tmp_path, page):
    name = "<img src=x onerror=alert(1)> {{7*7}} `${1}` </script>"
    study = town.write(
        name=name,
        area=town.square(200),
        buildings=town.vector("b.gpkg", [shapely.box(50, 50, 90, 90)]),
        sirens=town.vector("s.gpkg", [(0, 0)], name=[name]),
    )
    uvaha.run("coverage", study, "--out", "plan")
    outside = []
    page.on("request", lambda r: r.url.startswith(("data:", "file:")) or outside.append(r.url))
    page.goto((tmp_path / "plan" / "map.html").as_uri())
    assert page.title() == page.locator("h1").inner_text() == name
    page.locator("path.leaflet-interactive").last.click()
    assert name in page.locator(".leaflet-popup").inner_text()
    page.get_by_label("Level, dBA").check()
    assert page.get_by_text("≥ 95").is_visible()
    assert not outside


PEOPLE = {
    "lorient": 12_000,
    "monaco_riviera": 100_000,
    "nantes": 18_000,
    "north_bayreuth": 9_000,
    "san_francisco": 829_072,
}


@pytest.mark.parametrize("area", PEOPLE)
def test_real_towns_load_with_all_their_people(shared_data, area):
    study = load_study(shared_data / "areas" / area / "study.toml")
    assert study.people.sum(dtype=float) == approx(PEOPLE[area])


def test_a_real_town_meets_its_goal(uvaha, shared_data):
    """The larger ones together take minutes, so the benchmark `towns` holds them to theirs."""
    summary = uvaha.json("plan", shared_data / "areas" / "lorient" / "study.toml", "--out", "plan")
    assert summary["people"] == approx(PEOPLE["lorient"])
    assert summary["people_covered"] >= 0.95 * summary["people"]
    assert 0 < summary["lower_bound"] <= summary["cost"]
