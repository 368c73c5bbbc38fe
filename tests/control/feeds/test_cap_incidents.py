"""Chains of CAP messages, polled from a stand-in server, and what the horns do."""

import gzip
from contextlib import closing
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from control.dispatch.activations import stop
from control.dispatch.models import Activation
from control.dispatch.scenarios import set_scenario
from control.feeds import fetching, summary
from control.feeds.cap.documents import MAX_BYTES
from control.feeds.geocodes import set_geocodes
from control.feeds.models import Incident
from tests.support.alert_servers import MUTE, Server
from tests.support.feeds import NORTH, NORTHERN, SOUTH, Cap, atom, geocode, info

WARNED_AND_CLEARED = ["attention-all", "all-clear"]


@pytest.fixture
def publish(watch, server):
    """Puts just these alerts in the server's index, and waits for a poll."""
    server.pages["/feed"] = atom()
    watch.source(url=f"{server.url}/feed", poll_s=2)
    watch.rule(all_clear="all-clear", severities=["severe", "extreme"])
    watch.run()

    def publish(*alerts):
        paths = {f"/{hash(alert)}.xml": alert for alert in alerts}
        server.pages |= paths | {"/feed": atom(*paths)}
        watch.run()

    return publish


def over(area=NORTH):
    return info(area, responseType="AllClear", urgency="Past", severity="Minor")


def test_an_alert_its_update_its_cancel_and_the_alert_again_sound_once(watch, publish):
    publish(a := Cap("A"))
    publish(b := Cap("B", "Update", [a]))
    publish(Cap("C", "Cancel", [b], infos=[]))
    watch.restart()
    publish(a)
    assert watch.counts() == NORTHERN
    assert Incident.objects.get().ending == "cancelled"


def test_a_cancel_stops_the_sound_and_is_no_all_clear(watch, publish):
    set_scenario("flood", seconds=180, actor="test")
    publish(a := Cap("A"))
    assert watch.network.horns().keys() == {"Mill", "School"}
    publish(Cap("C", "Cancel", [a]))
    assert (watch.network.horns(), watch.counts()) == ({}, NORTHERN)


@pytest.mark.parametrize("order", ["C", "C A", "C+A", "A+B+C", "C B A", "B+C A"])
def test_a_cancel_that_says_extreme_or_comes_before_its_alert_is_silent(watch, publish, order):
    a = Cap("A")
    b = Cap("B", "Update", [a])
    named = {
        "A": a,
        "B": b,
        "C": Cap("C", "Cancel", [b] if "B" in order else [a], [info(severity="Extreme")]),
    }
    for batch in order.split():
        publish(*(named[name] for name in batch.split("+")))
    assert watch.counts() == {}
    assert len(watch.reasons()) == len(order.replace("+", " ").split())


def test_an_onset_after_the_expiry_neither_drops_nor_shortens_it(watch, publish):
    set_scenario("flood", seconds=60, actor="test")
    publish(Cap("A", infos=[info(onset=watch.ago(hours=-2), expires=watch.ago(seconds=-20))]))
    watch.run(40)
    assert watch.network.horns().keys() == {"Mill", "School"}
    assert watch.reasons() == ["matches", "expired"]
    publish(Cap("B", infos=[info(SOUTH, onset=watch.ago(hours=-2), expires=watch.ago(hours=1))]))
    assert watch.heard("Quay") == [] and watch.reasons()[2:] == ["expired"]


def test_an_update_sounds_only_where_it_is_new_or_worse(watch, publish):
    publish(a := Cap("A"))
    publish(b := Cap("B", "Update", [a], [info(NORTH + SOUTH)]))
    assert watch.counts() == NORTHERN | {"Quay": 1}
    publish(c := Cap("C", "Update", [a, b], [info(), info(SOUTH, severity="Extreme")]))
    publish(Cap("D", "Update", [c], [info(NORTH + SOUTH)]))
    assert (watch.heard("Quay"), Incident.objects.count()) == (["attention-all"] * 2, 1)
    assert watch.heard("Mill") == ["attention-all"]


def test_the_first_message_may_be_an_update_and_translations_sound_once(watch, publish):
    a = Cap("A", sent=watch.ago(minutes=1))
    publish(Cap("B", "Update", [a], [info(language="uk", event="Повінь"), info()]))
    publish(a)
    assert (watch.counts(), watch.reasons()) == (NORTHERN, ["matches", "superseded"])
    assert [Incident.objects.get().title(each) for each in ("uk", "en")] == ["Повінь", "Flood"]


def test_a_reference_with_another_sender_offset_or_line_break_still_finds_it(watch, publish):
    a = Cap("A")
    publish(a)
    east = watch.network.now.astimezone(ZoneInfo("Europe/Kyiv"))
    a.reference = f"RIVERS,\n A,{(east - timedelta(seconds=2)).isoformat(timespec='seconds')}"
    publish(Cap("B", "Update", [a], [over()]))
    assert watch.heard("Mill") == WARNED_AND_CLEARED


