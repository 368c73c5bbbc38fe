"""A planner's whole job in a real browser: from files to commissioned sirens that sound."""

import json
import os
import re
import signal
import subprocess
from io import BytesIO

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect

import planning
from tests.support.browser import (
    FORMULA,
    MARKUP,
    PHONE,
    UKRAINIAN,
    audit,
    english_on,
    fill,
    find_chromium,
    press,
    sign_in,
    watched_page,
)
from tests.support.processes import Installation
from tests.support.services import Services, village
from tests.support.studies import EAST_M, MODEL, NORTH_M, Town
from tests.support.waiting import descendants, wait_until

HALF_M = 800
BOUGHT = MODEL | {"level_db": 108, "cost": 9000, "class": "electronic-medium"}


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    find_chromium()
    with Services() as services:
        services.tiles, services.things = ["N50_00_E030_00"], village(30.5, 50.4)
        settings = services.environment | {"no_proxy": "127.0.0.1"}
        settings["UVAHA_JOB_NICENESS"] = "1"  # or the other tests would starve its jobs
        with Installation(tmp_path_factory.mktemp("planner"), **settings) as uvaha:
            uvaha.planner = uvaha.json("user", "add", "planner", "--role", "planner")
            uvaha.server = uvaha.serve()
            yield uvaha


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    """Files as a planner has them: a noise survey in metres, with columns of its own naming."""
    town = Town(tmp_path_factory.mktemp("hills"))
    corners = [(x, y) for x in range(-700, 700, 140) for y in range(-700, 700, 140)]
    homes = [shapely.box(x, y, x + 30, y + 20) for x, y in corners]
    town.keys = {
        "area": town.square(HALF_M),
        "terrain": town.raster("dem.tif", lambda x, y: 100 + 20 * np.sin(x / 200 + y / 500)),
        "buildings": town.vector("houses.gpkg", homes, height=[8] * len(homes)),
        "population": {"total": 5000},
        "noise": {"path": "noise.csv", "crs": "EPSG:32636", "level": "reading"},
        "cell_m": 20,
        "range_m": 1200,
    }
    rows = [f"{MARKUP},{EAST_M + x},{NORTH_M},{db}" for x, db in ((-300, 61), (200, 64))]
    (town.folder / "noise.csv").write_text("\n".join(["name,x,y,reading", *rows]))
    return town


@pytest.fixture(scope="module")
def page(uvaha, browser):
    """One visit, which the tests of this file continue in turn."""
    screen = {"width": 1400, "height": 900}
    with watched_page(browser, base_url=uvaha.url, viewport=screen) as page:
        sign_in(page, uvaha.planner)
        yield page


def settled(page):
    expect(page.locator("#add")).to_be_enabled(timeout=120_000)
    expect(page.locator("main")).to_have_attribute("aria-busy", "false", timeout=120_000)


def after(page, action):
    """The people covered, once the server has taken this change."""
    with page.expect_response("**/edit"):
        action()
    settled(page)
    return covered(page)


def covered(page):
    return int(page.locator("#covered").inner_text().split()[0].replace(",", ""))


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).last.click()
    path = started.value.path()
    return path.rename(path.with_suffix("." + started.value.suggested_filename.split(".")[-1]))


def update_report(page):
    page.get_by_role("button", name="Update the report").click()
    expect(page.locator("#results")).to_be_visible(timeout=180_000)


def job_processes(uvaha):
    return [pid for pid, words in descendants(uvaha.server.pid).items() if "work.jobs" in words]


def finish_job(page):
    expect(page.locator(".job")).to_have_count(0, timeout=240_000)


