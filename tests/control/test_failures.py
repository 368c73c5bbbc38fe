"""Ways in which siren networks have sounded falsely or stayed silent, each tried on the horn."""

from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.db import OperationalError, connection

from control.dispatch.activations import activate, stop
from control.dispatch.summary import summarise
from control.fleet.models import Region, Unit
from control.links import Heard
from control.protocol import Mode, Order, Priority, Progress, Readings, Signer, Stop
from control.unit import memory
from tests.support.bench import SIGNER, Bench, BenchUnit

NORTH = {"Mill": "air-raid", "School": "air-raid"}


@pytest.fixture
def unit():
    bench = Bench()
    bench.give_time()
    return bench


def record(unit, *, lose=()):
    """Returns the list of frames sent to this unit from now on. Those of kinds `lose` are lost."""
    tape = []

    def receive(frame):
        tape.append(frame)
        if not isinstance(unit.verifier.open(frame), lose):
            BenchUnit.receive(unit, frame)

    unit.receive = receive
    return tape


@contextmanager
def database_away(table=""):
    def refuse(execute, sql, *arguments):
        if "SAVEPOINT" not in sql and table in sql:
            raise OperationalError("the database is away")
        return execute(sql, *arguments)

    with connection.execute_wrapper(refuse):
        yield


@pytest.mark.parametrize("then", ["runs on", "reboots", "loses its disk"])
@pytest.mark.parametrize("ending", ["ends", "is stopped"])
def test_a_recording_of_an_alert_that_is_over_never_sounds(network, ending, then):
    mill = network.units["Mill"]
    tape = record(mill)
    mill.reboot()  # so that signed time is on the tape too
    activation = network.activate("north", seconds=3 if ending == "ends" else 600)
    recording = list(tape)
    if ending == "is stopped":
        stop(activation.pk, actor="test")
    network.run(3)
    if then == "loses its disk":
        mill.disk = memory.dump([])
    if then != "runs on":
        mill.reboot()
    for _ in range(3):
        for frame in recording:
            mill.receive(frame)
        network.run()
    network.activate("north", "attention-all")
    assert mill.starts == ["air-raid", "attention-all"]


def test_a_replay_that_is_refused_is_reported(unit):
    stopped, ended = unit.order(), unit.order(seconds=5)
    unit.stop(stopped)
    unit.wait(6)
    unit.reboot()
    unit.give_time()
    unit.sent.clear()
    unit.send(stopped, ended)
    assert unit.starts == []
    assert unit.last_report(stopped).stopped
    assert unit.last_report(ended).progress == Progress.TOO_LATE


def test_an_order_with_any_bit_changed_or_cut_short_never_sounds(unit):
    frame = SIGNER.sign(unit.order("test", priority=Priority.ROUTINE, mode=Mode.TEST))
    for bit in range(8 * len(frame)):
        unit.receive((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)))
    for length in range(len(frame)):
        unit.receive(frame[:length])
    unit.receive(frame + b"\0")
    assert unit.starts == []
    unit.receive(frame)
    assert unit.starts == ["test"]


def impostor():
    """Another key that gives the trusted key's id, so that only the signature tells them apart."""
    signer = Signer(SIGNER.network, b"x" * 32)
    signer.key_id = SIGNER.key_id
    return signer


@pytest.mark.parametrize(
    "stranger",
    [Signer(SIGNER.network, b"x" * 32), impostor(), Signer(SIGNER.network + 1, SIGNER.private_key)],
    ids=["another key", "another key under our id", "our key on another network"],
)
def test_a_stranger_can_neither_start_the_horn_nor_stop_it(unit, stranger):
    order = unit.order()
    unit.receive(stranger.sign(order))
    assert unit.starts == []
    unit.send(order)
    unit.receive(stranger.sign(Stop(order.number, order.ends_at_ms, order.addresses)))
    assert unit.horn == "air-raid"


