"""The unit's own process at its relays: mock pins, and a real Modbus server."""

import os
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from control.protocol import Fault, Progress, Speech, Talker
from control.signals.synthesis import RATE_HZ
from tests.support.modbus import Module
from tests.support.sound import saved, sine
from tests.support.waiting import wait_until


@pytest.fixture
def module(request):
    with closing(Module(serial=getattr(request, "param", "tcp") == "serial")) as module:
        yield module


def test_one_pattern_drives_speaker_motor_and_strobe(field):
    motor = {"relay": {"pin": 17}, "shortest_step_s": 0.5}
    speaker, strobe = {"enable": {"pin": 22}}, {"relay": {"pin": 27}}
    field.wire("pins", "card", motor=motor, speaker=speaker, strobe=strobe).start()
    order = field.desk.order("evacuate")
    wait_until(lambda: len(field.pin(17).changes) > 6 and len(field.samples()) > 4 * RATE_HZ)
    assert len(field.pin(22).changes) == 1
    field.desk.stop(order)
    for pin in (17, 22, 27):
        field.pin(pin).wait(on=False)
    for pin in (17, 27):
        runs_s = np.diff([at for at, _ in field.pin(pin).changes[:7]])
        assert runs_s == approx([0.5, 0.5, 0.5, 0.5, 0.5, 1.5], abs=0.4)
    halves = field.samples()[: 4 * RATE_HZ].reshape(8, -1)[:, 100:-100]
    assert list(halves.any(axis=1)) == [1, 0, 1, 0, 1, 0, 0, 0]


def test_a_voice_stops_the_motor_but_not_the_strobe(field):
    field.wire(
        "pins", "card", motor={"relay": {"pin": 17}}, speaker={}, strobe={"relay": {"pin": 27}}
    )
    field.start()
    alarm = field.desk.order()
    field.pin(17).wait(on=True)
    talk = replace(alarm, number=alarm.number + 1, signal=Talker.MICROPHONE)
    field.desk.send(talk)
    field.desk.send(
        Speech(talk.number, field.desk.now_ms(), 0, 800, saved(sine(0.05, 500, 16_000), 16_000))
    )
    field.pin(17).wait(on=False)
    assert len(field.pin(27).changes) == 1


def test_it_sounds_through_link_loss_and_ends_by_itself(field):
    field.wire("pins", motor={"relay": {"pin": 17}}).start()
    ordered_at = time.monotonic()
    field.desk.order(seconds=3)
    field.pin(17).wait(on=True)
    field.cut_link()
    assert 2.9 < field.pin(17).wait(on=False) - ordered_at < 4
    assert len(field.pin(17).changes) == 2


def test_an_active_low_relay_is_never_pulsed_at_start(field):
    field.wire("pins", motor={"relay": {"pin": 17, "active_low": True}}).start()
    assert set((field.folder / "GPIO17").read_text().split()[1::2]) == {"1"}
    field.desk.order()
    field.pin(17).wait(on=False)


@pytest.mark.parametrize("module", ["serial"], indirect=True)
def test_a_frozen_agent_is_cut_off(field, module):
    field.wire(motor={"relay": module.relay(0)}).start()
    field.desk.order(seconds=3)
    module.coil(0).wait(on=True)
    field.unit.send_signal(signal.SIGSTOP)
    module.coil(0).wait(on=False)
    # Left alive, it would hold the port, and could switch on again.
    assert field.unit.wait(30) == -signal.SIGKILL


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGTERM])
def test_its_end_leaves_every_output_off(end, field, module):
    motor = {"relay": module.relay(0), "enable": {"pin": 22}}
    field.wire("pins", motor=motor, strobe={"relay": module.relay(3)}).start()
    field.desk.order()
    outputs = module.coil(0), module.coil(3), field.pin(22)
    for output in outputs:
        output.wait(on=True)
    field.unit.send_signal(end)
    for output in outputs:
        output.wait(on=False)


