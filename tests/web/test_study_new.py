import json
import re
import shutil
import stat
import subprocess
import tomllib

import pytest
import shapely

import planning
from gis_data.download import copernicus, overpass
from gis_data.download.fetch import Downloader
from gis_data.errors import InputError
from planning import starter
from planning.starter.extent import choose_cell_m, download_bounds
from tests.support.processes import Installation
from tests.support.services import Answer, Services, busy, osm_xml, tile, village

BOX = "30.496,50.397,30.504,50.403"


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Services() as services:
        services.tiles, services.things = ["N50_00_E030_00"], village(30.5, 50.4)
        yield services


@pytest.fixture
def uvaha(tmp_path, services):
    with Installation(tmp_path, **services.environment) as installation:
        yield installation


@pytest.fixture
def start(tmp_path, services):
    downloader = Downloader(tmp_path / "cache", print, waits_s=())
    sources = starter.Services(downloader, services.terrain_url, services.overpass_url)

    def start(path="town/study.toml", **given):
        return starter.start_study(starter.Request(tmp_path / path, **given), sources)

    return start


@pytest.fixture
def own(tmp_path):
    """A planner's own files."""
    (tmp_path / "town.osm").write_bytes(osm_xml(village(30.5, 50.4)))
    (tmp_path / "dem.tif").write_bytes(tile(50, 30))
    edge = shapely.Point(30.5, 50.4).buffer(0.005)
    (tmp_path / "edge.geojson").write_text(shapely.to_geojson(edge))
    return {
        "osm": tmp_path / "town.osm",
        "terrain": (tmp_path / "dem.tif",),
        "boundary": tmp_path / "edge.geojson",
    }


def test_a_box_alone_gives_a_plan_that_credits_its_data(uvaha, services, tmp_path):
    services.faults["osm"] = [busy(429), busy(504)]
    options = "--bbox", BOX, "--population", 40, "--noise", 45, "--name", "Долина", "--json"
    result = uvaha.run("study", "new", "town/study.toml", *options)
    facts = json.loads(result.stdout)
    assert (facts["name"], facts["people"], facts["features"]["buildings"]) == ("Долина", 40, 12)
    assert "429 Too Many Requests; trying again" in result.stderr
    assert stat.S_IMODE(uvaha.home.stat().st_mode) == 0o700
    assert "surface model" in (tmp_path / "town/study.toml").read_text("utf-8")

    shutil.rmtree(uvaha.home)
    (tmp_path / "town").rename(tmp_path / "moved")
    summary = uvaha.json("plan", "moved/study.toml", "--out", "plan")
    assert summary["new_sirens"] == summary["sirens"] == 1 and summary["goal_met"]
    assert summary["credits"] == [overpass.CREDIT, *copernicus.CREDITS]
    page = (tmp_path / "plan/map.html").read_text("utf-8")
    assert all(credit in page for credit in summary["credits"])
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext (Debian: apt install poppler-utils)")
    report = subprocess.check_output(["pdftotext", tmp_path / "plan/report.pdf", "-"]).decode()
    assert "OpenStreetMap contributors" in report and "Airbus" in report


def test_a_failed_download_leaves_no_study_and_the_next_try_goes_on(uvaha, services, tmp_path):
    services.faults["osm"] = [busy(504)] * 5
    result = uvaha.run("study", "new", "town/study.toml", "--bbox", BOX, "--json", expect=2)
    assert "504" in result.stderr and result.stdout == "" and not (tmp_path / "town").exists()
    assert "uvaha plan" in uvaha.run("study", "new", "town/study.toml", "--bbox", BOX).stdout
    assert services.asked.count("tile") == 1


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        (["osm", "terrain"], []),
        (["osm"], ["list", "tile"]),
        (["boundary", "terrain"], ["osm"]),
        (["boundary"], ["list", "tile", "osm"]),
    ],
)
def test_only_what_is_missing_is_downloaded(start, services, own, given, asked):
    study = start(**{key: own[key] for key in given}).study
    assert services.asked == asked
    assert study.surveyed.all() and study.landscape.elevation_m.min() >= 300
    assert {"buildings", "forest", "exclude"} <= study.settings.sources.keys()
    assert not study.sirens and not study.sites
    assert ("Copernicus" in str(study.settings.credits)) == ("terrain" not in given)


def test_tiles_join_across_the_equator_and_the_meridian(start, services):
    services.tiles = [f"{lat}_00_{lon}_00" for lat in ("S01", "N00") for lon in ("W001", "E000")]
    services.things = village(0, 0)
    study = start(bbox="-0.01,-0.01,0.01,0.01").study
    assert len(study.settings.terrain.paths) == 4 and study.surveyed.all()


