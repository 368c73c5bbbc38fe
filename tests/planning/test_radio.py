import itertools
import json
import math
import subprocess

import geopandas as gpd
import numpy as np
import pytest
import shapely
from openpyxl import load_workbook
from pytest import approx

import planning
from control.links.lora import timing
from control.links.lora.gateways import GatewaySettings, Post
from gis_data import InputError
from planning.radio import lora
from planning.radio.loss import losses_db, path_loss_db
from tests.support.longley_rice import compare
from tests.support.studies import EAST_M, NORTH_M

WAVELENGTH_M = 299.792458 / 869.525
SPOTS = [(x, y) for x in (-2400, -1700, 1700, 2400) for y in (-600, 600)]


def free_space_db(length_m):
    return 32.45 + 20 * math.log10(869.525 * length_m / 1000)


@pytest.fixture
def ridge(town):
    """Four sirens in each of two valleys, with a ridge 400 m high between them."""
    keys = {
        "cell_m": 50,
        "range_m": 500,
        "area": town.vector("area.gpkg", [shapely.box(-2900, -1000, 2900, 1000)]),
        "terrain": town.raster("ridge.tif", lambda x, y: 400 * np.exp(-((x / 500) ** 2)), 3000),
        "sirens": town.vector("sirens.gpkg", SPOTS, name=list("ABCDEFGH")),
    }
    return lambda **more: planning.assess(town.load(**keys | more))


def test_a_clear_path_has_the_loss_of_free_space_and_a_long_low_one_that_of_flat_ground():
    flat = np.zeros(101)
    assert path_loss_db(flat, flat, 1000, 60, 60, WAVELENGTH_M) == approx(
        free_space_db(1000), abs=0.01
    )
    # 40 lg d - 20 lg (h1 h2)
    assert path_loss_db(flat, flat, 10_000, 2, 2, WAVELENGTH_M) == approx(160 - 12.04, abs=0.01)


def test_a_knife_edge_adds_the_loss_of_the_fresnel_integral_and_bullingtons_correction():
    from scipy.special import fresnel

    ground, top = np.zeros(101), np.zeros(101)
    top[50] = 130
    nu = (30 + 1000**2 / (2 * 8.495e6)) * math.sqrt(2 * 2000 / (WAVELENGTH_M * 1000**2))
    sine, cosine = fresnel(nu)
    edge_db = -20 * math.log10(math.hypot(1 - cosine - sine, cosine - sine) / 2)
    expected_db = free_space_db(2000) + edge_db + (1 - math.exp(-edge_db / 6)) * 10.04
    assert path_loss_db(ground, top, 2000, 100, 100, WAVELENGTH_M) == approx(expected_db, abs=0.15)


def test_on_real_terrain_a_link_that_we_count_on_exists_by_longley_rice(shared_data):
    land = planning.load_study(shared_data / "areas/north_bayreuth/study.toml").landscape
    ours, theirs = compare(land.elevation_m, land.grid.cell_m, 200).T
    counted = ours <= 16 + 3 + 129.5 - 15
    assert 20 < counted.sum() < 180 and np.mean(theirs[counted] <= 16 + 3 + 129.5) >= 0.95


def test_the_plans_figures_are_those_of_the_running_network():
    assert [round(lora.sensitivity_dbm(sf), 1) for sf in (7, 9, 12)] == [-124.5, -129.5, -137]
    for sf in lora.SPREADING_FACTORS:
        post = Post("", GatewaySettings(sf=sf), 0, 0, frozenset({1}))
        parts_s = lora.order_parts_s(sf)
        planned_s = sum(parts_s) + len(parts_s) * lora.GAP_S + lora.DELAY_S
        assert planned_s == approx(timing.timing_of(post, []).start_s, abs=0.051)
    assert post.settings.overlap_km * 1000 == lora.OVERLAP_M


@pytest.mark.parametrize("redundancy", [1, 2])
def test_each_valley_gets_the_fewest_gateways_that_reach_its_sirens(ridge, redundancy):
    plan = ridge(radio={"redundancy": redundancy})
    spots = np.array([(EAST_M + x, NORTH_M + y, 0) for x, y in SPOTS], float)
    masts, horns = np.add(spots, (0, 0, 20)), np.add(spots, (0, 0, 15))
    losses = losses_db(plan.study.landscape, masts, horns, 869.525, 2e4)
    reaches = losses <= 16 + 3 + 129.5 - 15
    fewer = itertools.combinations(reaches, 2 * redundancy - 1)
    assert not any((np.sum(rows, axis=0) >= redundancy).all() for rows in fewer)
    assert len(plan.radio.loads) == 2 * redundancy and plan.radio.fewest
    for (x_m, _), link in zip(SPOTS, plan.radio.links, strict=True):
        assert (link.gateway.x_m > EAST_M) == (x_m > 0) and link.sf == 7
        assert (link.backup not in (None, link.gateway)) == (redundancy == 2)


def test_one_mast_on_the_ridge_serves_both_valleys(ridge, town):
    plan = ridge(radio={}, sites=town.vector("sites.gpkg", [(0, 0)], height=[60]))
    [load] = plan.radio.loads
    assert (load.gateway.x_m - EAST_M, load.sirens) == (approx(0, abs=0.01), 8)


def test_listed_gateways_are_assessed_and_every_document_has_them(ridge, town, tmp_path, page):
    name, eui = "=<b>Mast</b>", "AA-55-5A-00-00-00-00-01"
    listed = town.vector("gateways.gpkg", [(-3500, 0)], name=[name], eui=[eui], height=[30])
    summary = planning.write_results(ridge(gateways=listed), tmp_path)
    assert (summary["radio"]["reached"], summary["radio"]["new_gateways"]) == (4, 0)
    assert "so they need MQTT: E; F; G; H" in " ".join(summary["warnings"])
    rows = [
        f["properties"] for f in json.loads((tmp_path / "sirens.geojson").read_text())["features"]
    ]
    assert [row["gateway"] for row in rows] == ["aa555a0000000001"] * 4 + [None] * 4
    margin_db = 16 + 3 + 129.5 - free_space_db(math.hypot(1100, 600))
    assert rows[0]["radio_margin_db"] == approx(margin_db, abs=0.15)
    assert list(gpd.read_file(tmp_path / "plan.gpkg", layer="gateways")["airtime_s"]) == [0.595]
    cell = load_workbook(tmp_path / "plan.xlsx")["Gateways"]["A2"]
    assert (cell.value, cell.data_type) == (name, "s")
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    assert "Radio plan" in text and name in text
    page.goto((tmp_path / "map.html").as_uri())
    page.locator(".leaflet-marker-icon").first.dispatch_event("click")
    assert name in page.locator(".leaflet-popup").inner_text()

    both = ridge(gateways=listed, radio={"place": True}).radio
    assert [load.gateway.existing for load in both.loads] == [True, False]


def test_a_bad_eui_names_its_row(ridge, town):
    with pytest.raises(InputError, match="row 1: eui 'mast 1'"):
        ridge(gateways=town.vector("gateways.gpkg", [(0, 0)], eui=["mast 1"]))
