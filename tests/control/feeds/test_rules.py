"""The three ways of a rule, a person's last word, dry runs, and the log."""

import base64

import pytest
from django.db import OperationalError
from django.test import Client

from control import ControlError
from control.dispatch import approval
from control.dispatch.activations import activate, correct, stop
from control.dispatch.models import Activation
from control.dispatch.scenarios import remove_scenario
from control.feeds import decisions, pushes, rules, sources, summary
from control.feeds.dry_run import on_past_alerts
from control.feeds.logins import ways_in
from control.feeds.models import Incident, Source
from control.feeds.terms import Reason
from control.health import alarms
from control.health.overview import alarms as shown_alarms
from control.logbook.models import Entry
from tests.support.api import client_for, post
from tests.support.feeds import NORTH, NORTHERN, SOUTH, Cap, info

BOTH = [info(NORTH + SOUTH)]
OVER = [info("", responseType="AllClear")]


@pytest.fixture(autouse=True)
def source(watch):
    return watch.source(silence_s=86_400)


def proposals(client):
    return client.get("/api/v1/proposals").json()["items"]


def test_by_default_a_rule_only_proposes_and_each_region_answers_for_itself(watch):
    rules.set_rule("flood", source="rivers", scenario="flood", actor="test")
    watch.push(a := Cap("A", infos=BOTH))
    north, everywhere = client_for("dispatcher", "north"), client_for("admin")
    [proposal] = proposals(north)
    path = f"/proposals/{proposal['id']}"
    assert (proposal["units"], watch.counts()) == (2, {})
    assert post(client_for("viewer"), f"{path}/sound").status_code == 403
    assert post(north, f"{path}/sound").json()["actor"] == "dispatcher"
    assert post(north, f"{path}/sound").status_code == 409
    watch.run(62)
    assert (watch.counts(), watch.faults()) == (NORTHERN, {("proposal", "rivers")})
    assert post(everywhere, f"{path}/dismiss").json() == {"units": 1}
    watch.rule(action="sound")
    watch.push(Cap("B", "Update", [a], BOTH))
    assert (watch.counts(), watch.faults(), proposals(everywhere)) == (NORTHERN, set(), [])


def test_a_countdown_sounds_after_its_time_through_a_restart_unless_it_is_cancelled(watch):
    watch.rule(action="countdown", wait_s=20)
    watch.push(Cap("A"))
    watch.push(b := Cap("B", infos=[info(SOUTH)]))
    stop(Activation.objects.latest("pk").pk, actor="duty")
    watch.restart()
    watch.run(10)
    assert watch.counts() == {}
    watch.push(Cap("C", "Update", [b], [info(SOUTH)]))
    watch.run(30, step_s=2.5)
    assert watch.counts() == NORTHERN


@pytest.mark.parametrize("action", ["countdown", "propose"])
@pytest.mark.parametrize(
    "sequel",
    [("Cancel", []), ("Update", OVER), ("Update", [info(severity="Minor")])],
    ids=["cancel", "all-clear", "downgrade"],
)
def test_what_waits_to_sound_is_withdrawn_with_its_alert(watch, action, sequel):
    watch.rule(action=action, wait_s=5, severities=["severe"], all_clear="all-clear")
    watch.push(a := Cap("A"))
    watch.push(Cap("B", sequel[0], [a], sequel[1]))
    watch.run(8, step_s=2.5)
    assert (watch.counts(), summary.proposals()) == ({}, [])


def test_a_milder_countdown_does_not_displace_the_worse_signal_that_overtook_it(watch):
    watch.rule(action="countdown", wait_s=5, severities=["severe", "extreme"])
    watch.push(a := Cap("A"))
    watch.rule(action="countdown", wait_s=600)
    watch.rule("worse", scenario="air-raid", severities=["extreme"])
    watch.push(Cap("B", "Update", [a], [info(severity="Extreme")]))
    watch.run(8, step_s=2.5)
    assert watch.heard("Mill") == ["air-raid"]


def test_sounding_at_once_waits_for_no_second_person(watch):
    approval.set_rule(1, 600, actor="test")
    watch.rule()
    watch.push(Cap("A"))
    assert watch.counts() == NORTHERN


