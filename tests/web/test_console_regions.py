"""The console with more regions and sirens than fit on a screen."""

from io import BytesIO

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import find_chromium, sign_in
from tests.support.county import write
from tests.support.processes import Installation

TILES = "http://127.0.0.1:9/tiles"
ZOOM_ON_MIDDLE = """async (zoom) => {
  const { map } = await import("/static/console/map.js");
  map.setView([50.047, 30.047], zoom, { animate: false });
}"""


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    find_chromium()
    rows = ["code,name,parent,geometry", "all,Край,,", "i,Ізюмський,all,", "b,Бучанський,all,"]
    for n in range(50):
        x = 30 + n / 10
        square = f'"POLYGON(({x} 50,{x + 0.1} 50,{x + 0.1} 50.1,{x} 50.1,{x} 50))"'
        rows.append(f"h{n},{f'Громада {n}' if n else 'Кам’янська'},{'bi'[n % 2]},{square}")
    units = [
        f"S{n},{50.002 + n // 21 * 0.0045:.4f},{30.002 + n % 21 * 0.0045:.4f}" for n in range(441)
    ]
    settings = {"UVAHA_TILES_URL": TILES + "/{z}/{x}/{y}.png"}
    with Installation(tmp_path_factory.mktemp("crowd"), **settings) as uvaha:
        uvaha.run("regions", "import", write(uvaha.directory, "r.csv", "\n".join(rows)))
        uvaha.run(
            "fleet", "import", write(uvaha.directory, "u.csv", "\n".join(["name,lat,lon", *units]))
        )
        uvaha.serve()
        yield uvaha


def test_a_large_tree_folds_and_never_hides_what_is_chosen(uvaha, page):
    sign_in(page, uvaha.dispatcher, uvaha.url)
    shown = page.locator("#regions label:visible span:not(.quiet)")
    expect(shown).to_have_text(["Край", "Бучанський", "Ізюмський"])
    page.get_by_label("Find a region").fill("кам'ян")
    page.get_by_label("Кам’янська").check()
    page.get_by_label("Find a region").fill("")
    expect(shown).to_have_text(["Край", "Бучанський", "Кам’янська", "Ізюмський"])
    page.get_by_role("button", name="Parts of Ізюмський").click()
    expect(shown).to_have_count(4 + 25)


def test_a_crowd_is_painted_yet_each_can_be_clicked_and_streets_come_only_if_asked(uvaha, page):
    tile, asked = BytesIO(), []
    Image.new("RGB", (256, 256)).save(tile, "PNG")
    page.route(f"{TILES}/**", lambda r: (asked.append(r), r.fulfill(body=tile.getvalue())))
    sign_in(page, uvaha.dispatcher, uvaha.url)
    page.locator("canvas.crowd").wait_for()
    expect(page.locator("#map .unit")).to_have_count(0)
    page.evaluate(ZOOM_ON_MIDDLE, 11)
    page.locator("#map").click()
    expect(page.locator(".leaflet-popup strong")).to_have_text("S220")
    page.evaluate(ZOOM_ON_MIDDLE, 15)
    expect(page.get_by_title("S220: Offline")).to_be_visible()
    expect(page.locator("canvas.crowd")).to_have_count(0)

    assert asked == []
    page.get_by_role("button", name="Street map").click()
    page.locator(".leaflet-tile-loaded").first.wait_for()
    assert asked
