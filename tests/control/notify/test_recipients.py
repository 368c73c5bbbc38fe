"""Who is told what."""

import json
from collections import defaultdict

import pytest

from control import ControlError
from control.dispatch.activations import activate, correct, stop
from control.dispatch.approval import set_rule
from control.dispatch.scope import Scope
from control.fleet.models import Region, Unit
from control.health import alarms, faults
from control.health.models import Fault
from control.logbook.models import Entry, record
from control.notify import recipients
from control.notify.models import Notice
from control.notify.recipients import add_recipient, list_recipients, remove_recipient
from tests.support.receivers import log_faults


@pytest.fixture
def add(network, endpoint):
    def add(name, **limits):
        return add_recipient(name, f"{endpoint.url}/{name}", actor="test", **limits)

    return add


@pytest.fixture
def told(post, endpoint):
    """By recipient: the type and these fields of each notice."""

    def told(*fields):
        post.run()
        found = defaultdict(list)
        for request in endpoint.requests:
            event = json.loads(request.body)
            found[request.path[1:]].append((event["type"], *map(event["data"].get, fields)))
        return found

    return told


def live_on(network, seconds):
    for _ in range(seconds // 2):
        network.run(2, step_s=2)
        alarms.review(network.now)


def test_only_what_happens_after_it_was_added(add, told):
    log_faults("raised")
    add("new")
    log_faults("cleared")
    assert told() == {"new": [("fault.cleared",)]}


def test_a_region_gets_its_own_part_of_an_activation(add, told):
    for code in ("county", "north", "south", "marsh"):
        add(code, regions=[code])
    activation, _ = activate(["county"], "air-raid", "live", actor="test")
    stop(activation.pk, actor="test", scope=Scope(frozenset([Region.objects.get(code="south").pk])))
    assert told("regions", "units") == {
        "county": [("activation.started", ["county"], 3), ("activation.stopped", ["county"], 1)],
        "north": [("activation.started", ["north"], 2)],
        "south": [("activation.started", ["south"], 1), ("activation.stopped", ["south"], 1)],
    }


def test_a_region_gets_its_own_faults_and_the_servers(add, told):
    add("south", regions=["south"])
    northern, both = [["Mill", "offline"]], [["Mill", "offline"], ["Quay", "offline"]]
    log_faults(
        "raised",
        {"id": 1, "unit": "Mill"},
        {"id": 2, "unit": "Quay"},
        {"id": 3, "unit": None, "region": "north"},
        {"id": 4, "unit": None, "region": "county"},
        {"id": 5, "unit": None, "holds": northern},
        {"id": 6, "unit": None, "holds": both},
        {"id": 7, "unit": None},
    )
    found = [fields for _, *fields in told("id", "region", "units_held")["south"]]
    assert found == [[2, "south", 0], [4, "county", 0], [6, None, 1], [7, None, 0]]


def test_limits_of_topic_and_priority(add, told):
    add("faults", only="faults")
    add("audible", only="activations", least_priority="medium")
    add("high", least_priority="high")
    for mode in ("live", "test", "silent"):
        activate(["north"], "air-raid", mode, actor="test")
    log_faults("raised", {"priority": "low"}, {"priority": "high"})
    assert told("mode", "priority") == {
        "faults": [("fault.raised", None, "low"), ("fault.raised", None, "high")],
        "audible": [
            ("activation.started", "live", "high"),
            ("activation.started", "test", "medium"),
        ],
        "high": [("activation.started", "live", "high"), ("fault.raised", None, "high")],
    }


def test_corrections_approvals_and_local_buttons_are_told(add, told):
    add("all")
    false, _ = activate(["north"], "air-raid", "live", actor="test")
    correct(false.pk, actor="test")
    set_rule(1, actor="test")
    stop(activate(["south"], "air-raid", "live", actor="test")[0].pk, actor="test")
    record("sounded-locally", "local button", unit="Mill")
    assert told("corrects")["all"] == [
        ("activation.started", None),
        ("activation.stopped", None),
        ("activation.started", false.pk),
        ("activation.pending", None),
        ("activation.cancelled", None),
        ("unit.sounded_locally", None),
    ]


def test_one_cause_is_one_notice(network, add, told):
    add("all")
    faults.raise_at(list(Unit.objects.values_list("pk", flat=True)), "mains", network.now)
    live_on(network, 8)
    log_faults("raised", {"held_by": 7})
    assert told("kind", "region", "units_held")["all"] == [
        ("fault.raised", "blackout", "county", 3)
    ]


def test_a_shelved_fault_is_quiet_but_its_end_is_told_once(network, add, told):
    def storage(present, seconds):
        faults.note_system("storage", present, network.now)
        live_on(network, seconds)

    add("all")
    storage(True, 2)
    alarms.shelve(Fault.objects.get(), "technician", "A disk is on order", hours=1)
    storage(False, 12)
    storage(True, 2)
    storage(False, 12)
    storage(True, 2)
    assert Entry.objects.filter(kind="fault-raised").count() == 3
    alarms.shelve(Fault.objects.get(closed_at=None), "technician", "It has come", hours=0)
    live_on(network, 2)
    steps = "raised", "shelved", "cleared", "shelved", "unshelved"
    assert told()["all"] == [(f"fault.{step}",) for step in steps]


def test_changes_are_logged_and_listed_with_no_secret(post, endpoint):
    url = endpoint.url.replace("//", "//me:hush@") + "/hush?hush"
    secret = add_recipient("hook", url, regions=["north"], actor="admin").secret
    endpoint.answer = lambda _: 500
    log_faults("raised")
    post.run()
    recipients.try_recipient("hook", actor="admin")
    [listed] = list_recipients()
    assert remove_recipient("hook", actor="admin") == 1 and not Notice.objects.exists()
    entries = list(Entry.objects.filter(actor="admin").order_by("pk").values("kind", "details"))
    assert [e["kind"] for e in entries] == [
        f"recipient-{s}" for s in ("added", "tested", "removed")
    ]
    assert listed["address"] == entries[0]["details"]["address"] == endpoint.url
    assert "hush" not in str([listed, entries]) and secret not in str([listed, entries])


def test_bad_recipients_are_refused(network, monkeypatch):
    add_recipient("taken", "duty@example.org", actor="test")
    for given, cause in [
        ({"name": "taken"}, "already"),
        ({"name": " "}, "name"),
        ({"address": "duty"}, "mail address"),
        ({"address": "a@example.org\nBcc: b@example.org"}, "mail address"),
        ({"address": "ftp://127.0.0.1/"}, "URL"),
        ({"address": "https://"}, "URL"),
        ({"address": "http://127.0.0.1:99999/"}, "URL"),
        ({"address": "http://127.0.0.1/" + "a" * 2000}, "URL"),
        ({"regions": ["north", "west"]}, "'west'"),
        ({"only": "tests"}, "activations, faults"),
        ({"least_priority": "urgent"}, "low, medium, high"),
        ({"language": "ua"}, "en, uk"),
        ({"time_zone": "Europe"}, "time zone"),
        ({"time_zone": "Europe/Nowhere"}, "time zone"),
    ]:
        with pytest.raises(ControlError, match=cause):
            add_recipient(**{"name": "new", "address": "new@example.org"} | given, actor="test")
    monkeypatch.setattr(recipients, "MAX_RECIPIENTS", 1)
    with pytest.raises(ControlError, match="mailing list"):
        add_recipient("new", "new@example.org", actor="test")
    assert len(list_recipients()) == 1