def test_a_lost_start_is_repeated_and_with_every_stop_lost_it_ends_on_time(network):
    mill = network.units["Mill"]
    record(mill, lose=Order)
    activation, _ = activate(["north"], "air-raid", "live", 20, actor="test")
    network.run(0.5)
    assert mill.horn is None
    record(mill, lose=Stop)
    network.run(1.5)
    stop(activation.pk, actor="test")
    network.run(17.5)
    assert network.horns() == {"Mill": "air-raid"}
    network.run(1)
    assert (network.horns(), mill.starts) == ({}, ["air-raid"])


def test_an_alert_whose_link_is_cut_in_its_first_minute_ends_on_time(network):
    network.activate("north", seconds=180)
    network.cut = set(network.units)
    network.run(178, step_s=2)
    assert network.horns() == NORTH
    network.run(1.5)
    assert network.horns() == {}


def test_a_unit_that_reboots_a_second_into_an_alert_sounds_the_remainder_and_no_more(network):
    activation = network.activate("north", seconds=180)
    network.units["Mill"].reboot()
    network.run(2)
    assert network.horns() == NORTH
    network.run(176, step_s=2)
    assert network.horns() == NORTH
    network.run(1.5)
    assert (network.horns(), network.counts(activation)) == ({}, {"sounded": 2})


def test_an_air_raid_plays_through_a_silent_test_and_not_after_the_all_clear(network):
    network.activate("north")
    network.activate("north", "evacuate", "silent")
    assert network.horns() == NORTH
    network.activate("north", "all-clear", seconds=2)
    network.run(3)
    network.units["Mill"].reboot()
    network.run(3)
    assert network.horns() == {}
    assert network.units["Mill"].starts == ["air-raid", "all-clear"]


def test_stopping_two_alerts_at_once_does_not_start_the_one_beneath(network):
    evacuation, air_raid = network.activate("north", "evacuate"), network.activate("north")
    stop(air_raid.pk, actor="test")
    stop(evacuation.pk, actor="test")
    network.run()
    assert (network.horns(), network.units["Mill"].starts) == ({}, ["evacuate"])


def test_a_handler_that_raises_holds_up_neither_the_next_frame_nor_the_next_order(
    network, monkeypatch
):
    mill = network.units["Mill"]
    open_frame = type(mill.key).open
    monkeypatch.setattr(
        type(mill.key), "open", lambda key, frame: 1 / (frame != b"{") and open_frame(key, frame)
    )
    mill.receive(b"{")
    mill.reboot()
    mill.sent.insert(0, b"{")  # ahead of the time request, which must be answered in that step
    activation, _ = activate(["north"], "air-raid", "live", actor="test")
    network.run(0.25)
    assert network.horns() == NORTH
    network.run()
    assert network.counts(activation) == {"sounded": 2}


@pytest.mark.parametrize("noticed", [True, False], ids=["link down", "link seems up"])
def test_after_ten_minutes_with_no_broker_only_what_still_stands_sounds(network, noticed):
    """All that was sent meanwhile comes late, as from a queue."""
    queue, send = [], network.send
    network.send = lambda *arguments: queue.append(arguments)
    network.ready, network.cut = not noticed, set(network.units)
    ended = network.activate("county", "evacuate", seconds=180)
    network.run(540, step_s=10)
    standing = network.activate("north", seconds=90)
    network.run(60, step_s=10)
    network.send, network.ready, network.cut = send, True, set()
    for arguments in queue:
        send(*arguments)
    network.run(6)
    assert (network.horns(), network.counts(standing)) == (NORTH, {"sounded": 2})
    network.run(24, step_s=1)
    assert network.horns() == {}
    assert [network.units[name].starts for name in ("Mill", "Quay")] == [["air-raid"], []]
    assert network.counts(ended).keys() <= {"unknown", "failed"}


