import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from pytest import approx

import planning
from planning.report.dossier import Dossier
from planning.report.layers import map_layer
from planning.report.sheets import MOST_NUMBERED, Mark, sheet, split_into_sheets
from planning.report.summary import summarise
from planning.report.view import View
from planning.report.wording import Wording
from tests.support.studies import CRS, EAST_M, MODEL, NORTH_M, Town

KML = {"": "http://www.opengis.net/kml/2.2"}


def pdf_text(folder):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext (Debian: apt install poppler-utils)")
    command = ["pdftotext", "-layout", folder / "report.pdf", "-"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    return " ".join(text.replace("\u200b", "").split())


def sheet_rows(folder, name):
    heads, *rows = openpyxl.load_workbook(folder / "plan.xlsx")[name].values
    return [dict(zip(heads, row, strict=True)) for row in rows]


def villages(town, language):
    """Two villages get a siren each, a third has one, and a fourth is out of every site's range."""
    homes = [(-1500, 0), (0, 0), (1500, 0), (0, 1500)]
    study = town.load(
        name="Долина",
        language=language,
        cell_m=20,
        range_m=600,
        area=town.square(1800),
        population=town.vector("homes.gpkg", homes, count=[3000, 500, 1200, 300]),
        sirens={"path": town.vector("old.gpkg", [(0, 100)], name=["Стара"]), "model": "Е-1"},
        sites=town.vector(
            "sites.gpkg", [(-1500, 200), (1500, 200)], name=["Захід", "Схід"], cost=[500, 250]
        ),
        places=town.vector("places.gpkg", [(1500, 0), (0, 1500)], name=["Школа", "Лікарня"]),
        regions=town.vector("regions.gpkg", [shapely.box(-900, -900, 900, 1800)], name=["Центр"]),
        noise=town.vector(
            "noise.gpkg", [(-1500, 0), (900, -900)], name=["Ринок", "Кар’єр"], level=[61.5, 104]
        ),
        hearing={"path": town.vector("hearing.gpkg", [(0, 0)], name=["Інтернат"]), "visual": True},
        measurements=town.vector("field.gpkg", [(0, 300), (200, 100)], level=[95, 97]),
        criteria={"indoor_loss_db": 20},
        goal={"coverage": 0.99},
        model=[MODEL | {"name": "Е-1", "cost": 18_000, "voice": True}],
    )
    planning.write_results(planning.plan(study), town.folder / "plan")
    return town.folder / "plan"


@pytest.fixture(scope="module")
def english(tmp_path_factory):
    return villages(Town(tmp_path_factory.mktemp("english")), "en")


@pytest.fixture(scope="module")
def ukrainian(tmp_path_factory):
    return villages(Town(tmp_path_factory.mktemp("ukrainian")), "uk")


def test_the_report_gives_the_order_the_bill_and_who_is_left_out(english):
    text = pdf_text(english)
    assert "The sirens cover 4,700 of 5,000 people" in text and "is not met" in text
    assert re.search(
        r"1 \d Захід Е-1 3,000 70\.0 % 18,500 2 \d Схід Е-1 1,200 94\.0 % 36,750", text
    )
    assert "Е-1 new siren 15 2 18,000 36,000" in text and "Total 36,750" in text
    assert "no site reaches them 300" in text
    assert "Центр 800 500 62.5 % 80.0 % no" in text
    assert re.search(r"Лікарня [\d., ]+ no Школа [\d., ]+ yes", text)
    assert re.search(r"Ринок [\d., ]+ 61\.5", text)
    assert "holds over the listed sites" in text


def test_the_report_has_the_rule_for_the_survey_and_the_three_stages_in_order(english):
    text = pdf_text(english)
    assert "at crowded and at noisy places" in text and "“Slow” time weighting" in text
    assert re.search(
        r"Survey and first sites .*Sites considered 2 "
        r".*The level needed at the edge of each local zone .* 55\.0 70\.0 "
        r".*chosen together.* Е-1 118\.0 3 ",
        text,
    )


def test_files_are_named_without_their_folders(english):
    text = pdf_text(english)
    assert "homes.gpkg" in text and english.parent.name not in text


def test_the_ukrainian_report_has_no_english_and_no_decimal_points(ukrainian):
    text = pdf_text(ukrainian)
    assert "94,0 %" in text and "Разом 36 750" in text and "Рельєф не задано" in text
    latin = set(re.findall(r"[A-Za-z]{3,}", re.sub(r"\w+\.(gpkg|toml)", "", text)))
    assert latin <= {"Uvaha", "WGS", "UTM", "zone", "ISO", "CIS", "max"}
    assert not re.findall(r"\d\.\d+ ?(?:%|дБ|м\b|км)", text)


def test_the_working_matches_the_dsns_example(town):
    """112.5 dB at 30 m in 70 dB of noise needs 85 dB at the edge, and reaches 711.4 m."""
    plan = town.assess(noise={"default_db": 70}, model=[MODEL | {"level_db": 112.5}])
    planning.write_results(plan, town.folder / "plan")
    text = pdf_text(town.folder / "plan")
    assert "(1) max(65, 70 + 15) = 85 dBA" in text
    assert "(3) 30 · 10^((112.5 − 85) / 20) = 711 m" in text
    edge_m, level_db = re.search(r"\(2\) 85 \+ 20 lg\((\d+) / 30\) = ([\d.]+) dBA", text).groups()
    assert float(level_db) == approx(85 + 20 * np.log10(int(edge_m) / 30), abs=0.05)
    assert f"Predicted radius {edge_m} m" in text
    assert "Nothing is to be bought" in text and "lower bound" not in text


def test_the_workbook_holds_numbers_that_add_up(english):
    sirens = {row["Name"]: row for row in sheet_rows(english, "Sirens")}
    assert [sirens[name]["Cost"] for name in ("Стара", "Захід", "Схід")] == [0, 18_500, 18_250]
    bill = sheet_rows(english, "Bill of materials")
    assert [(row["Quantity"], row["Cost"]) for row in bill] == [(2, 36_000), (2, 750)]
    last = sheet_rows(english, "Cost curve")[-1]
    assert (last["Cost"], last["People"]) == (36_750, 4700)
    assert [row["People"] for row in sheet_rows(english, "Gaps")] == [300]


def test_gdal_reads_the_kml_with_sirens_in_place_and_true_radii(english):
    sirens, radii = (
        gpd.read_file(english / "plan.kml", layer=name).to_crs(CRS).set_index("Name")
        for name in ("Sirens", "Effective radii")
    )
    west = sirens.geometry["Захід"]
    assert (west.x - EAST_M, west.y - NORTH_M) == approx((-1500, 200), abs=0.05)
    stated = gpd.read_file(english / "sirens.geojson").set_index("name").radius_m["Захід"]
    assert radii.geometry["Захід"].exterior.distance(west) == approx(stated, rel=0.005)


def test_the_geopackage_has_typed_columns_and_the_places(english):
    path = english / "plan.gpkg"
    info = pyogrio.read_info(path, layer="sirens")
    types = dict(zip(info["fields"], info["dtypes"], strict=True))
    assert (types["build_order"], types["bearing_deg"]) == ("int64", "float64")
    places = gpd.read_file(path, layer="places")
    assert dict(zip(places["name"], places.covered, strict=True)) == {
        "Школа": True,
        "Лікарня": False,
    }
    (gap,) = gpd.read_file(path, layer="gaps").itertuples()
    assert gap.people == 300 and gap.geometry.contains(shapely.Point(EAST_M, NORTH_M + 1500))


def test_the_map_speaks_ukrainian_and_tells_why_people_are_left_out(ukrainian, page):
    page.goto((ukrainian / "map.html").as_uri())
    assert "Охоплено 4\u00a0700 із 5\u00a0000 осіб" in page.locator("aside").inner_text()
    page.get_by_label("Об’єкт не охоплено").uncheck()
    page.get_by_label("Об’єкт охоплено").uncheck()
    page.locator(".leaflet-marker-icon").click()
    assert "300; сигнал не досягає" in page.locator(".leaflet-popup").inner_text()


def test_names_stay_text_in_every_document(town):
    names = ["=1+1", '#panic("x") $a_b$ *c* <d> & \\ {0}', "bell\x07here"]
    sirens = town.vector("s.gpkg", [(0, 0), (100, 0), (0, 100)], name=names)
    plan = town.assess(name=names[1], area=town.square(200), sirens=sirens)
    folder = town.folder / "plan"
    planning.write_results(plan, folder)
    shown = [*names[:2], "bell here"]
    cells = openpyxl.load_workbook(folder / "plan.xlsx")["Sirens"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in shown]
    placemarks = ElementTree.parse(folder / "plan.kml").findall(".//Placemark[Point]/name", KML)
    assert [name.text for name in placemarks] == shown
    text = pdf_text(folder)
    assert all(f"{number}. {name}" in text for number, name in enumerate(shown, start=1))


def test_a_budget_too_small_for_any_siren_still_gives_every_file(town):
    study = town.load(area=town.square(200), goal={"budget": 10}, model=[MODEL | {"cost": 18_000}])
    folder = town.folder / "plan"
    planning.write_results(planning.plan(study), folder)
    assert json.loads((folder / "summary.json").read_text("utf-8"))["sirens"] == 0
    assert sheet_rows(folder, "Sirens") == []
    assert gpd.read_file(folder / "plan.gpkg", layer="sirens").empty
    assert "The plan has no sirens." in pdf_text(folder)


def test_redundancy_is_stated_in_the_map_and_the_report(town):
    plan = town.assess(area=town.square(200), goal={"redundancy": 2})
    folder = town.folder / "plan"
    planning.write_results(plan, folder)
    assert "second loudest siren" in (folder / "map.html").read_text("utf-8")
    assert "Margin of the second loudest siren" in pdf_text(folder)


def test_a_thinned_map_keeps_a_single_uncovered_home(town):
    homes = town.vector("homes.gpkg", [(0, 50), (930, -930)], count=[10, 1])
    plan = town.assess(population=homes, range_m=500)
    view = View.of(plan.study.grid, 30)
    layer = map_layer(plan, "gaps", view, Wording("en"))
    unwarned = [label for _, label in layer.legend].index("People not covered") + 1
    assert max(layer.classes.shape) <= 30
    assert np.argwhere(layer.classes == unwarned).tolist() == [
        [int(n) for n in view.grid.cells(EAST_M + 930, NORTH_M - 930)]
    ]


def test_the_scale_bar_agrees_with_the_distance_between_marks(town):
    plan = town.assess()
    marks = [Mark("new", EAST_M + x_m, NORTH_M) for x_m in (-400, 400)]
    figure = sheet(Dossier.of(plan, summarise(plan)), "gaps", "", marks, large=True)
    west_mm, east_mm = map(
        float, re.findall(r'<g transform="translate\(([\d.]+)', figure["shapes"])
    )
    at_mm = {label["text"]: label["x"] for label in figure["labels"]}
    (end,) = (text for text in at_mm if text.endswith(" m"))
    assert (at_mm[end] - at_mm["0"]) / int(end[:-2]) == approx((east_mm - west_mm) / 800, rel=1e-3)


def test_each_siren_of_a_large_network_is_numbered_on_exactly_one_sheet(town):
    grid = town.load(area=town.square(1000)).grid
    spots = np.random.default_rng(1).uniform(-1000, 1000, (700, 2))
    marks = [Mark("new", EAST_M + x, NORTH_M + y, str(n)) for n, (x, y) in enumerate(spots)]
    sheets = split_into_sheets(grid, marks)
    assert sorted(int(mark.text) for _, own in sheets for mark in own) == list(range(700))
    for window, own in sheets:
        frame = shapely.box(*grid.crop(window).bounds)
        assert len(own) <= MOST_NUMBERED
        assert all(shapely.intersects_xy(frame, mark.x_m, mark.y_m) for mark in own)
