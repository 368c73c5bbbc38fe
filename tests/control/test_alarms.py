"""Requirement B13, and one alarm for one cause."""

from datetime import timedelta

import pytest

from control import ControlError
from control.fleet.models import Unit
from control.health import alarms, overview, summary
from control.health.models import Fault as Stored
from control.links import Lost
from control.logbook.models import Entry
from control.protocol import Fault, Readings
from tests.support.network import extend

MILL_ROAD = [f"Mill road {n}" for n in range(1, 7)]


@pytest.fixture
def network(network):
    network.chores.append(alarms.review)
    return network


@pytest.fixture
def town(network, tmp_path):
    """Six more units in the north, of which the last has no battery."""
    rows = [f"{name},50.15,{30.02 + n / 100},{'0' * (n == 5)}" for n, name in enumerate(MILL_ROAD)]
    extend(network, tmp_path, "\n".join(["name,lat,lon,standby_h", *rows]))
    return network


def sense(network, *names, wait_s=1, **readings):
    for name in names or ["Mill"]:
        network.units[name].sense(Readings(**readings))
    network.run(wait_s, step_s=1)


def lose(network, *names):
    network.cut |= set(names)
    network.dispatcher.step([Lost(network.units[n].key.address) for n in names], network.now)
    network.run(4, step_s=1)


def shown():
    """(kind, where, the units whose standing faults it holds)"""
    return [
        (a["kind"], a["unit"] or a["region"], {h["unit"] for h in a["holds"] if h["standing"]})
        for a in summary.of_alarms(list(overview.alarms()), Unit.objects.all())
    ]


def lamp():
    return overview.lamp(overview.alarms())


def logged():
    entries = Entry.objects.filter(kind__startswith="fault-").order_by("pk")
    return [(e.kind.removeprefix("fault-"), e.details["fault"]) for e in entries]


def accept():
    return alarms.accept(overview.alarms(), "duty")


def test_the_lamp_flashes_until_accepted_and_is_lit_until_all_is_mended(network):
    assert lamp() == "off"
    sense(network, faults=Fault.FUSE)
    assert lamp() == "flashing"
    assert (accept(), lamp()) == (1, "steady")
    sense(network, faults=Fault.FUSE | Fault.CHARGER)
    assert lamp() == "flashing"
    assert (accept(), accept()) == (1, 0)
    sense(network, faults=Fault.CHARGER)
    assert lamp() == "steady"
    sense(network)
    assert lamp() == "off"


def test_a_faults_entries_say_when_and_how_it_was_found_and_who_accepted_it(network):
    before = network.now
    sense(network, faults=Fault.FUSE)
    accept()
    raised, accepted = Entry.objects.filter(kind__startswith="fault-").order_by("pk")
    assert before <= raised.at <= network.now and accepted.actor == "duty"
    assert [raised.details[key] for key in ("unit", "fault", "found")] == [
        "Mill",
        "fuse",
        "monitoring",
    ]


def test_a_fault_that_mends_itself_stays_latched_until_it_is_accepted(network):
    sense(network, faults=Fault.SPEAKER)
    sense(network, wait_s=20)
    assert (network.faults(), lamp()) == (set(), "flashing")
    accept()
    assert lamp() == "off"
    assert logged() == [("raised", "speaker"), ("cleared", "speaker"), ("accepted", "speaker")]


def test_a_silent_unit_is_an_alarm_within_100_seconds(network):
    network.cut = {"Mill"}
    network.run(99, step_s=1)
    assert shown() == [("offline", "Mill", set())]


def test_a_dip_of_the_mains_is_no_alarm(network):
    sense(network, mains=False, wait_s=3)
    sense(network, mains=True, wait_s=15)
    assert (lamp(), logged()) == ("off", [])


@pytest.mark.parametrize("period_s", [1, 15])
def test_a_chattering_contact_sounds_at_most_twice(network, period_s):
    soundings = 0
    for _ in range(6):
        sense(network, faults=Fault.CHARGER, wait_s=1)
        assert network.faults() == {("Mill", "charger")}
        soundings += accept()
        sense(network, wait_s=period_s)
    network.run(610, step_s=30)
    assert logged().count(("raised", "charger")) == soundings == (1 if period_s == 1 else 2)
    assert logged().count(("cleared", "charger")) == soundings