def test_a_rule_takes_its_own_events_severities_and_regions(watch):
    watch.rule(events=["SAME=FFW", "dam break"], regions=["south"], certainties=["Likely"])
    code = "<valueName>SAME</valueName><value>FFW</value>"
    watch.push(Cap("1", infos=[info(NORTH + SOUTH, event="Storm")]))
    watch.push(Cap("2", infos=[info(event="Dam Break")]))
    watch.push(Cap("3", infos=[info(SOUTH, event="Dam Break", certainty="Unlikely")]))
    watch.push(Cap("4", infos=[info(NORTH + SOUTH, event="Crue", eventCode=code)]))
    assert watch.counts() == {"Quay": 1}
    logged = [entry.details for entry in Entry.objects.filter(kind="decided").order_by("pk")]
    reasons = Reason.NO_RULE, Reason.OUTSIDE, Reason.NO_RULE, Reason.MATCHES
    assert [details["description"] for details in logged] == [each.label for each in reasons]
    assert (logged[3]["rule"], logged[3]["activation"]) == ("flood", Activation.objects.get().pk)


def test_two_rules_give_one_scenario_once_and_may_add_a_proposal(watch):
    watch.rule()
    watch.rule("again", action="propose")
    watch.rule("leave", scenario="evacuation", action="propose")
    watch.push(a := Cap("A"))
    watch.push(Cap("B", "Update", [a]))
    assert watch.counts() == NORTHERN and Activation.objects.count() == 1
    assert [each["scenario"] for each in summary.proposals()] == ["evacuation"]


def test_a_paused_rule_only_proposes(watch):
    watch.rule()
    rules.pause_rule("flood", True, actor="duty")
    watch.push(Cap("A"))
    assert (watch.counts(), len(summary.proposals())) == ({}, 1)


def test_an_all_clear_never_answers_a_person_s_warning_by_itself(watch):
    watch.rule(all_clear="all-clear")
    watch.push(a := Cap("A", infos=BOTH))
    activate(["south"], "evacuate", "live", 600, actor="duty")
    watch.push(Cap("B", "Update", [a], OVER))
    assert watch.heard("Mill")[-1] == "all-clear" and watch.network.horns() == {"Quay": "evacuate"}
    [proposal], duty = summary.proposals(), client_for("dispatcher")
    activate(["south"], "evacuate", "live", 600, actor="duty")
    assert post(duty, f"/proposals/{proposal['id']}/sound").status_code == 409


def test_a_new_alert_withdraws_an_all_clear_that_waits(watch):
    watch.rule(all_clear="all-clear")
    watch.push(a := Cap("A"))
    watch.rule(action="countdown", wait_s=5)
    watch.push(Cap("B", "Update", [a], OVER))
    watch.rule(action="propose")
    watch.push(c := Cap("C"))
    watch.run(8, step_s=2.5)
    assert watch.heard("Mill") == ["attention-all"]
    watch.rule(action="sound")
    watch.push(Cap("D", "Update", [c], OVER))
    assert watch.heard("Mill") == ["attention-all", "all-clear"]


def test_a_corrected_alarm_gets_no_all_clear(watch):
    watch.rule(all_clear="all-clear")
    watch.push(a := Cap("A"))
    correct(Activation.objects.get().pk, actor="duty")
    watch.push(Cap("B", "Update", [a], OVER))
    assert watch.heard("Mill") == ["attention-all", "false-alarm"]


def test_a_dry_run_tells_what_a_new_rule_would_have_done(watch):
    watch.push(a := Cap("A", infos=[info(severity="Minor")]))
    watch.push(b := Cap("B", "Update", [a]))
    watch.push(Cap("C", "Update", [b], BOTH))
    watch.push(Cap("D", infos=[info("<polygon>1,1 1,2 2,2</polygon>")]))
    entries = Entry.objects.count()
    rule = rules.draft_rule(
        "new", "rivers", scenario="flood", action="sound", severities=["severe"]
    )
    found = [(row["action"], row["sirens"]) for row in reversed(on_past_alerts(rule))]
    watch.run()
    assert found == [("none", 0), ("sound", 2), ("sound", 1), ("none", 0)]
    assert (watch.counts(), Entry.objects.count(), summary.listed_rules()) == ({}, entries, [])


def test_a_rule_whose_scenario_is_gone_is_a_fault_before_any_alert(watch):
    watch.rule()
    remove_scenario("flood", actor="test")
    watch.run()
    assert watch.faults() == {("rule", "flood")}
    watch.push(Cap("A"))
    assert watch.reasons() == ["failed"]