def test_a_guard_that_dies_is_reported_and_replaced(field, module):
    field.wire(motor={"relay": module.relay(0)}).start()
    field.desk.order()
    module.coil(0).wait(on=True)
    (first,) = field.guards()
    os.kill(first, signal.SIGKILL)
    field.desk.wait_for_fault(Fault.PROCESSOR)
    wait_until(lambda: set(field.guards()) - {first})
    time.sleep(0.5)  # for it to be told of the relays
    assert len(module.coil(0).changes) == 1
    field.unit.kill()
    module.coil(0).wait(on=False)


def test_with_the_guard_gone_too_silence_switches_off_and_a_restart_resumes(field, module):
    field.wire(motor={"relay": module.relay(0)}).start()
    field.desk.order()
    module.coil(0).wait(on=True)
    field.kill_all()
    assert module.coil(0).on
    assert field.silence().returncode == 0 and not module.coil(0).on
    field.start()
    module.coil(0).wait(on=True)
    field.desk.wait_for_fault(Fault.PROCESSOR)


def test_a_relay_found_on_at_start_goes_off_with_no_link(field, module):
    module.set(0, True)
    field.cut_link()
    field.wire(motor={"relay": module.relay(0)}).start(online=False)
    module.coil(0).wait(on=False)


def test_a_welded_relay_is_reported_and_the_enable_relay_cuts_it(field, module):
    field.wire(motor={"relay": module.relay(0), "enable": module.relay(1)}).start()
    module.welded.add(0)
    first = field.desk.order()
    module.coil(0).wait(on=True)
    module.coil(1).wait(on=True)
    field.desk.stop(first)
    module.coil(1).wait(on=False)
    field.desk.wait_for_fault(Fault.UNORDERED)
    assert module.coil(0).on and not module.coil(1).on
    field.desk.order()
    module.coil(1).wait(on=True)  # it can still warn
    field.kill_all()
    silenced = field.silence()
    assert silenced.returncode == 1 and "coil 0" in silenced.stderr and not module.coil(1).on


def test_a_relay_that_loses_power_sounds_the_remainder_and_no_more(field, module):
    field.wire(motor={"relay": module.relay(0)}).start()
    order = field.desk.order()
    module.coil(0).wait(on=True)
    module.power_off()
    field.desk.wait_for_fault(Fault.OUTPUT)
    module.power_on()
    module.coil(0).wait(on=True)

    module.power_off()
    field.desk.stop(order)
    wait_until(lambda: any(r.stopped for s in field.desk.statuses for r in s.reports))
    module.set(0, True)  # some modules come back as they were
    module.power_on()
    module.coil(0).wait(on=False)


def test_a_relay_that_refuses_is_not_said_to_have_sounded(field, module):
    module.refuses_on = True
    field.wire(motor={"relay": module.relay(0)}).start()
    order = field.desk.order()
    wait_until(lambda: Progress.OUTPUT_FAILED in field.desk.progress(order))
    assert Progress.SOUNDED not in field.desk.progress(order) and not module.coil(0).changes
    module.refuses_on = False
    module.coil(0).wait(on=True)


def test_a_motor_rests_after_its_longest_run_and_then_goes_on(field):
    field.wire("pins", motor={"relay": {"pin": 17}, "max_run_s": 1, "rest_s": 1.5}).start()
    field.desk.order()
    wait_until(lambda: len(field.pin(17).changes) > 2)
    ran_s, rested_s = np.diff([at for at, _ in field.pin(17).changes[:3]])
    assert ran_s < 2 and rested_s > 0.9
    field.desk.wait_for_fault(Fault.OUTPUT)


def test_a_dead_motor_leaves_the_speaker_sounding(field, module):
    module.power_off()
    field.wire("card", motor={"relay": module.relay(0)}, speaker={}).start()
    field.desk.order()
    wait_until(lambda: field.samples().any())
    field.desk.wait_for_fault(Fault.MODULE)
