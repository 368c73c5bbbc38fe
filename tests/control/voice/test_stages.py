"""A site's staged alarm, by what its loudspeakers play."""

from datetime import timedelta

import pytest

from control import ControlError
from control.dispatch import activations
from control.dispatch.activations import Conflict, activate
from control.dispatch.approval import set_rule
from control.dispatch.models import Activation
from control.dispatch.scope import OutOfScope, Scope
from control.feeds import supervision
from control.feeds.sources import set_source
from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Region, Unit
from control.health.faults import standing
from control.library import messages
from control.logbook.models import Entry
from control.voice import staging, summary
from control.voice.sites import find_site, remove_site, set_site
from gis_data import InputError
from tests.support import county
from web.accounts.users import add_user
from web.serve.checks import check_duties

LINKED, ALL = ("Hall", "Office"), ("Hall", "Office", "Store")
ANNOUNCED = "chime checking chime checking"
EVACUATE = "chime fire chime fire sweep"
FALSE = "bells no fire bells no fire bells"


def each(units, words):
    return dict.fromkeys(units, words)


def scope(*codes):
    return Scope(frozenset(Region.objects.filter(code__in=codes).values_list("pk", flat=True)))


def test_a_first_detector_is_announced_in_its_zone_and_those_linked_at_least_twice(plant):
    set_rule(1, actor="admin")  # nobody is asked to approve a fire alarm
    plant.trip("hall-smoke")
    assert plant.listen(11.5) == each(LINKED, ANNOUNCED)


def test_a_link_holds_one_way(plant):
    set_source(
        "office-smoke", "sensor", actor="-", settings={"role": "detector", "regions": ["office"]}
    )
    plant.trip("office-smoke")
    assert plant.listen(11.5) == {"Office": ANNOUNCED}


@pytest.mark.parametrize(
    ("second", "units"), [("hall-heat", LINKED), ("hall-button", LINKED), ("store-smoke", ALL)]
)
def test_a_second_detector_or_a_call_point_confirms_it(plant, second, units):
    plant.trip("hall-smoke")
    plant.run(2)
    plant.trip(second)
    assert plant.listen(47) == each(units, f"{EVACUATE} {EVACUATE}")


def test_the_same_detector_tripping_again_confirms_nothing(plant):
    plant.trip("hall-smoke", b"1", b"1", b"0", b"1")
    assert plant.listen(11.5) == each(LINKED, ANNOUNCED)


def test_an_operators_word_confirms_it_but_starts_no_alarm_by_mistake(plant):
    with pytest.raises(Conflict, match="No alarm stands"):
        plant.act("confirm")
    plant.act("announce", "store")
    assert plant.listen(11.5) == {"Store": ANNOUNCED}
    plant.act("confirm")
    plant.act("confirm")
    assert plant.listen(23) == {"Store": EVACUATE}


def test_the_timers_confirm_it_and_then_widen_it_to_all_zones(plant):
    plant.trip("hall-smoke")
    plant.skip(108)
    assert plant.listen(11) == each(LINKED, f"{ANNOUNCED} chime")
    plant.run(0.5)
    assert plant.listen(22) == each(LINKED, EVACUATE)
    plant.skip(33)
    assert set(plant.listen(3.5)) == set(LINKED)
    plant.run(0.5)
    assert plant.listen(22)["Store"] == EVACUATE


@pytest.mark.parametrize(("widen_s", "after_s", "units"), [(0, 0.25, ALL), (None, 1900, LINKED)])
def test_the_second_timer_may_be_zero_or_absent(plant, widen_s, after_s, units):
    set_site("plant", actor="admin", widen_s=widen_s)
    plant.act("confirm", "hall", "office")
    plant.run(after_s, step_s=min(after_s, 95))
    assert set(plant.listen(4)) == set(units)
    plant.act("all-zones")
    assert set(plant.listen(4)) == set(ALL)