def test_sounding_without_an_order_is_the_top_alarm(town):
    sense(town, "Quay", faults=Fault.UNORDERED)
    accept()
    lose(town, *MILL_ROAD[2:])
    sense(town, faults=Fault.FUSE)
    assert [kind for kind, *_ in shown()] == ["unordered", "outage", "fuse"]


def test_a_shelved_alarm_is_quiet_until_its_end_even_if_it_returns(network):
    sense(network, faults=Fault.FUSE)
    alarms.shelve(Stored.objects.get(), "technician", "Part is on order", hours=0.1)
    assert (lamp(), overview.system_fault()) == ("steady", False)
    assert not overview.units_with_health().get(name="Mill").ready
    sense(network, wait_s=15)
    sense(network, faults=Fault.FUSE)
    assert lamp() == "steady"
    network.run(360, step_s=20)
    assert (lamp(), overview.system_fault()) == ("flashing", True)
    entry = Entry.objects.get(kind="fault-shelved")
    assert (entry.actor, entry.details["reason"]) == ("technician", "Part is on order")


@pytest.mark.parametrize(
    "reason, hours", [(" ", 1), ("Noise", 25), ("Noise", -1), ("Noise", float("nan"))]
)
def test_shelving_needs_a_reason_and_an_end(network, reason, hours):
    sense(network, faults=Fault.UNORDERED)
    with pytest.raises(ControlError):
        alarms.shelve(Stored.objects.get(), "technician", reason, hours)
    assert lamp() == "flashing"


def test_a_blackout_is_one_alarm_from_start_to_end(town):
    sense(town, *MILL_ROAD, mains=False, battery_percent=90, wait_s=7)
    assert shown() == [("blackout", "north", set(MILL_ROAD))]
    assert (MILL_ROAD[5], "unpowered") in town.faults()
    accept()
    sense(town, *MILL_ROAD, mains=False, battery_percent=10, wait_s=40)
    lose(town, MILL_ROAD[0])
    assert [kind for kind, *_ in shown()] == ["blackout"]
    town.cut = set()
    sense(town, *MILL_ROAD, mains=True, battery_percent=12, wait_s=40)
    sense(town, *MILL_ROAD, mains=True, battery_percent=40, wait_s=45)
    assert (shown(), {kind for _, kind in logged()}) == ([], {"blackout"})


def test_a_blackout_sounds_again_when_it_first_costs_a_siren(town):
    sense(town, *MILL_ROAD[:4], mains=False, wait_s=7)
    accept()
    lose(town, MILL_ROAD[0])
    assert (len(shown()), lamp()) == (1, "flashing")


def test_a_blackout_hides_no_other_fault(town):
    sense(town, *MILL_ROAD[:4], mains=False, wait_s=7)
    sense(town, MILL_ROAD[0], mains=False, faults=Fault.SPEAKER)
    sense(town, "Quay", mains=False, wait_s=7)
    assert {(kind, where) for kind, where, _ in shown()} == {
        ("blackout", "north"),
        ("speaker", MILL_ROAD[0]),
        ("mains", "Quay"),
    }


def test_a_unit_that_stays_dark_after_a_blackout_becomes_an_alarm(town):
    sense(town, *MILL_ROAD[:4], mains=False, wait_s=7)
    accept()
    sense(town, *MILL_ROAD[1:4], mains=True, wait_s=14)
    assert (shown(), lamp()) == ([("mains", MILL_ROAD[0], set())], "flashing")


def test_a_dead_broker_is_one_alarm(town):
    town.ready, town.cut = False, set(town.units)
    town.run(110, step_s=2)
    assert shown() == [("broker", None, set(town.units))]
    accept()
    town.ready, town.cut = True, set()
    for unit in town.units.values():
        unit.apply(unit.core.connected(now=unit.uptime_s))
    town.run(15, step_s=1)
    assert (shown(), {kind for _, kind in logged()}) == ([], {"broker"})


def test_a_worker_that_stays_away_is_an_alarm(network):
    for _ in range(15):
        network.now += timedelta(seconds=2)
        alarms.review(network.now)
    assert shown() == [("worker", None, set())]
