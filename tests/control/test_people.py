"""People figures, each against a fresh raster calculation with only the working sirens."""

import itertools
import shutil
from dataclasses import replace

import geopandas as gpd
import pytest
from pytest import approx

from control import ControlError
from control.dispatch.activations import activate
from control.dispatch.summary import summarise
from control.fleet.importers import import_fleet, import_regions
from control.people.commissioning import commission
from control.people.readiness import by_region, overall
from control.people.repairs import repair_queue
from control.protocol import Fault, Readings
from tests.support import county
from tests.support.api import client_for, post
from tests.support.valley import SIRENS

SOUND = Readings(mains=True, battery_percent=100)


def break_down(commissioned, *names):
    for name, unit in commissioned.units.items():
        unit.sense(replace(SOUND, faults=Fault.FUSE) if name in names else SOUND)
    commissioned.run()


def warnable():
    return {row["code"]: row["warnable"] for row in by_region()}


def get(path, *regions):
    answer = client_for("viewer", *regions).get(f"/api/v1{path}")
    assert answer.status_code == 200, answer.json()
    return answer.json()


def preview(regions, *scope, **more):
    body = {"regions": regions, "signal": "air-raid", "mode": "live", **more}
    return post(client_for("dispatcher", *scope), "/activations/preview", body).json()["people"]


def test_people_who_can_be_warned_equal_a_raster_without_the_dead_sirens(valley, commissioned):
    seen = set()
    for dead in (d for count in (0, 1, 3, 6) for d in itertools.combinations(SIRENS, count)):
        break_down(commissioned, *dead)
        assert warnable() == approx(valley.without(*dead), abs=0.51), dead
        assert overall()["warnable"] == warnable()["valley"]
        seen.add(overall()["warnable"])
    assert len(seen) == 28


def test_a_silent_unit_and_a_flat_battery_without_mains_warn_nobody(valley, commissioned):
    commissioned.cut.add("Barn")
    commissioned.units["Kiln"].sense(Readings(mains=False, battery_percent=1))
    commissioned.units["Lock"].sense(Readings(mains=False, battery_percent=60))
    commissioned.run(100, step_s=2)
    assert warnable() == approx(valley.without("Barn", "Kiln"), abs=0.51)


def test_an_activation_warned_those_who_hear_the_horns_that_sounded(valley, commissioned):
    commissioned.units["Barn"].horn_works = False
    activation = commissioned.activate("west")
    assert commissioned.horns().keys() == {"Ford", "Twin"}
    people = summarise([activation])[0]["people"]
    assert people["warned"] == round(valley.people({"Ford", "Twin"})["valley"])
    assert people["reachable"] == round(valley.people({"Barn", "Ford", "Twin"})["valley"])
    silent = commissioned.activate("east", mode="silent")
    assert summarise([silent])[0]["people"]["warned"] == 0


def test_each_repair_is_the_one_that_regains_most_after_those_before_it(valley, commissioned):
    dead = {"Ford", "Twin", "Barn", "Kiln"}
    break_down(commissioned, *dead)
    queue, working = repair_queue(), SIRENS.keys() - dead
    assert {row["unit"] for row in queue} == dead
    for row in queue:
        before = valley.people(working)["valley"]
        gains = {u: valley.people(working | {u})["valley"] - before for u in dead - working}
        assert row["unit"] == max(gains, key=gains.get) and row["faults"] == ["fuse"]
        assert row["people"] == round(gains[row["unit"]])
        working |= {row["unit"]}
    assert queue[-1]["unit"] in ("Ford", "Twin") and queue[-1]["alone"] > 3 * queue[-1]["people"]


def test_a_blackout_is_forecast_hour_by_hour_with_the_places_to_patrol(valley, commissioned):
    # 24 h of standby use 70 % of the charge, and the last 5 % are one alert: 12 h and 24 h.
    for name, percent in {"Barn": 39, "Kiln": 74}.items():
        commissioned.units[name].sense(Readings(mains=False, battery_percent=percent))
    commissioned.run()
    forecast = get("/people/blackout")
    expected = [valley.without(), valley.without("Barn"), valley.without("Barn", "Kiln")]
    whole, one, two = (round(people["valley"]) for people in expected)
    assert [hour["warnable"] for hour in forecast["hours"]] == [whole] * 12 + [one] * 12 + [
        two
    ] * 25

    token_holder = client_for("technician")
    places = token_holder.get("/api/v1/people/patrols").json()["items"]
    first = [place for place in places if place["from_hour"] == 12]
    assert sum(place["people"] for place in first) == approx(whole - one, abs=len(first))
    barn = gpd.read_file(valley.plan / "sirens.geojson").set_index("name").geometry["Barn"]
    assert (first[0]["lon"], first[0]["lat"]) == approx((barn.x, barn.y), abs=0.008)
    assert first[0]["region"] == "west" and {p["from_hour"] for p in places} == {12, 24}


