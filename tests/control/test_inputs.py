"""Contacts on mock pins, a battery gauge in a file, and mistakes in the wiring tables."""

import time

import pytest
import tomli_w

from control import ControlError
from control.protocol import Fault, Progress, Readings
from control.unit.config import UnitConfig, read_toml
from control.unit.hardware.contacts import Button
from control.unit.hardware.gauges import read_battery
from control.unit.hardware.wiring import BatteryConfig
from tests.support.field import unit_table
from tests.support.waiting import wait_until

MOTOR = {"relay": {"pin": 17}}
VOLTS = {"volts_per_count": 0.001, "empty_volts": 11.0, "full_volts": 13.0}


def test_each_sensor_reaches_the_server(field):
    gauge = field.folder / "capacity"
    gauge.write_text("80\n")
    faults = {"amplifier": {"pin": 7}, "speaker": {"pin": 8}}
    faults["speaker-short"] = {"pin": 9, "inverted": True}
    contacts = {"mains": {"pin": 5}, "door": {"pin": 6}, "sound": {"pin": 10}, "faults": faults}
    for pin in (5, 6, 7, 8):
        field.contact(pin, closed=True)
    field.wire("pins", motor=MOTOR, contacts=contacts, battery={"file": str(gauge)}).start()
    assert field.desk.readings == Readings(mains=True, battery_percent=80, door_open=False)

    order = field.desk.order()
    field.pin(17).wait(on=True)
    wait_until(lambda: field.desk.progress(order))
    assert not field.desk.progress(order) & {Progress.SOUNDED, Progress.HEARD}
    field.contact(10, closed=True)
    wait_until(lambda: Progress.HEARD in field.desk.progress(order))

    gauge.unlink()
    for pin in (5, 6, 7, 8, 9):
        field.contact(pin, closed=pin == 9)
    broken = Fault.AMPLIFIER | Fault.SPEAKER | Fault.SPEAKER_SHORT | Fault.MODULE
    wait_until(lambda: field.desk.readings == Readings(False, None, broken, door_open=True))
    assert len(field.pin(17).changes) == 1  # no fault silences a horn


def test_a_heartbeat_carries_volts_temperature_and_the_failed_amplifier(field):
    gauge, heat = field.folder / "in0_input", field.folder / "temp1_input"
    gauge.write_text("12500\n")
    heat.write_text("-7250\n")
    field.contact(5, closed=True)
    contacts = {"amplifiers": [{"pin": 5}, {"pin": 6}]}
    sensors = {"battery": {"file": str(gauge), **VOLTS}, "thermometer": {"file": str(heat)}}
    field.wire("pins", motor=MOTOR, contacts=contacts, **sensors).start()
    told = wait_until(lambda: [s.telemetry for s in field.desk.statuses if s.telemetry])[-1]
    assert (told.battery_volts, told.temperature_c, told.failed_amplifiers) == (12.5, -7, 0b10)
    assert Fault.AMPLIFIER in field.desk.readings.faults


def test_the_button_starts_and_stops_the_horn_with_no_link(field):
    field.cut_link()
    button = {"contact": {"pin": 5}, "signal": "all-clear", "seconds": 600}
    field.wire("pins", motor=MOTOR, button=button).start(online=False)
    wait_until((field.folder / "GPIO5.read").exists)
    for on in (True, False):
        time.sleep(0.5)
        field.contact(5, closed=True)
        time.sleep(1.5)
        field.contact(5, closed=False)
        field.pin(17).wait(on=on)


@pytest.mark.parametrize(
    ("tenths", "presses"),
    [
        (".######.", 1),
        (".##.##.##.", 0),  # a spike, or bounce
        ("########.", 0),  # down since before the start
        ("." + "#" * 120 + ".", 0),  # a shorted cable, mended
        (".######?.", 0),  # the pin could not be read
    ],
)
def test_only_a_deliberate_press_counts(tenths, presses):
    button = Button()
    for tenth, state in enumerate(tenths):
        button.sample({"#": True, ".": False, "?": None}[state], tenth / 10)
    assert button.presses == presses


@pytest.mark.parametrize(
    ("text", "scale", "percent"),
    [
        ("101", {}, None),
        ("", {}, None),
        ("nan", VOLTS, None),
        ("12500", VOLTS, 75),
        ("14400", VOLTS, 100),
        ("0", VOLTS, 0),
        ("12500000", VOLTS, None),  # microvolts, taken for millivolts
    ],
)
def test_a_battery_reading_is_scaled_or_unknown(text, scale, percent, tmp_path):
    (tmp_path / "gauge").write_text(text)
    assert read_battery(BatteryConfig(file=str(tmp_path / "gauge"), **scale)).percent == percent


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        ({"motor": MOTOR, "contacts": {"door": {"pin": 17}}}, "pin 17 is used twice"),
        ({"motor": {"relay": {"coil": 1}}}, "pin, host or serial"),
        ({"motor": {"relay": {"pin": 17, "active_lo": True}}}, "active_lo"),
        ({"contacts": {"faults": {"amp": {"pin": 5}}}}, "amplifier"),
        ({"battery": {"file": "gauge", "full_volts": 13.0}}, "go together"),
    ],
)
def test_a_mistake_in_the_wiring_is_named(wiring, cause, tmp_path):
    (tmp_path / "unit.toml").write_text(tomli_w.dumps(unit_table(1883, **wiring)))
    with pytest.raises(ControlError, match=cause):
        read_toml(tmp_path / "unit.toml", UnitConfig)