def test_a_push_that_cannot_be_stored_is_refused_and_its_repeat_sounds_once(watch, monkeypatch):
    def full(*_, **__):
        raise OperationalError("database or disk is full")

    watch.rule()
    with monkeypatch.context() as patch:
        patch.setattr(decisions, "record", full)
        watch.push(a := Cap("A"), status=503)
    assert watch.counts() == {}
    watch.push(a)
    watch.push(a)
    assert watch.counts() == NORTHERN


def test_only_the_source_s_own_token_pushes(watch, source, monkeypatch):
    watch.rule()
    own, other = ways_in(source)["push_token"], ways_in(watch.source("other"))["push_token"]
    admin = client_for("admin").defaults["HTTP_AUTHORIZATION"]
    for wrong in (f"Bearer {other}", admin, "Bearer ü", "Basic !", ""):
        watch.push(Cap("A"), status=401, Authorization=wrong)
    assert Client().post("/api/v1/sources/%00/push").status_code == 401
    assert (watch.counts(), watch.faults()) == ({}, set())
    watch.push(Cap("A"), Authorization="Basic " + base64.b64encode(f"x:{own}".encode()).decode())
    sources.renew_token("rivers", actor="test")
    watch.push(Cap("B"), status=401, Authorization=f"Bearer {own}")
    watch.push(Cap("B") + " " * 8_000_000, status=413)
    monkeypatch.setitem(pushes.MAX_A_MINUTE, "cap", 0)
    watch.push(Cap("B"), status=429)
    assert watch.counts() == NORTHERN


def test_each_silent_source_is_an_alarm_within_100_s_and_a_heartbeat_ends_it(watch):
    def waiting():
        alarms.review(watch.network.now)
        return [fault.detail for fault in shown_alarms().filter(waiting=True, unit=None)]

    watch.source(silence_s=None)
    watch.push("")
    watch.run(50)
    watch.source("second")
    watch.run(42, step_s=10)
    assert waiting() == ["rivers"]
    alarms.accept(shown_alarms(), "duty")
    watch.run(50)
    assert waiting() == ["second"]
    watch.push("")
    assert watch.faults() == {("source-silent", "second")}


def test_a_source_s_secrets_stay_out_of_the_log_and_away_from_a_new_host(watch):
    watch.source("far", url="https://user:hush@one.example/hush?key=hush", token="hush")
    assert "hush" not in str([list(Entry.objects.values("details")), summary.sources()])
    assert watch.source("far", url="https://two.example/").token == ""


def test_removing_a_source_withdraws_what_waits_and_clears_nothing(watch):
    watch.rule(action="countdown", wait_s=5, all_clear="all-clear")
    watch.push(Cap("A"))
    sources.remove_source("rivers", actor="test")
    watch.run(8, step_s=2.5)
    assert (watch.counts(), Incident.objects.count(), Source.objects.count()) == ({}, 0, 0)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"scenario": "all-clear"}, "answer a danger with calm"),
        ({"all_clear": "evacuation"}, "is no all-clear"),
        ({"severities": ["red"]}, "'red' is not one of these: unknown, minor"),
        ({"action": "none"}, "'none' is not one of these"),
        ({"regions": ["nowhere"]}, "Unknown region"),
        ({"wait_s": 601}, "from 5 to 600"),
    ],
)
def test_a_bad_rule_is_refused(watch, given, cause):
    with pytest.raises(ControlError, match=cause):
        watch.rule(**given)


@pytest.mark.parametrize(
    ("kind", "given", "cause"),
    [
        ("cap", {"url": "file:///alerts.xml"}, "An address is"),
        ("cap", {"token": "a\r\nHost: b"}, "one line"),
        ("cap", {"threshold": 1}, "has no threshold"),
        ("ukrainealarm", {}, "needs the token"),
        ("alerts-in-ua", {"token": "t", "poll_s": 5}, "poll_s must be from 8"),
        ("sensor", {}, "needs the regions"),
        ("sensor", {"regions": ["north"], "threshold": 3, "early_threshold": 4}, "before the"),
    ],
)
def test_a_bad_source_is_refused_whole(watch, kind, given, cause):
    with pytest.raises(ControlError, match=cause):
        watch.source("new", kind, **given)
    assert Source.objects.count() == 1
