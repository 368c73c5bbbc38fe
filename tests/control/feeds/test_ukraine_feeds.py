"""Ukraine's two APIs, as stand-in servers, and what the horns do."""

import csv
from contextlib import closing
from itertools import pairwise

import pytest
from django.utils import timezone

from control.feeds import endings, fetching, geocodes, summary
from control.feeds.models import Incident, Source
from control.feeds.ukraine.joining import learn
from control.feeds.ukraine.replies import Place
from control.fleet.importers.ukraine.codes import read_codes
from control.fleet.models import Region
from gis_data.notes import Notes
from gis_data.options import NO_OPTIONS
from gis_data.table import read_table
from tests.support.alert_servers import MUTE, TOKEN, UkraineServer, signing_key
from tests.support.feeds import NORTHERN

OBLAST, RAION, NEIGHBOUR, HROMADA, ABROAD, UNKNOWN = 14, 75, 76, 702, 27, 9999
TREE = {
    OBLAST: ("Київська область", None),
    RAION: ("Бучанський район", OBLAST),
    NEIGHBOUR: ("Обухівський район", OBLAST),
    HROMADA: ("м. Буча та Бучанська територіальна громада", RAION),
    ABROAD: ("Львівська область", None),
    90: ("Львівський район", ABROAD),
}
RAID, CLEAR = "air-raid", "all-clear"
BOTH = pytest.mark.parametrize("kind", ["ukrainealarm", "alerts-in-ua"])


@pytest.fixture
def kind():
    return "ukrainealarm"


@pytest.fixture
def api(watch, kind):
    """Mill stands in the hromada, School elsewhere in its raion, and Quay in the next raion."""
    Region.objects.filter(code="county").update(code="UA32000000000030281", name=TREE[OBLAST][0])
    Region.objects.filter(code="north").update(name=TREE[RAION][0])
    Region.objects.filter(code="south").update(name=TREE[NEIGHBOUR][0])
    north = Region.objects.get(code="north")
    bucha = Region.objects.create(code="bucha", name="Бучанська міська громада", parent=north)
    bucha.units.add(north.units.get(name="Mill"))
    with closing(UkraineServer(TREE, lambda: timezone.now())) as api:
        follow(watch, api, "air", kind)
        yield api


def follow(watch, api, name, kind):
    watch.source(name, kind, url=api.url, token=TOKEN, poll_s=2)
    watch.rule(name, name, scenario=RAID, events=[RAID], all_clear=CLEAR)
    watch.run(4, step_s=2.5)


@pytest.fixture
def hook(watch, api):
    watch.source("air", None, webhook_url="https://sirens.example.org/hook")
    watch.run(14, step_s=2.5)
    watch.source("air", None, poll_s=61)
    watch.run()

    def send(hook, status=200, **options):
        body, headers = api.signed(hook, **options)
        watch.push(body, "air", status, **headers)

    return send


@BOTH
def test_a_hromada_its_raion_and_its_oblast_sound_and_an_unknown_id_is_a_fault(watch, api):
    for uid in (HROMADA, RAION):
        api.declare(uid, "Red")
        watch.run()
    assert watch.counts() == {"Mill": 2, "School": 1}
    for uid in (OBLAST, ABROAD, 90, UNKNOWN):
        api.declare(uid, "Red")
        watch.run()
    watch.run(4, step_s=2.5)
    assert watch.counts() == {"Mill": 3, "School": 2, "Quay": 1}
    assert watch.faults() == {("unplaced", "9999"), ("unjoined", "")}

    geocodes.set_geocodes([("ukraine", "9999", ["south"])], actor="test")
    watch.run(4, step_s=2.5)
    assert (watch.heard("Quay"), watch.faults()) == ([RAID] * 2, set())


@BOTH
def test_five_refusals_are_a_fault_and_neither_end_nor_repeat_an_alert(watch, api):
    api.declare(RAION)
    watch.run()
    api.next = [(401, {}, "")] * 5
    while api.next:
        watch.run(45, step_s=45)
        assert watch.faults() <= {("source-error", "air")} and (watch.faults() or not api.next)
    watch.run()
    assert (watch.counts(), watch.faults()) == (NORTHERN, set())