@pytest.mark.parametrize("confirm_s", [119, 301])
def test_the_first_timer_is_of_two_to_five_minutes(plant, confirm_s):
    with pytest.raises(ControlError, match="from 120 to 300 s"):
        set_site("plant", actor="admin", confirm_s=confirm_s)


def test_a_call_point_goes_through_the_announcement_straight_to_evacuation(plant):
    plant.trip("hall-button")
    assert plant.listen(39, step_s=0.5) == each(LINKED, f"{ANNOUNCED} chime {EVACUATE}")


def test_a_call_point_can_be_set_to_skip_the_announcement(plant):
    set_site("plant", actor="admin", direct=True)
    plant.trip("hall-button")
    assert plant.listen(23) == each(LINKED, EVACUATE)


def test_evacuation_goes_on_without_a_break_past_the_hour_that_an_order_lasts(plant):
    set_site("plant", actor="admin", widen_s=None)
    plant.act("confirm", "hall")
    plant.run(3560, step_s=89)
    plant.skip(60)
    assert plant.listen(48)["Hall"].count("fire") >= 3
    assert plant.units["Hall"].starts == ["confirmed"]
    plant.act("reset")
    assert plant.listen(4) == {}


def test_one_action_plays_the_false_alarm_message_twice_and_no_timer_is_left(plant):
    plant.trip("hall-smoke")
    plant.run(2)
    plant.act("false-alarm")
    assert plant.listen(40) == each(LINKED, FALSE)
    since_s = plant.now_s
    plant.skip(200)
    assert plant.heard(since_s) == {}
    plant.trip("hall-smoke")
    assert plant.listen(11.5) == each(LINKED, ANNOUNCED)


def test_a_detector_cuts_the_false_alarm_message_short(plant):
    plant.trip("hall-smoke")
    plant.act("false-alarm")
    plant.run(2)
    plant.trip("hall-heat")
    assert plant.listen(11.5) == each(LINKED, ANNOUNCED)


def test_an_earthquake_warning_goes_first_and_evacuation_resumes_by_itself(plant):
    plant.act("confirm", "hall")
    plant.run(2)
    plant.trip("quake")
    assert plant.listen(30) == {"Hall": f"warble quake {EVACUATE}"} | each(ALL[1:], "warble quake")


def test_an_alarm_that_begins_during_an_earthquake_warning_starts_after_it(plant):
    plant.trip("quake")
    plant.trip("store-smoke")
    assert plant.listen(19.5)["Store"].startswith(f"warble quake {ANNOUNCED}")


def test_an_earthquake_warning_is_short_whoever_orders_it_and_is_never_called_false(plant):
    plant.trip("hall-smoke")
    plant.act("false-alarm")
    warning, _ = activate(["town"], "earthquake", "live", 600, actor="duty", message="earthquake")
    assert plant.listen(30) == each(ALL, "warble quake") and warning.seconds == 7


def test_a_console_of_one_zone_acts_there_alone(plant):
    plant.trip("hall-smoke")
    for action, zones in (("confirm", ["hall"]), ("all-zones", [])):
        with pytest.raises(OutOfScope):
            plant.act(action, *zones, scope=scope("office"))
    plant.act("confirm", scope=scope("office"))
    assert plant.listen(11.5) == {"Hall": ANNOUNCED, "Office": "chime fire chime fire"}
    assert [zone["code"] for zone in summary.sites(scope("office"))[0]["zones"]] == ["office"]
    plant.act("all-zones", scope=scope("plant"))
    assert plant.listen(11.5)["Store"] == "chime fire chime fire"


def test_a_site_that_no_console_reaches_as_a_whole_is_a_fault(plant):
    def faults():
        check_duties(plant.now)
        return list(standing().filter(kind="site-console").values_list("detail", flat=True))

    add_user("warden", "dispatcher", regions=["hall", "office"], actor="test")
    add_user("owner", "viewer", actor="test")
    assert faults() == ["Plant"]
    add_user("chief", "dispatcher", regions=["town"], actor="test")
    assert faults() == []


