"""What a unit senses for itself: its own sound, its button, and what its outputs can render."""

import pytest

from control.dispatch.models import Delivery
from control.logbook.models import Entry
from control.protocol import Abilities, Priority, Status
from control.signals import SIGNALS
from control.unit.effects import Silence
from tests.support.bench import Bench, BenchUnit


def refit(network, name, **abilities):
    unit = BenchUnit(network.keys.signer, network.units[name].key, Abilities(**abilities))
    network.units[name] = unit
    network.run()
    return unit


def listen(network, unit, seconds, sound):
    for _ in range(seconds):
        unit.sense(sound=sound)
        network.run(1, step_s=1)


def outcomes(activation):
    rows = Delivery.objects.filter(activation=activation)
    return {row.unit.name: (row.state, row.sensed, row.cause) for row in rows}


def press(unit, signal="attention-all", seconds=60):
    chosen = SIGNALS[signal]
    unit.apply(unit.core.press(chosen.code, chosen.priority, seconds, now=unit.uptime_s))


def test_sounded_says_whether_it_was_sensed_or_only_driven(network):
    mill = refit(network, "Mill", senses_sound=True)
    activation = network.activate("north")
    assert outcomes(activation)["Mill"] == ("received", False, "")
    listen(network, mill, 2, sound=True)
    assert outcomes(activation) == {"Mill": ("sounded", True, ""), "School": ("sounded", False, "")}


def test_a_horn_that_is_driven_and_not_heard_has_failed_and_is_still_driven(network):
    mill = refit(network, "Mill", senses_sound=True)
    activation = network.activate("north")
    listen(network, mill, 8, sound=False)
    assert outcomes(activation)["Mill"] == ("failed", False, "unheard")
    assert (mill.horn, network.faults()) == ("air-raid", {("Mill", "unheard")})
    listen(network, mill, 2, sound=True)
    assert (outcomes(activation)["Mill"], network.faults()) == (("sounded", True, ""), set())


def test_sound_with_no_order_is_cut_off_and_named_but_a_motor_may_run_down(network):
    mill = refit(network, "Mill", speaker=False, motor_step_s=2, senses_sound=True)
    network.activate("north", seconds=5)
    listen(network, mill, 40, sound=True)
    assert network.faults() == set()
    effects, apply = [], mill.apply
    mill.apply = lambda some: (effects.extend(some), apply(some))
    listen(network, mill, 15, sound=True)
    assert network.faults() == {("Mill", "unordered")}
    assert Silence() in effects


def test_a_passing_noise_is_no_fault(network):
    mill = refit(network, "Mill", senses_sound=True)
    for _ in range(3):
        listen(network, mill, 2, sound=True)
        listen(network, mill, 5, sound=False)
    assert network.faults() == set()


def test_a_motor_keeps_to_the_alert_that_it_can_render_and_says_why(network):
    refit(network, "Mill", speaker=False, motor_step_s=2)
    network.activate("north")
    evacuation = network.activate("north", "evacuate")
    assert network.horns() == {"Mill": "air-raid", "School": "evacuate"}
    assert outcomes(evacuation)["Mill"] == ("failed", False, "cannot-render")


def test_a_signal_that_arrives_after_its_order_is_played():
    unit = Bench()
    unit.give_time()
    unit.signals.remove(SIGNALS["air-raid"].code)
    unit.send(unit.order())
    assert unit.horn is None
    unit.signals.add(SIGNALS["air-raid"].code)
    unit.sense()
    assert unit.horn == "air-raid"


def test_the_button_needs_no_link_and_no_time_and_ends_by_itself():
    unit = Bench()
    press(unit)
    unit.wait(59)
    assert (unit.horn, unit.uplinks(Status)) == ("attention-all", [])
    unit.wait(1)
    assert unit.horn is None


@pytest.mark.parametrize(
    ("priority", "heard"),
    [(Priority.ROUTINE, "attention-all"), (Priority.EVACUATE, "evacuate")],
)
def test_the_button_has_its_signals_priority_and_a_second_press_ends_only_its_own(priority, heard):
    unit = Bench()
    unit.give_time()
    unit.send(unit.order("evacuate", priority=priority))
    press(unit)
    assert unit.horn == heard
    press(unit)
    assert unit.horn == "evacuate"


def test_a_local_sounding_is_logged_once(network):
    press(network.units["Mill"])
    network.run(40, step_s=1)
    assert [entry.details for entry in Entry.objects.filter(kind="sounded-locally")] == [
        {"unit": "Mill"}
    ]