@BOTH
@pytest.mark.parametrize("reply", ["html", "element", "null", "204", "mute", "cached"])
def test_a_bad_answer_starts_and_ends_nothing_and_is_a_fault(watch, api, kind, reply, monkeypatch):
    def listing(*entries):
        return list(entries) if kind == "ukrainealarm" else {"alerts": entries}

    api.declare(RAION, "Red")
    watch.run(125, step_s=60)
    api.next = [
        {
            "html": "<html><body>Just a moment</body></html>",
            "element": listing({}),
            "null": listing(None, []),
            "204": (204, {}, ""),
            "mute": MUTE,
            "cached": (200, {"Age": 3600}, listing()),
        }[reply]
    ] * 3
    monkeypatch.setattr(fetching, "TIME_LIMIT_S", 0.1 if reply == "mute" else 10)
    for _ in range(3):
        watch.run()
    assert (watch.counts(), watch.faults()) == (NORTHERN, {("source-error", "air")})
    assert Incident.objects.get().ended_at is None


@BOTH
@pytest.mark.parametrize(
    ("when_late", "sounds"), [("propose", {}), ("sound", NORTHERN), ("none", {})]
)
def test_an_alert_seven_minutes_late_is_for_the_rule_to_decide(watch, api, when_late, sounds):
    watch.rule("air", "air", scenario=RAID, when_late=when_late)
    api.declare(RAION, "Yellow", at=watch.ago(minutes=7))
    api.changed_at = watch.network.now
    watch.run()
    [decision] = summary.of_incidents(summary.incidents())[0]["decisions"]
    assert (watch.counts(), decision["action"]) == (sounds, when_late)
    assert decision["lag_s"] == summary.sources()[0]["lag_s"] == pytest.approx(420, abs=1)
    assert watch.faults() == {("source-lag", "air")}


@BOTH
def test_yellow_then_red_then_yellow_is_one_escalation_and_no_all_clear(watch, api):
    watch.rule("air", "air", scenario=RAID, severities=["red"])
    watch.rule("drones", "air", scenario="storm", severities=["yellow"], events=[RAID])
    for levels in (["Yellow"], ["Yellow", "Red"], ["Yellow"]):
        api.declare(RAION, *levels)
        watch.run(125, step_s=60)
    assert watch.heard("Mill") == ["attention-all", RAID]
    api.declare(RAION, "Yellow", "Red")
    watch.run()
    assert watch.heard("Mill") == ["attention-all", RAID, RAID]


@BOTH
def test_a_restart_during_an_alert_sounds_nothing_again(watch, api):
    api.declare(RAION, "Red")
    watch.run()
    watch.network.run(600, 30)
    watch.restart()
    watch.run(6, step_s=2.5)
    assert (watch.counts(), watch.faults()) == (NORTHERN, set())


@BOTH
def test_a_new_alert_after_an_outage_is_not_taken_for_the_old_one(watch, api):
    api.declare(RAION, "Red")
    watch.run()
    api.lift(RAION)
    watch.network.run(600, 30)
    api.declare(RAION, "Red")
    watch.run()
    assert watch.heard("Mill") == [RAID, RAID]


@BOTH
def test_an_all_clear_takes_two_lists_and_spares_sirens_in_another_alert(watch, api, kind):
    api.declare(OBLAST, "Red")
    api.declare(HROMADA, "Red")
    watch.run(125, step_s=60)
    api.next = [[] if kind == "ukrainealarm" else {"alerts": []}]
    watch.run(6, step_s=2.5)
    assert CLEAR not in watch.heard("Quay")
    api.lift(OBLAST)
    watch.run(4, step_s=2.5)
    assert (watch.heard("Quay"), watch.heard("Mill")) == ([RAID, CLEAR], [RAID])
    api.lift(HROMADA)
    watch.run(4, step_s=2.5)
    assert watch.heard("Quay") == watch.heard("Mill") == [RAID, CLEAR]


def test_a_yellow_alert_that_no_rule_takes_still_holds_the_all_clear_back(watch, api, hook):
    watch.rule("air", "air", scenario=RAID, severities=["red"])
    hook(api.declare(OBLAST, "Yellow"))
    hook(api.declare(RAION, "Red"))
    hook(api.lift(RAION))
    assert watch.heard("Mill") == [RAID]
    hook(api.lift(OBLAST))
    assert (watch.heard("Mill"), watch.heard("Quay")) == ([RAID, CLEAR], [])


def test_other_threats_need_rules_of_their_own_and_info_never_sounds(watch, api):
    watch.rule("guns", "air", scenario="storm", events=["shelling", "info"])
    for uid, threat in ((RAION, "INFO"), (RAION, "NEW_THREAT"), (NEIGHBOUR, "ARTILLERY")):
        api.declare(uid, kind=threat)
    watch.run(4, step_s=2.5)
    assert watch.starts == [("Quay", "attention-all")]