def test_the_timers_survive_a_restart(plant):
    plant.trip("hall-smoke")
    plant.run(1)
    chores, plant.chores = plant.chores, []
    plant.skip(150)
    assert "fire" not in plant.listen(12)["Hall"]
    plant.chores = chores
    plant.restart_worker()
    plant.units["Office"].reboot()
    assert plant.listen(22) == each(LINKED, EVACUATE)


def test_after_an_outage_of_hours_an_old_alarm_lapses_and_a_new_one_sounds(plant):
    plant.trip("hall-smoke")
    plant.run(1)
    plant.chores = []
    plant.run(7200, step_s=600)
    plant.trip("store-smoke")
    assert plant.listen(11.5) == {"Store": ANNOUNCED}


def test_a_clock_that_is_set_back_does_not_put_off_evacuation(plant):
    plant.trip("hall-smoke")
    plant.now -= timedelta(hours=2)
    staging.step(plant.now)
    assert "fire" in plant.listen(12, step_s=0.5)["Hall"]


def test_a_person_switches_zones_off_and_on(plant):
    plant.act("all-zones")
    plant.act("silence", "office")
    assert set(plant.listen(4)) == {"Hall", "Store"}
    activations.stop(Activation.objects.get().pk, actor="warden", scope=scope("store"))
    plant.skip(100)
    assert set(plant.listen(4)) == {"Hall"}
    plant.act("confirm", "store")
    assert plant.listen(23)["Store"] == EVACUATE


def test_stopping_the_announcement_leaves_its_timer_running(plant):
    plant.trip("hall-smoke")
    activations.stop(Activation.objects.get().pk, actor="duty")
    assert plant.listen(119) == {}
    plant.run(0.5)
    assert plant.listen(22) == each(LINKED, EVACUATE)


def test_a_towns_all_clear_neither_ends_a_fire_alarm_nor_is_heard_over_it(plant):
    plant.trip("hall-smoke")
    activate(["town"], "all-clear", "live", actor="duty")
    assert plant.listen(11.5) == each(LINKED, ANNOUNCED) | {"Store": "steady"}
    with pytest.raises(Conflict, match="site's own False alarm"):
        activations.correct(Activation.objects.get(staged=True).pk, actor="duty")


def test_a_sites_false_alarm_leaves_an_air_raid_sounding(plant):
    plant.trip("hall-smoke")
    activate(["town"], "air-raid", "live", actor="duty")
    plant.act("false-alarm")
    assert plant.listen(8) == each(ALL, "wail")


def test_with_its_message_gone_a_stage_sounds_its_signal(plant):
    messages.remove("site-fire", actor="admin")
    plant.act("confirm", "hall")
    assert plant.listen(12) == {"Hall": "sweep"}


def test_each_zone_shows_its_stage_and_countdown_and_the_log_book_has_each_step(plant):
    def zones():
        (site,) = summary.sites()
        return {zone["code"]: (zone["stage"], zone["confirms_at"]) for zone in site["zones"]}

    def after(seconds):
        return (plant.now + timedelta(seconds=seconds)).isoformat()

    plant.trip("hall-smoke")
    assert zones() == each(("hall", "office"), ("announcement", after(120))) | {
        "store": ("quiet", None)
    }
    plant.act("confirm")
    assert zones() == each(("hall", "office"), ("confirmed", None)) | {
        "store": ("quiet", after(60))
    }
    steps = Entry.objects.filter(kind="stage-changed", region="hall").order_by("pk")
    assert [(e.actor, e.details["stage"]) for e in steps] == [
        ("source hall-smoke", "announcement"),
        ("duty", "confirmed"),
    ]


def test_a_detector_that_would_sound_nowhere_is_refused_or_a_fault(plant):
    with pytest.raises(ControlError, match="needs a site's zone"):
        set_source("lost", "sensor", actor="-", settings={"role": "detector", "regions": ["town"]})
    remove_site("plant", actor="admin")
    supervision.review(plant.now)
    assert standing().filter(kind="detector").count() == 5