@pytest.mark.parametrize("restart", [False, True], ids=["worker runs on", "worker restarts"])
def test_setting_the_server_clock_back_does_not_sound_an_old_alert_again(network, restart):
    network.activate("north", seconds=10)
    network.run(200, step_s=5)
    network.units["Mill"].reboot()
    network.now -= timedelta(minutes=6)
    if restart:
        network.restart_worker()
    network.run(180, step_s=5)
    network.activate("north", "attention-all")
    for name in NORTH:
        assert network.units[name].starts == ["air-raid", "attention-all"]


@pytest.mark.parametrize("restart", [False, True])
def test_setting_the_server_clock_back_does_not_sound_an_alert_that_a_unit_missed(network, restart):
    network.cut = {"Mill"}
    network.activate("north", seconds=10)
    network.run(60, step_s=5)
    network.cut = set()
    network.now -= timedelta(minutes=6)
    if restart:
        network.restart_worker()
    network.run(330, step_s=5)
    network.activate("north", "attention-all")
    assert network.units["Mill"].starts == ["attention-all"]


def test_a_server_clock_that_leaps_ahead_and_returns_loses_no_alert(network):
    network.cut = {"Mill"}
    network.activate("north")
    network.dispatcher.step([], network.now + timedelta(minutes=6))
    network.cut = set()
    network.run(6)
    assert network.horns() == NORTH


def test_with_the_database_away_orders_are_repeated_and_rebooted_units_resume(network):
    network.cut = {"Mill"}
    activation = network.activate("north")
    with database_away():
        network.cut = set()
        network.units["School"].reboot()
        network.run(6)
        assert network.horns() == NORTH
    network.run()
    assert network.counts(activation) == {"sounded": 2}
    assert network.units["Mill"].starts == ["air-raid"]


def test_a_worker_that_has_not_read_the_stops_lets_no_unit_resume(network):
    activation, mill = network.activate("north"), network.units["Mill"]
    stop(activation.pk, actor="test")
    mill.reboot()
    network.restart_worker()
    with database_away("dispatch_activation"):
        network.run(2)
    network.run(5)
    network.activate("north", "attention-all")
    assert mill.starts == ["air-raid", "attention-all"]


def test_5000_units_in_all_regions_sound_once_through_a_burst_and_a_lost_database(network):
    regions = list(Region.objects.filter(code__in=["north", "south", "marsh"]))
    made = Unit.objects.bulk_create(
        Unit(name=str(address), address=address, lat=50, lon=30) for address in range(1000, 5997)
    )
    for n, region in enumerate(regions):
        region.units.add(*made[n::3])
    keys = network.keys
    network.units |= {u.name: BenchUnit(keys.signer, keys.unit_key(u)) for u in made}
    units = {unit.key.address: unit for unit in network.units.values()}
    network.send = lambda frame, to: [units[a].receive(frame) for a in to if not network.loses()]
    network.run(0.5)

    burst = []
    for address, unit in units.items():
        unit.sense(Readings(mains=False))
        burst.append(Heard(address, unit.sent.pop()))
    network.loses = iter([False, True] * 2500).__next__
    activations = [activate([r.code], "air-raid", "live", actor="test")[0] for r in regions]
    network.dispatcher.step(burst, network.now)
    assert len(network.horns()) == 2500  # in the very step that brought the burst

    network.loses = lambda: False
    with database_away():
        network.run(4, step_s=1)
        assert len(network.horns()) == 5000
    network.run(3)
    counts = [summary["units"] for summary in summarise(activations)]
    assert sum(each["sounded"] for each in counts) == 5000
    assert all(unit.starts == ["air-raid"] for unit in units.values())


def test_orders_go_out_before_any_status_of_a_burst_is_read(network, monkeypatch):
    quay, horns = network.units["Quay"], []
    quay.sense(Readings(mains=False))
    open_frame = type(quay.key).open
    monkeypatch.setattr(
        type(quay.key), "open", lambda *args: horns.append(network.horns()) or open_frame(*args)
    )
    activate(["north"], "air-raid", "live", actor="test")
    network.run(0.25)
    assert horns[0] == NORTH