def test_dropped_files_are_sorted_and_a_crs_and_a_column_are_put_right(hills, page):
    expect(page.get_by_role("heading", name="Start your first study")).to_be_visible()
    fill(page, {"Name of the place": MARKUP})
    page.set_input_files("[name=upload]", sorted(hills.folder.iterdir()))
    press(page, "Create the study")
    layers = ["The area to warn area", "Terrain dem", "Buildings houses", "Noise by day noise"]
    expect(page.locator(".layer h2")).to_contain_text(layers)
    noise = page.locator(".layer", has_text="noise.csv")
    expect(noise.get_by_role("alert")).to_contain_text("crs")
    expect(noise.locator(".sample")).to_contain_text("<script>alert(1)")
    expect(page.locator("#overview")).to_contain_text("cannot be planned yet")
    audit(page)
    noise.get_by_label("Coordinate system").fill("EPSG:32636")
    noise.get_by_label("Column of values").select_option("reading")
    press(noise, "Read it again")
    expect(noise).to_contain_text("61 … 64")
    expect(page.locator("#overview")).to_contain_text("Buildings100")


def test_the_goal_and_a_model_are_set_in_forms(page):
    page.get_by_role("link", name="Next: the goal").click()
    fill(page, {"Share, budget or number": 0.9, "People in the area": 5000, "Cell, m": 20})
    fill(page, {"No siren counts beyond, m": 1200, "Search for at most, s": 3})
    page.get_by_label("Plan LoRa gateways too").check()
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("in per cent")
    audit(page)
    fill(page, {"Share, budget or number": 90})
    press(page, "Save")
    press(page.locator(".model", has_text="electronic-large"), "Remove")
    fill(page, {"Title": "E-1800", "Level, dB": 108, "Mast, m": 15, "Cost, installed": 9000})
    press(page, "Save")
    expect(page.locator(".model h2")).to_have_text(["E-1800"])
    audit(page)


def test_a_job_can_be_cancelled_and_one_that_is_killed_says_so(uvaha, page):
    page.get_by_role("link", name="Next: make a plan").click()
    press(page, "Optimise")
    wait_until(lambda: job_processes(uvaha))
    press(page, "Cancel")
    expect(page.get_by_text("Placing sirens: Cancelled.")).to_be_visible()
    wait_until(lambda: not job_processes(uvaha))

    press(page, "Optimise")
    [pid] = wait_until(lambda: job_processes(uvaha))
    wait_until(lambda: os.getpriority(os.PRIO_PROCESS, pid) > os.getpriority(os.PRIO_PROCESS, 0))
    os.kill(pid, signal.SIGKILL)
    expect(page.get_by_text("It was killed")).to_be_visible()
    expect(page.locator("#plans")).to_have_count(0)


def test_an_optimised_plan_opens_on_its_gaps(page):
    press(page, "Optimise")
    expect(page.locator(".job progress")).to_be_visible()
    finish_job(page)
    audit(page)
    page.get_by_role("link", name="Plan 1").click()
    settled(page)
    expect(page.locator(".leaflet-layer-pane img")).to_have_attribute("data-kind", "gaps")
    summary = json.loads(download(page, "Summary").read_text())
    assert 4500 <= covered(page) == round(summary["people_covered"]) < 5000
    assert summary["cost"] == 9000 * page.locator("#map .siren").count()
    audit(page)
    for layer in page.locator("#layers input").all()[::-1]:
        layer.check()
        settled(page)
        image = page.locator(".leaflet-layer-pane img")
        assert image.evaluate("(image) => image.naturalWidth") > 1, layer.input_value()


def test_a_gap_is_explained_by_terms_that_add_up(page):
    page.locator("#gaps button").first.click()
    expect(page.locator("#why")).to_contain_text("Spreading with distance")
    text = page.locator("#why").inner_text().replace("−", "-")
    terms = {name: float(db) for name, db in re.findall(r"(.+)\t([+-]?[\d.]+)", text)}
    path = list(terms.values())[: list(terms).index("Level here")]
    assert sum(path) == pytest.approx(terms["Level here"], abs=0.3)
    assert terms["The siren, at 1 m"] == pytest.approx(108 + 20 * np.log10(30), abs=0.06)
    away_m = float(re.search(r"([\d,]+) m away", text)[1].replace(",", ""))
    assert terms["Spreading with distance"] == pytest.approx(-20 * np.log10(away_m), abs=0.2)
    assert (terms["Margin"] < 0) == (page.locator("#inspected").inner_text() == "Not covered")


