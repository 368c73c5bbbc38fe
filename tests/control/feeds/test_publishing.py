"""Our own activations as CAP: checked by the OASIS schema, and read by another's geometry."""

from xml.etree import ElementTree

import pytest
import shapely
import xmlschema
from django.test import Client

from control.dispatch.activations import activate, correct, stop, submit
from control.dispatch.areas import Area
from control.dispatch.requests import Request
from control.dispatch.shapes import Circle
from control.feeds.cap import intake
from control.fleet.importers import import_regions
from control.fleet.models import Region
from tests.support import county
from tests.support.api import client_for
from tests.support.feeds import NORTHERN

NAMES = {"": "urn:oasis:names:tc:emergency:cap:1.2", "a": "http://www.w3.org/2005/Atom"}


@pytest.fixture
def published(watch, shared_data):
    """The feed's alerts, the oldest first, each of which is valid."""
    schema, reader = xmlschema.XMLSchema(shared_data / "cap/CAP-v1.2.xsd"), client_for("viewer")

    def published():
        index = ElementTree.fromstring(reader.get("/api/v1/cap").content)
        links = [link.get("href") for link in index.findall("a:entry/a:link", NAMES)]
        alerts = [ElementTree.fromstring(reader.get(link).content) for link in reversed(links)]
        for alert in alerts:
            schema.validate(alert)
        return alerts

    return published


def texts(alert, *paths):
    return tuple(alert.findtext(path, None, NAMES) for path in paths)


def sound(watch, area, scenario, mode="live"):
    activation, _ = submit(Request(area, mode, seconds=60, scenario=scenario), actor="test")
    watch.run()
    return activation


def test_warnings_all_clears_stops_corrections_and_tests_are_valid_cap(watch, published):
    Region.objects.filter(code="north").update(name="<b>Північ & Co</b>\x0b")
    sound(watch, Area(["north"]), "air-raid")
    sound(watch, Area(["county"]), "all-clear")
    stop(sound(watch, Area(circle=Circle(50.05, 30.05, 1500)), "flood").pk, actor="test")
    watch.run()
    false = sound(watch, Area(polygon=[[30, 50], [30.1, 50], [30.1, 50.2]]), "evacuation")
    watch.run(62)
    correct(false.pk, actor="test")
    watch.run()
    sound(watch, Area(units=["Mill"]), "air-raid", "test")
    activate(["north"], "test", "silent", actor="test")
    alerts = published()
    assert [texts(each, "status", "msgType", "info/responseType") for each in alerts] == [
        ("Actual", "Alert", "Execute"),
        ("Actual", "Update", "AllClear"),
        ("Actual", "Alert", "Execute"),
        ("Actual", "Cancel", None),
        ("Actual", "Alert", "Evacuate"),
        ("Actual", "Cancel", "None"),
        ("Test", "Alert", "Execute"),
    ]
    for first, answer in zip(alerts[:6:2], alerts[1::2], strict=True):
        assert texts(answer, "references") == (
            ",".join(texts(first, "sender", "identifier", "sent")),
        )
    assert texts(alerts[0], "info/event", "info/area/areaDesc") == (
        "Повітряна тривога",
        "<b>Північ & Co</b>",
    )
    assert texts(alerts[2], "info/area/circle") == ("50.05000,30.05000 1.500",)
    assert b"50.15" not in ElementTree.tostring(alerts[6])


def test_a_city_that_is_a_hole_in_its_oblast_stays_outside_the_polygon(watch, published, tmp_path):
    ring = shapely.box(30, 50, 30.1, 50.2) - shapely.box(30.01, 50.14, 30.03, 50.16)
    rows = f'code,name,parent,geometry\nring,Ring,,"{ring.wkt}"'
    import_regions(county.write(tmp_path, "ring.csv", rows), actor="test")
    sound(watch, Area(["ring"]), "flood")
    [points] = texts(published()[0], "info/area/polygon")
    drawn = shapely.Polygon([tuple(map(float, p.split(",")))[::-1] for p in points.split()])
    assert shapely.make_valid(drawn).area == pytest.approx(ring.area)


def test_another_network_follows_our_feed_and_we_never_follow_our_own(
    watch, published, monkeypatch
):
    watch.source()
    watch.rule(all_clear="all-clear")
    activate(["north"], "air-raid", "live", 1, actor="test")
    watch.run()
    ours = ElementTree.tostring(published()[0])
    watch.push(ours)
    assert (watch.counts(), watch.reasons()) == (NORTHERN, ["own"])
    watch.source("theirs")
    watch.rule("theirs", "theirs", events=["air-raid"])
    monkeypatch.setattr(intake, "own_sender", lambda: "another network")
    watch.push(ours, "theirs")
    assert (watch.heard("Mill"), watch.heard("Quay")) == (["air-raid", "attention-all"], [])


def test_the_feed_needs_a_token_for_its_regions_unless_it_is_made_public(watch, settings):
    number = sound(watch, Area(["north"]), "flood").number
    south, paths = client_for("viewer", "south"), ("/api/v1/cap", f"/api/v1/cap/{number}")
    assert [Client().get(path).status_code for path in paths] == [401, 401]
    assert b"<entry>" not in south.get(paths[0]).content and south.get(paths[1]).status_code == 404
    settings.UVAHA_CAP_PUBLIC = True
    assert [Client().get(path).status_code for path in paths] == [200, 200]
    known = {"If-None-Match": Client().get(paths[0])["ETag"]}
    assert Client().get(paths[0], headers=known).status_code == 304
    assert Client().get("/api/v1/cap/9999999999999999999").status_code == 404