def test_a_missing_tile_is_reported_and_never_taken_as_flat(start, services):
    services.things = village(30.999, 50.4)
    started = start(bbox="30.99,50.39,31.01,50.41")
    assert "no tile N50E031" in started.warnings[0] and not started.study.surveyed.all()
    with pytest.raises(InputError, match=r"no tile N40E044.*--terrain"):
        start("other.toml", bbox="44.5,40.1,44.6,40.2")


def test_a_place_that_is_not_mapped_gets_a_study_and_a_warning(start, services):
    services.things = []
    started = start(bbox=BOX)
    assert "no buildings" in started.warnings[0]
    assert started.study.settings.sources.keys() == {"area", "terrain"}


def test_the_commented_settings_work_when_switched_on(start, own):
    path = start(osm=own["osm"], terrain=own["terrain"]).study.path
    pattern = r"^# (language|weather|range_m|population(?= = \{ total)|(sirens|sites)(?= = \{)) ="
    path.write_text(re.sub(pattern, r"\1 =", path.read_text("utf-8"), flags=re.M), "utf-8")
    study = planning.load_study(path)
    assert (len(study.sirens), len(study.sites), study.settings.language) == (1, 1, "uk")


@pytest.mark.parametrize("file_name", ['a "b" {{ 7 }}\nrange_m = 1.osm', "a\\b.osm"])
def test_names_and_paths_stay_text(start, own, tmp_path, file_name):
    name = 'Кам\'янка "A" \\n {{ 7*7 }}\nweather = "calm"'
    extract = own["osm"].rename(tmp_path / file_name)
    study = start(name=name, osm=extract, terrain=own["terrain"]).study
    assert study.settings.name == name and len(study.buildings.shapes) == 12
    assert not {"weather", "range_m"} & tomllib.loads(study.path.read_text("utf-8")).keys()


def test_a_study_is_never_overwritten(start, services, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        start("mine.toml", bbox=BOX)
    assert (tmp_path / "mine.toml").read_text() == "mine" and not services.asked


def test_a_study_that_would_not_work_is_taken_back(start, own, tmp_path):
    with pytest.raises(InputError, match=r"no buildings (in|near) the area"):
        start("a/b/study.toml", bbox="30.6,50.5,30.61,50.51", osm=own["osm"])
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "say where"),
        ({"bbox": "30,5,50,4,30,6,50,5"}, "decimal points"),
        ({"bbox": "30.6,50.4,30.5,50.5"}, "the order is"),
        ({"bbox": "nan,50.4,30.5,50.5"}, "the order is"),
        ({"bbox": "30,50,32,52"}, "limit for downloading"),
        ({"bbox": "-180,-80,180,80"}, "too much for one study"),
        ({"bbox": BOX, "population": 0}, "population"),
        ({"bbox": BOX, "noise_db": float("nan")}, "noise"),
        ({"bbox": BOX, "name": "x" * 81}, "name"),
        ({"bbox": BOX, "name": "\udcff"}, "name"),
        ({"bbox": BOX, "path": "town"}, r"study\.toml"),
    ],
)
def test_bad_input_is_refused_before_any_download(start, services, given, message):
    with pytest.raises(InputError, match=message):
        start(**given)
    assert not services.asked


def test_wrong_files_are_refused_before_any_download(start, services, own):
    for given, message in [
        ({"bbox": BOX, "boundary": own["boundary"]}, "not both"),
        ({"osm": own["boundary"]}, "--osm takes"),
        ({"bbox": BOX, "terrain": (own["osm"],)}, "--terrain takes"),
        ({"bbox": "50.39,30.49,50.41,30.51", "terrain": own["terrain"]}, "does not reach"),
    ]:
        with pytest.raises(InputError, match=message):
            start(**given)
    assert not services.asked


def test_a_mirror_without_the_list_is_named(start, services):
    services.faults["list"] = [Answer(404)]
    with pytest.raises(InputError, match=r"127\.0\.0\.1 answered 404"):
        start(bbox=BOX)


def test_cells_grow_with_the_area():
    boxes = [shapely.box(30, 48, 30 + side, 48 + side) for side in (0.1, 0.7, 1.5, 3)]
    assert [choose_cell_m(box) for box in boxes] == [10, 15, 30, 100]


def test_the_margin_stops_at_the_180th_meridian():
    west, _, east, _ = download_bounds(shapely.box(179.9, -16.9, 179.999, -16.8))
    assert 179.89 < west < 179.9 and east == 180


def test_a_real_extract_and_tiles_give_a_study(start, services, shared_data):
    folder = shared_data / "areas" / "north_bayreuth"
    tiles = tuple(folder.glob("*.hgt.zip"))
    started = start(osm=folder / "north-bayreuth.osm.gz", terrain=tiles, population=9000)
    assert started.counts["buildings"] > 4000 and not services.asked
    assert started.study.people.sum() == pytest.approx(9000, abs=1)