def test_a_reissue_is_one_incident_until_it_has_ended(watch, publish):
    publish(Cap("A"))
    publish(a := Cap("A"))
    publish(Cap("A", "Alert", [a], [over()]))
    publish(Cap("A"))
    assert watch.heard("Mill") == [*WARNED_AND_CLEARED, "attention-all"]


def test_an_all_clear_is_for_its_own_area_and_for_what_was_warned(watch, publish):
    publish(Cap("stray", infos=[over(NORTH + SOUTH)]))
    publish(a := Cap("A", infos=[info(NORTH + SOUTH)]))
    publish(b := Cap("B", "Update", [a], [info(), over(SOUTH)]))
    assert (watch.heard("Quay"), watch.heard("Mill")) == (WARNED_AND_CLEARED, ["attention-all"])
    publish(c := Cap("C", "Update", [b], [over("")]))
    publish(Cap("D", "Update", [c], [over(NORTH + SOUTH)]))
    assert watch.heard("Quay") == watch.heard("Mill") == WARNED_AND_CLEARED


def test_an_update_of_two_alerts_makes_them_one(watch, publish):
    publish(a := Cap("A"), b := Cap("B", infos=[info(SOUTH)]))
    publish(c := Cap("C", "Update", [a, b], [info(NORTH + SOUTH)]))
    publish(Cap("D", "Update", [c], [over(NORTH + SOUTH)]))
    assert watch.heard("Quay") == watch.heard("Mill") == WARNED_AND_CLEARED


@pytest.mark.parametrize(
    "fields",
    [{"status": "Test"}, {"status": "Exercise"}, {"scope": "Private"}, {"scope": None}],
)
def test_what_is_not_actual_and_public_neither_starts_nor_ends_anything(watch, publish, fields):
    publish(Cap("drill", infos=[info(SOUTH, severity="Extreme")], **fields), a := Cap("A"))
    publish(Cap("C", "Update", [a], [over()], **fields), Cap("K", "Ack", [a]))
    assert watch.counts() == NORTHERN
    assert Incident.objects.get(ended_at=None).key == "A"


def test_an_alert_waits_until_it_is_in_effect_and_expiry_is_no_all_clear(watch, publish):
    times = {"effective": watch.ago(seconds=-40), "expires": watch.ago(seconds=-70)}
    publish(a := Cap("A", infos=[info(**times)]))
    watch.restart()
    watch.run(30)
    assert watch.counts() == {}
    watch.run(50)
    publish(Cap("B", "Update", [a]))
    assert watch.counts() == NORTHERN
    assert watch.reasons() == ["not-yet", "matches", "expired", "warned"]


def test_an_issuer_s_fast_clock_delays_nothing_and_an_old_alert_is_dead(watch, publish):
    publish(
        Cap("A", sent=watch.ago(hours=-3)), Cap("B", infos=[info(SOUTH)], sent=watch.ago(hours=25))
    )
    assert watch.counts() == NORTHERN


def test_one_alert_from_two_sources_sounds_once(watch, publish):
    watch.source("direct")
    watch.rule("direct", "direct", all_clear="all-clear")
    watch.push(a := Cap("A"), "direct")
    publish(a)
    watch.push(b := Cap("B", "Update", [a], [over()]), "direct")
    publish(b)
    assert watch.heard("Mill") == WARNED_AND_CLEARED


@pytest.mark.parametrize(
    "reply",
    [
        "<!DOCTYPE html><html><body>Just a moment</body></html>",
        "<html><body>Just a moment</body></html>",
        (204, {}, ""),
        (304, {}, ""),
        (500, {}, atom()),
        (200, {"Content-Encoding": "gzip"}, gzip.compress(b" " * 2 * MAX_BYTES)),
        (302, {"Location": "/feed"}, ""),
        MUTE,
    ],
    ids=range(8),
)
def test_a_bad_answer_is_a_fault_and_ends_nothing(watch, publish, server, monkeypatch, reply):
    publish(a := Cap("A"))
    with monkeypatch.context() as patch:
        patch.setattr(fetching, "TIME_LIMIT_S", 0.2 if reply is MUTE else 10)
        server.pages["/feed"] = reply
        watch.run()
    assert watch.faults() == {("source-error", "rivers")}
    publish(a)
    assert (watch.faults(), watch.counts(), watch.reasons()) == (set(), NORTHERN, ["matches"])


def test_links_and_redirects_go_only_to_allowed_hosts_and_without_the_token(watch, publish, server):
    with closing(Server()) as other:
        other.pages = {"/a.xml": Cap("A"), "/b.xml": Cap("B", infos=[info(SOUTH)])}
        server.pages["/moved"] = 302, {"Location": f"{other.url}/b.xml"}, ""
        server.pages["/feed"] = atom(f"{other.url}/a.xml", "/moved", "file:///alert.xml")
        watch.source(token="hush")
        watch.run()
        assert (other.requests, watch.counts()) == ([], {})
        assert "is not one of the source's hosts" in summary.sources()[0]["cause"]
        watch.source(hosts=[other.host])
        watch.run()
        assert watch.counts() == NORTHERN | {"Quay": 1}
        assert {request.headers["Authorization"] for request in other.requests} == {None}
    assert server.requests[-1].headers["Authorization"] == "Bearer hush"


