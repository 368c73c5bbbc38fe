"""`uvaha serve --tls`, with its real broker and a real unit."""

import os
import socket
import ssl
import subprocess
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
import tomli_w
from django.test import override_settings

from control import ControlError
from control.fleet.keys import Keys
from control.links.tls import client_context
from tests.support import county
from tests.support.field import stand_ins
from tests.support.processes import SCRIPTS, Installation
from tests.support.waiting import wait_until
from web.brokers import certificates


def issue(home, names=("127.0.0.1",)):
    """A CA and a broker's certificate, made in `home`."""
    home.mkdir(exist_ok=True)
    with override_settings(UVAHA_HOME=home), pytest.MonkeyPatch.context() as patch:
        patch.setattr(certificates, "load_keys", lambda: Keys((), os.urandom(32)))
        return certificates.prepare_certificate(names)


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    """Its CA is valid only from next year, so every clock here is as wrong as one at 1970."""
    with Installation(tmp_path_factory.mktemp("tls")) as uvaha:
        county.install(uvaha)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(certificates, "VALID_FROM", datetime.now(UTC) + timedelta(days=365))
            issue(uvaha.home)
        uvaha.start("serve", "--tls", "--port", uvaha.port, "--mqtt-port", uvaha.mqtt_port)
        wait_until(uvaha.healthy)
        uvaha.table = tomllib.loads(uvaha.run("fleet", "config", "Quay").stdout)
        del uvaha.table["mqtt"]["urls_file"]  # as on another machine
        yield uvaha


def shake_hands(uvaha, context, name="127.0.0.1"):
    with socket.create_connection(("127.0.0.1", uvaha.mqtt_port), 30) as plain:
        context.wrap_socket(plain, server_hostname=name).close()


@pytest.mark.one_database
def test_a_unit_that_wakes_in_1970_connects_and_sounds(uvaha, tmp_path):
    with pytest.raises(ssl.SSLCertVerificationError, match="not yet valid"):
        shake_hands(uvaha, ssl.create_default_context(cadata=uvaha.table["mqtt"]["ca_certificate"]))
    (tmp_path / "quay.toml").write_text(tomli_w.dumps(uvaha.table))
    command = "run", tmp_path / "quay.toml", "--output", "log"
    with uvaha.horns.path.open("a") as log:
        uvaha.start(*command, program="uvaha-unit", stdout=log, **stand_ins(tmp_path, "1970"))
    uvaha.run(
        "activate", "--region", "south", "--signal", "test", "--mode", "test", "--seconds", 99
    )
    assert wait_until(uvaha.horns.sounding) == {"Quay": "test"}
    assert uvaha.horns.events()[0]["at"] < 3600


@pytest.mark.one_database
def test_a_unit_refuses_a_broker_of_another_ca(uvaha, tmp_path):
    mqtt = uvaha.table["mqtt"] | {"ca_certificate": issue(tmp_path / "other")}
    (tmp_path / "quay.toml").write_text(tomli_w.dumps(uvaha.table | {"mqtt": mqtt}))
    command = [SCRIPTS / "uvaha-unit", "run", tmp_path / "quay.toml", "--output", "log"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as unit:
        said = unit.stderr.readline()
        unit.kill()
    assert "CERTIFICATE_VERIFY_FAILED" in said


@pytest.mark.one_database
def test_the_right_ca_does_not_vouch_for_another_name(uvaha):
    context = client_context(uvaha.table["mqtt"]["ca_certificate"])
    shake_hands(uvaha, context)
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(uvaha, context, "other.example")


def test_the_ca_outlasts_a_restart_and_is_never_replaced_unasked(tmp_path):
    first = issue(tmp_path)
    assert issue(tmp_path, ["sirens.example"]) == first and "PRIVATE" not in first
    (tmp_path / "tls-ca.pem").write_text("damaged")
    with pytest.raises(ControlError, match="backup"):
        issue(tmp_path)


def test_an_operators_own_certificate_is_served_and_no_key_goes_to_units(tmp_path, settings):
    ca = issue(tmp_path / "own")
    pair = tmp_path / "own/broker/tls.pem"
    settings.UVAHA_TLS_CERT = settings.UVAHA_TLS_KEY = str(pair)
    settings.UVAHA_TLS_CA = str(tmp_path / "own/tls-ca.pem")
    assert issue(tmp_path) == ca
    assert pair.read_text() in (tmp_path / "broker/tls.pem").read_text()
    settings.UVAHA_TLS_KEY = settings.UVAHA_TLS_CA
    with pytest.raises(ControlError, match="UVAHA_TLS_KEY"):
        issue(tmp_path)