def test_edits_show_what_a_fresh_assessment_gives_and_can_be_undone(hills, page):
    page.goto(page.url.partition("#")[0] + "?")
    settled(page)
    optimised = covered(page)
    box = page.locator("#map .siren").first.bounding_box()
    page.mouse.move(box["x"] + 12, box["y"] + 12)
    page.mouse.down()
    page.mouse.move(880, 420, steps=4)
    dragged = after(page, page.mouse.up)
    assert dragged < optimised
    assert after(page, page.get_by_role("button", name="Remove the siren").click) < dragged
    assert after(page, lambda: page.keyboard.press("Control+z")) == dragged

    page.get_by_role("button", name="Add a siren").click()
    added = after(page, lambda: page.mouse.click(700, 300))
    assert added > dragged
    page.get_by_label("Title").fill(FORMULA)
    after(page, lambda: page.keyboard.press("Tab"))
    after(page, page.get_by_label("Pinned").check)
    audit(page)
    page.foreseen.append("/edit")
    page.get_by_label("Latitude").fill("10")
    assert after(page, lambda: page.keyboard.press("Tab")) == added
    expect(page.locator("#problem")).to_contain_text("beyond the study's terrain")

    expect(page.locator("#results")).to_be_hidden()
    update_report(page)
    sirens = gpd.read_file(download(page, "Sirens"))[["name", "height_m", "geometry"]]
    sirens.to_file(hills.folder / "edited.gpkg")
    keys = hills.keys | {"model": [BOUGHT], "sirens": "edited.gpkg"}
    assert added == pytest.approx(planning.assess(hills.load(**keys)).people_covered, abs=1)
    cells = [
        cell
        for sheet in openpyxl.load_workbook(download(page, "Spreadsheet"))
        for row in sheet
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    report = subprocess.check_output(["pdftotext", download(page, "Design report"), "-"], text=True)
    assert FORMULA in report and "<script>" in report and "by hand" in report


def test_commissioning_again_shows_the_changes_and_keeps_the_keys(uvaha, page):
    plan, count = page.url, page.locator("#map .siren").count()
    page.get_by_role("link", name="Commission…").click()
    expect(page.locator("#counts dd")).to_have_text([str(count), "0", "0", "0"])
    press(page, "Commission")
    expect(page.get_by_text(f"New sirens: {count}.")).to_be_visible()
    enrolled = uvaha.unit_file(FORMULA).read_text()
    uvaha.run_unit(FORMULA)

    page.goto(plan)
    settled(page)
    page.get_by_label("Go to a siren").select_option(FORMULA)
    page.locator("#map .selected").focus()
    after(page, lambda: page.keyboard.press("ArrowRight"))
    page.get_by_label("Go to a siren").select_option(index=1)
    gone = page.locator("#inspected").inner_text()
    assert gone != FORMULA
    after(page, page.get_by_role("button", name="Remove the siren").click)
    update_report(page)
    page.get_by_role("link", name="Commission…").click()
    expect(page.locator("#changed")).to_contain_text(re.compile(r"=1\+1\s+Moves by \d+ m"))
    expect(page.locator("#left")).to_contain_text(gone)
    audit(page)
    press(page, "Commission")

    key = re.search("unit_key.*", enrolled)[0]
    assert key in uvaha.run("fleet", "config", FORMULA).stdout
    uvaha.wait_until_online(FORMULA)
    uvaha.api("POST", "/activations", {"units": [FORMULA], "mode": "test", "seconds": 5})
    wait_until(lambda: uvaha.horns.events(FORMULA))
    page.goto("/")
    assert page.locator(".backdrop").evaluate("(image) => image.decode().then(() => true)")
    page.goto(plan)


def test_optimising_again_keeps_a_pinned_siren_and_plans_compare(page):
    settled(page)
    first = covered(page)
    press(page, "Optimise round the pinned sirens")
    finish_job(page)
    page.get_by_role("link", name="Plan 2").click()
    settled(page)
    expect(page.locator("#map .pinned")).to_have_attribute("title", FORMULA)

    page.get_by_label("Point on the cost curve").fill("1")
    promised = page.locator("#at-point").inner_text()
    second = after(page, page.get_by_role("button", name="Use this point").click)
    assert promised.startswith(f"{page.locator('#share').inner_text()} for 9,000")
    press(page, "Compare")
    row = page.locator("#differences tr", has_text="People covered").locator("td")
    expect(row).to_have_text([f"{first:,}", f"{second:,}", re.compile("−")])
    expect(page.locator(".leaflet-layer-pane img")).to_have_count(2)
    audit(page)


def test_every_planning_page_is_whole_in_ukrainian_on_a_dark_phone(uvaha, browser):
    names = (
        MARKUP,
        "<script>alert(1)</script><img src=x one",
        "planner",
        "Uvaha",
        "Plan 1",
        "Plan 2",
    )
    names += (
        "reading",
        "name",
        "height",
        "Google Earth",
        "UTM zone",
        "Enter",
        "max(",
        "Ctrl",
        "Shift",
    )
    study = [f"/studies/1{part}" for part in ("", "/area", "/criteria", "/models", "/plans")]
    claim = "do=claim&radius=700&level=112.5&at=30&noise=70&height=15&frequency=500"
    others = "/studies", "/studies/1/compare?a=1&b=2", "/plans/1/commission", "/plans/1"
    with watched_page(browser, base_url=uvaha.url, **UKRAINIAN, **PHONE) as page:
        sign_in(page, uvaha.planner)
        for path in (*study, f"/calculators?{claim}", *others):
            page.goto(path)
            expect(page.locator("#overview progress, [aria-busy=true]")).to_have_count(0)
            assert english_on(page, names) == set(), path
            audit(page)


def test_an_area_is_drawn_downloaded_and_given_a_turned_siren(page):
    page.goto("/studies")
    fill(page, {"Name of the place": "Drawn"})
    press(page, "Create the study")
    fill(page, {"Corners": "50,397 30,496\n50.403, 30.504"})
    page.locator("#map").click(position={"x": 150, "y": 120})
    assert len(page.get_by_label("Corners").input_value().splitlines()) == 3
    page.get_by_role("button", name="Remove the last corner").click()
    press(page, "Use this area")
    press(page, "Download what is missing")
    finish_job(page)
    expect(page.locator(".layer h2")).to_contain_text(["The area to warn", "Terrain", "Buildings"])

    page.get_by_role("link", name="Siren models").click()
    press(page.locator("tr", has_text="Electronic, directional"), "Add")
    page.get_by_role("link", name="Next: make a plan").click()
    press(page, "Open the map")
    settled(page)
    assert covered(page) == 0
    page.get_by_role("button", name="Add a siren").click()
    page.get_by_label("Model of a new siren").select_option("electronic-directional")
    page.locator("#map").focus()
    after(page, lambda: page.keyboard.press("Enter"))
    page.locator("#layers [value=level]").check()
    siren, handle = (page.locator(mark).bounding_box() for mark in ("#map .siren", ".handle"))
    page.mouse.move(handle["x"] + 10, handle["y"] + 10)
    page.mouse.down()
    page.mouse.move(siren["x"] - 60, siren["y"] + 12, steps=4)
    after(page, page.mouse.up)
    assert float(page.get_by_label("Bearing").input_value()) == pytest.approx(270, abs=2)
    # In the palette of levels, louder is greener.
    spots = (
        {"x": siren["x"] + dx, "y": siren["y"], "width": 30, "height": 30} for dx in (-170, 150)
    )
    west, east = (
        np.asarray(Image.open(BytesIO(page.screenshot(clip=s))))[..., 1].mean() for s in spots
    )
    assert west > east + 10


def test_the_calculators_give_the_worked_example(page):
    page.goto("/calculators")
    for name, answer in (("radius", "711.4"), ("level", "112.36"), ("claim", "does not hold")):
        press(page.locator(f"#{name}"), "Calculate")
        expect(page.get_by_role("main").get_by_role("status")).to_contain_text(answer)
