from contextlib import closing
from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.test import Client
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from control import ControlError
from control.health.faults import note_system
from control.notify import fault_output
from control.notify.fault_output import FaultOutput, parse_relay
from control.unit.hardware.wiring import SerialCoil, TcpCoil
from tests.support.modbus import Module
from tests.support.waiting import wait_until


@pytest.fixture
def module():
    with closing(Module()) as module:
        yield module


@pytest.fixture
def output(network, module):
    with closing(FaultOutput(TcpCoil(**module.relay(3)))) as output:
        yield output


def no_database(*_):
    raise OperationalError("disk I/O error")


def test_the_relay_and_the_route_are_well_only_while_all_is(network, module, output, monkeypatch):
    def shows(well):
        output.step()
        module.coil(3).wait(well)
        answer = Client().get("/api/v1/system-fault")
        assert (answer.status_code, answer.json()) == (200 if well else 503, {"fault": not well})
        assert "no-store" in answer["Cache-Control"]

    monkeypatch.setattr(fault_output, "LEASE_S", 600)  # so that it drops for no other reason
    shows(True)
    note_system("storage", True, network.now)
    shows(False)
    note_system("storage", False, network.now)
    shows(True)
    network.now += timedelta(seconds=6)  # and dispatch has not run
    shows(False)
    network.run()
    shows(True)
    with connection.execute_wrapper(no_database):
        shows(False)
    shows(True)


def test_it_drops_when_the_checks_stop_coming(module, output, monkeypatch):
    monkeypatch.setattr(fault_output, "LEASE_S", 0.5)
    wait_until(lambda: output.step() or module.coil(3).changes)
    module.coil(3).wait(False)


def test_a_module_that_loses_power_is_noticed_and_set_again(module, output):
    wait_until(lambda: output.step() or (module.coil(3).on and output.works))
    module.power_off()
    wait_until(lambda: output.step() or not output.works)
    module.power_on()
    wait_until(lambda: output.step() or (module.coil(3).on and output.works))


def test_a_pin_is_released_on_closing(network, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    pin = Device.pin_factory.pin(17)
    with closing(FaultOutput(parse_relay("pin = 17"))) as output:
        wait_until(lambda: output.step() or pin.state)
    output.step()
    assert not pin.state


def test_the_setting_is_a_units_relay_table():
    relay = SerialCoil(serial="COM3", coil=2, baud=19200)
    assert parse_relay('serial = "COM3", coil = 2, baud = 19200') == relay
    assert parse_relay(' { serial = "COM3", coil = 2, baud = 19200 }') == relay
    for text, cause in [("17", "pin = 17"), ("pin = 99", "pin: "), ("coil = 1", "pin, host or")]:
        with pytest.raises(ControlError, match=f"UVAHA_FAULT_RELAY.*{cause}"):
            parse_relay(text)


def test_a_bad_setting_counts_as_failing(settings, monkeypatch):
    monkeypatch.setattr(fault_output, "_unusable", False)
    settings.UVAHA_FAULT_RELAY = ""
    fault_output.step(None)
    assert not fault_output.failing()
    settings.UVAHA_FAULT_RELAY = "17"
    with pytest.raises(ControlError):
        fault_output.step(None)
    assert fault_output.failing()