def test_both_feeds_together_sound_each_alert_once(watch, api):
    follow(watch, api, "second", "alerts-in-ua")
    for levels in (["Yellow"], ["Red"], [], ["Yellow"]):
        api.declare(RAION, *levels) if levels else api.lift(RAION)
        watch.run(125, step_s=60)
    assert watch.heard("Mill") == [RAID, RAID, CLEAR, RAID]


def test_an_alert_that_its_source_never_ends_can_be_closed(watch, api, hook):
    hook(api.declare(OBLAST, "Red"))
    hook(api.declare(RAION, "Red"))
    endings.close(Incident.objects.get(key=f"{OBLAST} {RAID}").pk, actor="test")
    watch.run(190, step_s=62)
    hook(api.lift(RAION))
    assert (watch.heard("Mill"), watch.heard("Quay")) == ([RAID, RAID, CLEAR], [RAID])


def test_webhooks_come_late_twice_and_out_of_order(watch, api, hook):
    assert api.webhook_url == "https://sirens.example.org/hook"
    hook(yellow := api.declare(RAION, "Yellow"))
    hook(red := api.declare(RAION, "Yellow", "Red"))
    hook(api.declare(RAION, "Yellow"))  # a DEACTIVATE of one cause
    for late in (red, yellow):
        hook(late)
    assert watch.heard("Mill") == [RAID, RAID]
    behind = api._alerts(api.active)
    hook(api.lift(RAION))
    hook(yellow)
    api.next = [behind]
    watch.run(65)
    assert api.next == [] and watch.heard("Mill") == [RAID, RAID, CLEAR]

    start = api.declare(NEIGHBOUR, "Red")
    watch.network.run(2)
    hook(api.lift(NEIGHBOUR))
    hook(start)
    assert watch.heard("Quay") == []


def test_a_list_that_is_behind_a_webhook_does_not_end_its_alert(watch, api, hook):
    watch.source("air", None, poll_s=2)
    Source.objects.update(poll_at=None)
    api.next = [[]] * 4
    hook(api.declare(RAION, "Red"))
    watch.run(14, step_s=2.5)
    assert api.next == [] and watch.counts() == NORTHERN


def test_an_alert_that_comes_back_after_its_end_is_put_to_a_person(watch, api, hook):
    hook(api.declare(RAION, "Red"))
    hook(api._hook(RAION, "AIR", "DEACTIVATE", watch.network.now) | {"activeAlertLevels": []})
    watch.run(190, step_s=62)
    assert watch.heard("Mill") == [RAID, CLEAR]
    assert [each["units"] for each in summary.proposals()] == [2]


def test_only_a_fresh_webhook_with_the_right_signature_counts(watch, api, hook):
    start = api.declare(RAION, "Red")
    api.active = {}
    hook(start, 401, key=signing_key("a stranger"))
    hook(start, 401, at=watch.ago(minutes=6))
    body, headers = api.signed(start)
    watch.push(body.replace(b"75", b"76"), "air", 401, **headers)
    watch.push(body, "air", 401)
    assert (watch.counts(), watch.faults()) == ({}, set())
    hook(start | {"createdAt": start["createdAt"].removesuffix("Z"), "activeAlertLevels": None})
    assert watch.counts() == NORTHERN


def test_lost_webhooks_are_made_good_by_polling_and_are_a_fault(watch, api, hook):
    for uid in (HROMADA, RAION, NEIGHBOUR):
        api.declare(uid, "Red")
        watch.run(63, step_s=62)
    assert watch.counts() == {"Mill": 2, "School": 1, "Quay": 1}
    assert watch.faults() == {("source-webhooks", "air")}


@pytest.mark.parametrize(("kind", "gap_s"), [("ukrainealarm", 61), ("alerts-in-ua", 10)])
def test_every_request_keeps_the_rate_limit_through_restarts_and_a_429(watch, api, kind, gap_s):
    hooked = {"webhook_url": "https://sirens.example.org/hook"} if kind == "ukrainealarm" else {}
    watch.source("air", None, poll_s=None, **hooked)
    api.requests.clear()
    api.next = [(429, {"Retry-After": 3 * gap_s}, "")]
    while len(api.requests) < 7:
        watch.restart()
        watch.run(gap_s / 2, step_s=gap_s / 2)
    gaps = [(b.at - a.at).total_seconds() for a, b in pairwise(api.requests)]
    assert gaps[0] >= 3 * gap_s and gap_s <= min(gaps) < 1.5 * gap_s


