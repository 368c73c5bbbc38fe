from datetime import timedelta

from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from control.dispatch.activations import stop
from control.fleet.models import Unit
from control.health.faults import note_system, raise_at
from control.notify import outbox
from control.notify.recipients import add_recipient
from tests.support.api import client_for


def scrape(client):
    """{(name, label's value...): value}"""
    answer = client.get("/api/v1/metrics")
    assert answer["Content-Type"].startswith("text/plain; version=0.0.4")
    families = text_string_to_metric_families(answer.content.decode())
    samples = [sample for family in families for sample in family.samples]
    return {(s.name.removeprefix("uvaha_"), *s.labels.values()): s.value for s in samples}


def not_zero(client):
    return {key: value for key, value in scrape(client).items() if value}


def test_it_needs_a_token(network):
    assert Client().get("/api/v1/metrics").status_code == 401


def test_a_well_network_has_the_same_series_and_no_unknown_people(network):
    viewer = client_for("viewer")
    assert not_zero(viewer) == {("dispatch_ready",): 1, ("units", "ready"): 3}
    series = scrape(viewer).keys()
    assert not [key for key in series if key[0].startswith("people")]
    network.activate("county")
    note_system("storage", True, network.now)
    assert scrape(viewer).keys() == series


def test_it_counts_what_has_happened_within_the_users_regions(network):
    add_recipient("duty", "duty@example.org", actor="test")
    stop(network.activate("south", mode="silent").pk, actor="test")
    network.activate("north")
    raise_at([Unit.objects.get(name="Mill").pk], "fuse", network.now)
    note_system("storage", True, network.now)
    outbox.follow(network.now)
    viewer = client_for("viewer")
    shared = {
        ("dispatch_ready",): 1,
        ("system_fault",): 1,
        ("notices_waiting",): 3,
        ("activations_total", "silent"): 1,
        ("deliveries", "silent", "received"): 1,
    }
    assert not_zero(viewer) == shared | {
        ("units", "ready"): 2,
        ("units", "disabled"): 1,
        ("units_sounding",): 2,
        ("faults", "fuse"): 1,
        ("faults", "storage"): 1,
        ("activations_total", "live"): 1,
        ("activations_standing", "live"): 1,
        ("deliveries", "live", "sounded"): 2,
    }
    assert not_zero(client_for("technician", "south")) == shared | {("units", "ready"): 1}
    network.now += timedelta(hours=2)
    later = not_zero(viewer)
    assert later["units", "offline"] == 3 and later["activations_total", "live"] == 1
    assert not {"dispatch_ready", "deliveries", "activations_standing"} & {k[0] for k in later}