def test_floors_on_top_of_each_other_keep_their_own_units(plant, tmp_path):
    outline = '"POLYGON((30.04 50.04,30.06 50.04,30.06 50.06,30.04 50.06,30.04 50.04))"'
    rows = "".join(f"{zone},{zone},plant,{outline}\n" for zone in ("hall", "store", "attic"))
    import_regions(county.write(tmp_path, "r.csv", f"code,name,parent,geometry\n{rows}"), actor="-")
    moved = county.write(tmp_path, "u.csv", "name,lat,lon\nHall,50.051,30.05\n")
    import_fleet(moved, simulated=False, actor="-")
    regions = Unit.objects.get(name="Hall").regions.values_list("code", flat=True)
    assert set(regions) == {"hall", "plant", "town"}
    assert "attic" in [zone["code"] for zone in summary.sites()[0]["zones"]]
    moved.write_text("name,lat,lon,site_zone\nHall,50.05,30.05,cellar\n")
    with pytest.raises(InputError, match=r"u\.csv: site_zone .* 'Hall' in 'cellar'"):
        import_fleet(moved, simulated=False, actor="-")


def test_a_silenced_zone_sounds_again_for_its_own_detector_and_for_all_zones(plant):
    for again in (lambda: plant.trip("hall-smoke"), lambda: plant.act("all-zones")):
        plant.trip("hall-smoke")
        plant.act("confirm")
        plant.act("silence")
        assert plant.listen(1) == {}
        again()
        assert plant.listen(5)["Hall"] == "chime fire"
        plant.act("reset")
    assert Entry.objects.filter(kind="stopped", actor="duty").exists()


def test_an_alarm_that_was_only_silenced_is_over_after_an_hour(plant):
    plant.act("confirm", "hall")
    plant.act("silence")
    plant.run(3700, step_s=740)
    plant.trip("hall-smoke")
    assert plant.listen(11.5, 0.5) == each(LINKED, ANNOUNCED)


@pytest.mark.parametrize("ending", ["all-clear", "false-alarm"])
def test_an_air_raid_is_heard_over_a_detector_and_ends_there_too_but_silently(plant, ending):
    activate(["town"], "air-raid", "live", 600, actor="duty")
    plant.trip("hall-smoke")
    assert plant.listen(4) == each(ALL, "wail")
    assert {zone["overridden_by"] for zone in summary.sites()[0]["zones"]} == {"air-raid"}
    plant.act("silence")
    activate(["town"], ending, "live", actor="duty")
    assert set(plant.listen(4)) == {"Store"}


def test_a_wardens_false_alarm_ends_the_linked_zones_but_never_anothers_alarm(plant):
    plant.trip("hall-smoke")
    with pytest.raises(Conflict, match="Other zones are still in alarm"):
        plant.act("false-alarm", scope=scope("office"))
    plant.act("false-alarm", scope=scope("hall"))
    assert plant.listen(30) == each(LINKED, FALSE)
    plant.run(200, step_s=50)
    assert plant.horns() == {}


def test_a_unit_that_is_imported_into_an_alarm_joins_it(plant, tmp_path):
    plant.act("confirm", "hall")
    moved = county.write(tmp_path, "u.csv", "name,lat,lon,site_zone\nStore,50.05,30.051,hall\n")
    import_fleet(moved, simulated=False, actor="-")
    assert plant.listen(5) == each(("Hall", "Store"), "chime fire")


def test_a_zone_with_only_a_motor_siren_is_known_beforehand(plant):
    Unit.objects.filter(name="Store").update(links="tasmota")
    supervision.review(plant.now)
    assert standing().get(kind="detector").detail == "store-smoke"
    assert "a motor nothing: Store." in summary.described(find_site("plant"))["warnings"][0]