def test_names_are_joined_within_their_parent_and_a_person_s_word_stays(watch, api):
    north = Region.objects.get(code="north")
    names = ["Покровська міська", "Покровська сільська", "Дуб’янська сільська", "Ірпінська міська"]
    for code, name in zip("abcd", names, strict=True):
        Region.objects.create(code=code, name=f"{name} громада", parent=north)
    theirs = {
        "1": ("Покровська", RAION),
        "2": ("м. Покров та Покровська", RAION),
        "3": ("Дуб'янcька", RAION),  # with a Latin c
        "4": ("Ірпиньська", RAION),
        "5": ("Покровська", NEIGHBOUR),
    }
    geocodes.set_geocodes([("ukraine", str(HROMADA), ["south"])], actor="test")
    learn(
        Place(uid, f"{name} територіальна громада", (TREE[OBLAST][0], TREE[up][0]), str(up))
        for uid, (name, up) in theirs.items()
    )
    table = {row["value"]: "".join(row["regions"]) or row["state"] for row in geocodes.listed()}
    assert [table[uid] for uid in theirs] == ["b", "a", "c", "unjoined", "unjoined"]
    assert (table[str(HROMADA)], table["90"]) == ("south", "elsewhere")
    watch.run()
    assert watch.faults() == {("unjoined", "")}


def test_the_real_ids_and_the_real_alerts_places_find_their_regions(keys, shared_data):
    """The regions are made from the official list of codes, without their boundaries."""
    path, made = shared_data / "ukraine/ua-admin-codes.csv", {}
    made["UA"] = Region.objects.create(code="UA", name="Україна")
    entries = read_codes(read_table(path, NO_OPTIONS, Notes()), path).values()
    for entry in sorted(entries, key=lambda entry: entry.level):
        made[entry.code] = Region.objects.create(
            code=entry.code, name=entry.name, parent=made[entry.parent]
        )
    with (shared_data / "ukraine/region_uids.csv").open(encoding="utf-8") as file:
        ids = {row["uid"]: row["name"] for row in csv.DictReader(file)}
    places = [Place(uid, name) for uid, name in ids.items() if "район" not in name]
    with (shared_data / "ukraine/alerts_2022_2023.csv").open(encoding="utf-8") as file:
        rows = {
            tuple(filter(None, (r["oblast"], r["raion"], r["hromada"])))
            for r in csv.DictReader(file)
        }
    tree = sorted({row[:depth] for row in rows for depth in (1, 2, 3)})
    uids = {line: str(10_000 + n) for n, line in enumerate(tree)}
    places += [Place(uids[e], e[-1], e[:-1], uids.get(e[:-1], "")) for e in tree]
    learn(places)
    table = {row["value"]: row for row in geocodes.listed()}
    starts = {"14": "UA3200", "31": "UA8000", "29": "UA0100", "30": "UA8500", "1293": "UA6312027"}
    assert all("".join(table[uid]["regions"]).startswith(start) for uid, start in starts.items())
    # One row of the file has its oblast and its raion in each other's columns.
    lost = [[*row["within"], row["name"]] for row in table.values() if not row["regions"]]
    assert [line[0] for line in lost] == ["Лубенський район"] * 3


def test_one_feed_s_yellow_countdown_does_not_follow_the_other_s_red(watch, api):
    watch.rule("air", "air", scenario="storm", action="countdown", wait_s=12)
    api.declare(RAION, "Yellow")
    watch.run()
    watch.source("air", None, poll_s=61)
    watch.run()
    api.declare(RAION, "Red")
    follow(watch, api, "second", "alerts-in-ua")
    watch.run(10, step_s=2.5)
    assert watch.heard("Mill") == [RAID]


def test_a_rule_or_a_siren_that_is_newer_than_an_alert_is_still_held_by_it(watch, api, hook):
    bucha = Region.objects.get(code="bucha")
    hook(api.declare(HROMADA, kind="CHEMICAL"))
    watch.rule("gas", "air", scenario="storm", events=["chemical"])
    bucha.units.add(*bucha.parent.units.all())
    hook(api.declare(OBLAST, "Red"))
    hook(api.lift(OBLAST))
    assert watch.counts() == NORTHERN | {"Quay": 2}


def test_a_start_after_a_lost_end_is_put_to_a_person(watch, api, hook):
    hook(api.declare(RAION, "Red"))
    api.lift(RAION)
    watch.network.run(20, 5)
    hook(api.declare(RAION, "Red"))
    assert (watch.counts(), len(summary.proposals())) == (NORTHERN, 1)


@BOTH
def test_a_change_of_level_during_an_outage_is_no_new_alert(watch, api):
    api.declare(RAION, "Red")
    watch.run()
    watch.network.run(240, 30)
    api.declare(RAION, "Yellow")
    watch.run()
    assert watch.counts() == NORTHERN