def test_a_supposed_blackout_takes_only_the_sirens_of_its_region(valley, commissioned):
    break_down(commissioned)
    hours = get("/people/blackout?region=west&what_if=true")["hours"]
    assert (hours[0]["units"], hours[-1]["units"]) == (3, 0)
    assert hours[-1]["warnable"] == round(valley.people({"Edge", "Kiln", "Lock"})["west"]) > 0


def test_a_preview_offers_the_siren_next_door_and_counts_who_else_will_hear(valley, commissioned):
    own = {"Barn", "Ford", "Twin"}
    before, after = valley.people(own), valley.people(own | {"Edge"})
    people = preview(["west"])
    assert (people["hear"], people["others"]) == (round(before["west"]), round(before["east"]))
    assert people["neighbours"][0] == {
        "unit": "Edge",
        "people": round(after["west"] - before["west"]),
        "others": round(after["east"] - before["east"]),
        "in_scope": True,
    }
    assert commissioned.horns() == {}


def test_a_dead_neighbour_is_not_offered(commissioned):
    break_down(commissioned, "Edge")
    assert "Edge" not in [neighbour["unit"] for neighbour in preview(["west"])["neighbours"]]


def test_a_regional_user_gets_the_figures_of_that_region_only(valley, commissioned):
    break_down(commissioned, "Barn", "Kiln")
    client = client_for("viewer", "east")
    assert client.get("/api/v1/people").json()["warnable"] == round(
        valley.without("Barn", "Kiln")["east"]
    )
    assert [r["code"] for r in client.get("/api/v1/people/regions").json()["items"]] == ["east"]
    assert [r["unit"] for r in client.get("/api/v1/people/repairs").json()["items"]] == ["Kiln"]
    assert client.get("/api/v1/people?region=west").status_code == 403
    assert not preview(["west"], "west")["neighbours"][0]["in_scope"]


def test_without_a_study_the_figures_are_unknown_and_not_zero(network):
    activation = network.activate("north")
    network.units["Mill"].sense(Readings(faults=Fault.FUSE))
    network.run()
    assert overall()["warnable"] is None and set(warnable().values()) == {None}
    assert summarise([activation])[0]["people"] is None
    assert [(row["unit"], row["people"]) for row in repair_queue()] == [("Mill", None)]
    assert preview(["north"]) is None


def test_regions_that_come_after_the_plan_get_their_people(valley, keys):
    commission(valley.plan, simulated=False, actor="test")
    import_regions(valley.regions, actor="test")
    covered = {row["code"]: row["covered"] for row in by_region()}
    assert {code: covered[code] for code in ("valley", "west", "east")} == approx(
        valley.without(), abs=0.51
    )
    assert overall()["covered"] == covered["valley"]


def test_commissioning_twice_counts_nobody_twice(valley, commissioned):
    commission(valley.plan, simulated=False, actor="test")
    assert overall()["covered"] == round(valley.without()["valley"])


def test_a_moved_siren_makes_the_figures_stale_and_leaves_the_past_alone(
    valley, commissioned, tmp_path
):
    activation, _ = activate(["valley"], "air-raid", "live", 60, actor="test")
    commissioned.run()
    before = summarise([activation])[0]["people"]
    barn = gpd.read_file(valley.plan / "sirens.geojson").set_index("name").geometry["Barn"]
    rows = f"name,lat,lon\nBarn,{barn.y + 0.002},{barn.x}\n"
    import_fleet(county.write(tmp_path, "moved.csv", rows), simulated=False, actor="test")
    assert overall()["stale"] and "Barn" in overall()["warnings"][0]
    assert summarise([activation])[0]["people"] == before


def test_damaged_audiences_are_refused_before_anything_is_commissioned(valley, keys, tmp_path):
    plan = shutil.copytree(valley.plan, tmp_path / "plan")
    (plan / "audiences.npz").write_bytes((plan / "audiences.npz").read_bytes()[:-300])
    with pytest.raises(ControlError, match=r"audiences\.npz: is damaged"):
        commission(plan, simulated=False, actor="test")
    assert by_region() == []
