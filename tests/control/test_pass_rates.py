from datetime import date, datetime, timedelta

import pytest

from control import ControlError
from control.dispatch import activations
from control.dispatch.scope import Scope
from control.fleet.models import Region, Unit
from control.protocol import Abilities, Readings
from control.upkeep.rates import Period, Rates
from tests.support.bench import BenchUnit
from tests.support.upkeep import go_to, run, schedule

MORNING = datetime.fromisoformat("2035-06-01 06:00Z")


def rates(mode="test", region=None, since=None, until=None, zone="UTC"):
    roots = region and frozenset({Region.objects.get(code=region).pk})
    return Rates(mode, Period.of(since, until, zone), Scope(roots))


def counts(row):
    kinds = "sensed", "driven", "received", "failed", "unknown", "interrupted", "left_out"
    return {kind: row[kind] for kind in kinds if row[kind]}


@pytest.fixture
def tested(network):
    """Mill senses its sound. Quay is out of reach throughout. School's horn fails, and then it
    loses its mains. There is a manual test, a scheduled one, a silent one and a live alert."""
    key = network.keys.unit_key(Unit.objects.get(name="Mill"))
    mill = network.units["Mill"] = BenchUnit(network.keys.signer, key, Abilities(senses_sound=True))
    go_to(network, MORNING)
    network.cut.add("Quay")
    network.units["School"].horn_works = False
    network.activate("county", "test", "test", 5)
    mill.sense(sound=True)
    network.run(5)
    mill.sense(sound=False)
    network.units["School"].sense(Readings(mains=False))
    go_to(network, schedule(network, seconds=5))
    run(network, 1)
    mill.sense(sound=True)
    run(network, 12)
    network.activate("county", "test", "silent", 5)
    network.activate("county", "air-raid", "live", 5)
    network.run(12, step_s=1)


def test_the_report_by_test_region_and_unit(tested):
    audible = rates()
    assert counts(audible.total()) == {"sensed": 2, "failed": 1, "unknown": 2, "left_out": 1}
    assert audible.total()["pass_rate"] == 2 / 5
    assert [(row["schedule"], counts(row)) for row in audible.by_test()] == [
        ("noon", {"sensed": 1, "unknown": 1, "left_out": 1}),
        (None, {"sensed": 1, "failed": 1, "unknown": 1}),
    ]
    by_region = [(row["region"], row["passed"], row["tested"]) for row in audible.by_region()]
    assert by_region == [("south", 0, 2), ("county", 2, 5), ("north", 2, 3)]
    assert [row["unit"] for row in audible.by_unit()] == ["Quay", "School", "Mill"]
    assert counts(rates("silent").total()) == {"received": 2, "unknown": 1}


def test_a_region_sees_only_its_own_part(tested):
    south = rates(region="south")
    assert [(row["regions"], counts(row)) for row in south.by_test()] == [
        (["south"], {"unknown": 1})
    ] * 2
    assert [row["region"] for row in south.by_region()] == ["south"]
    assert [row["unit"] for row in south.by_unit()] == ["Quay"]


def test_a_period_is_whole_days_in_its_zone(tested):
    """The tests were at 06:00 and 07:00 UTC. Los Angeles's 1 June began at 07:00 UTC."""
    for day, schedules in ((date(2035, 5, 31), [None]), (date(2035, 6, 1), ["noon"])):
        report = rates(since=day, until=day, zone="America/Los_Angeles")
        assert [row["schedule"] for row in report.by_test()] == schedules
    with pytest.raises(ControlError, match="A period is 1 to"):
        rates(since=date(2035, 6, 2), until=date(2035, 6, 1))


def test_a_test_counts_once_it_is_over_and_a_stop_excuses_no_dead_unit(network):
    network.cut.add("Quay")
    test = network.activate("county", "test", "test")
    assert rates().total()["pass_rate"] is None
    activations.stop(test.pk, actor="test")
    network.run(6)
    assert counts(rates().total()) == {"driven": 2, "unknown": 1}


def test_a_unit_that_was_busy_with_an_alert_was_not_tested(network):
    network.activate("north")
    network.activate("county", "test", "test", 3)
    network.run(9)
    assert counts(rates().total()) == {"driven": 1, "interrupted": 2}
    assert rates().total()["tested"] == 1


def test_a_missed_test_is_listed_and_blames_no_unit(network):
    go_to(network, schedule(network) + timedelta(minutes=5))
    run(network, 1)
    assert [(row["outcome"], row["tested"]) for row in rates().by_test()] == [("missed", 0)]
    assert rates().by_unit() == []