def test_a_failed_link_is_tried_again_and_an_unchanged_feed_is_not(watch, publish, server):
    items = "".join(f"<item><link>{server.url}/{name}</link></item>" for name in "ab")
    rss = f"<rss><channel>{items}</channel></rss>"
    server.pages |= {
        "/feed": (200, {"ETag": '"1"', "Content-Type": "text/html"}, rss),
        "/a": Cap("A"),
    }
    watch.run()
    assert (watch.counts(), watch.faults()) == (NORTHERN, {("source-message", "rivers")})
    server.pages["/b"] = Cap("B", infos=[info(SOUTH)])
    watch.run()
    server.pages["/feed"] = 304, {}, ""
    watch.run()
    assert watch.counts() == NORTHERN | {"Quay": 1}
    assert [server.paths().count(path) for path in ("/a", "/b")] == [1, 2]
    assert server.requests[-1].headers["If-None-Match"] == '"1"'
    assert ("source-error", "rivers") not in watch.faults()


def test_one_unreadable_alert_does_not_cost_the_others(watch, publish, server):
    bad = Cap("bad", infos=[info(SOUTH)]).replace("+00:00</sent>", "</sent>")
    server.pages["/feed"] = atom(alerts=[bad, Cap("A")])
    watch.run()
    assert watch.counts() == NORTHERN
    assert "not a time with an offset" in summary.sources()[0]["cause"]


def test_an_area_that_had_its_all_clear_is_warned_again(watch, publish):
    publish(a := Cap("A", infos=[info(NORTH + SOUTH)]))
    publish(b := Cap("B", "Update", [a], [over(), info(SOUTH)]))
    publish(Cap("C", "Update", [b], [info(NORTH + SOUTH)]))
    assert watch.heard("Mill") == [*WARNED_AND_CLEARED, "attention-all"]
    assert watch.heard("Quay") == ["attention-all"]


@pytest.mark.parametrize("order", ["A C U", "A U C", "A+C"])
@pytest.mark.parametrize("ended", [NORTH, geocode("UGC", "elsewhere")], ids=["shape", "code"])
def test_a_cancel_for_part_of_the_area_leaves_the_rest_warned(watch, publish, order, ended):
    watch.rule(action="countdown", wait_s=6)
    a = Cap("A", infos=[info(ended + geocode("UGC", "ours")), info(SOUTH)])
    named = {"A": a, "C": Cap("C", "Cancel", [a], [info(ended)])}
    named["U"] = Cap("U", "Update", [a], [info(SOUTH)])
    for batch in order.split():
        publish(*(named[name] for name in batch.split("+")))
    watch.run(8, step_s=2.5)
    assert watch.counts() == {"Quay": 1}


@pytest.mark.parametrize("area", ["<polygon>50,30 5O,31 51,31</polygon>", geocode("UGC", "1")])
def test_an_all_clear_that_cannot_be_placed_is_only_proposed(watch, publish, area):
    publish(a := Cap("A"))
    publish(Cap("B", "Update", [a], [over(area)]))
    assert watch.counts() == NORTHERN
    assert [each["scenario"] for each in summary.proposals()] == ["all-clear"]


def test_updates_of_two_parts_of_an_area_may_overtake_each_other(watch, publish):
    publish(a := Cap("A", infos=[info(NORTH + SOUTH)], sent=watch.ago(minutes=1)))
    publish(n := Cap("N", "Update", [a]))
    worse = [info(SOUTH, severity="Extreme")]
    publish(s := Cap("S", "Update", [a], worse, sent=watch.ago(seconds=30)))
    publish(Cap("N2", "Update", [n]))
    publish(Cap("S2", "Update", [s], worse))
    assert watch.counts() == NORTHERN | {"Quay": 2}


def test_a_further_hazard_sounds_though_it_is_less_severe(watch, publish):
    watch.rule("leave", scenario="evacuation", events=["Evacuation"])
    publish(a := Cap("A", infos=[info(severity="Extreme")]))
    publish(Cap("B", "Update", [a], [info(event="Evacuation", severity="Moderate")]))
    assert watch.heard("Mill") == ["attention-all", "evacuate"]


def test_a_second_source_that_joins_late_respects_what_a_person_cancelled(watch, publish):
    watch.source("direct")
    watch.rule("direct", "direct", action="countdown")
    watch.push(a := Cap("A"), "direct")
    stop(Activation.objects.get().pk, actor="duty")
    publish(Cap("B", "Update", [a]))
    assert (watch.counts(), watch.reasons()[-1]) == ({}, "warned")


def test_codes_of_a_kind_that_the_table_lacks_are_a_fault(watch, publish):
    set_geocodes([("UGC", "ours", ["north"])], actor="test")
    publish(Cap("A", infos=[info(geocode("UGC", "theirs"))]))
    assert watch.faults() == set()
    publish(Cap("B", infos=[info(geocode("EMMA_ID", "UA001"))]))
    assert watch.faults() == {("source-message", "rivers")}
