import pytest

from control import ControlError
from control.dispatch.activations import stop
from control.fleet.keys import load_keys
from control.fleet.rotation import find_unit, replace_secret, retire_keys, rotate_key
from control.protocol import KeyChange, Mode, Order, Signer, order_number
from control.unit.trust import Trust
from tests.support.bench import BenchUnit

NORTH = {"Mill": "air-raid", "School": "air-raid"}


def forged_order(network, signer, name):
    now_ms = round(network.now.timestamp() * 1000)
    address = frozenset({network.units[name].key.address})
    return signer.sign(Order(order_number(now_ms, 1), now_ms + 60_000, 2, 6, Mode.LIVE, address))


def test_after_a_rotation_the_old_key_sounds_nothing_even_across_a_reboot(network):
    old = network.keys.signer
    rotate_key(actor="test")
    network.run(3)
    assert retire_keys(actor="test") == []
    network.units["Mill"].reboot()
    network.run(2)
    network.units["Mill"].receive(forged_order(network, old, "Mill"))
    assert network.horns() == {}
    network.activate("north")
    assert (network.horns(), network.faults()) == (NORTH, set())


def test_a_rotation_in_an_alert_neither_breaks_it_nor_loses_its_stop(network):
    activation = network.activate("north")
    rotate_key(actor="test")
    network.run(6)
    assert network.units["Mill"].starts == ["air-raid"]
    network.units["Mill"].reboot()
    network.run(2)
    assert network.horns() == NORTH
    stop(activation.pk, actor="test")
    network.run()
    assert network.horns() == {}


def test_a_unit_that_misses_the_change_is_a_fault_and_still_sounds(network):
    mill = network.units["Mill"]
    receive = mill.receive
    mill.receive = lambda frame: frame[0] == 0x15 or receive(frame)
    rotate_key(actor="test")
    network.run(12, step_s=1)
    network.activate("north")
    assert (network.horns(), network.faults()) == (NORTH, {("Mill", "old-key")})
    with pytest.raises(ControlError, match=r"1 units have not confirmed.*Mill"):
        retire_keys(actor="test")
    mill.receive = receive
    network.run(33, step_s=1)
    assert network.faults() == set()


def test_a_unit_that_forgets_the_change_is_sounded_and_told_again(network):
    rotate_key(actor="test")
    network.run(3)
    mill = network.units["Mill"]
    mill.keys_on_disk = Trust(mill.verifier).dump()
    mill.reboot()
    network.activate("north")
    assert network.horns() == NORTH
    network.run(5)
    assert mill.trust.verifier.key_id == load_keys().signer.key_id


def test_a_unit_that_takes_a_key_and_cannot_say_so_sounds_after_a_second_rotation(network):
    mill = network.units["Mill"]
    step = network.dispatcher.step
    network.dispatcher.step = lambda arrivals, now: step(
        [arrival for arrival in arrivals if arrival.address != mill.key.address], now
    )
    first = rotate_key(actor="test")
    network.run(3)
    assert mill.trust.verifier.key_id == first.signer.key_id
    rotate_key(actor="test")
    network.run(3)
    network.activate("north")
    assert network.horns() == NORTH


def test_a_change_of_key_counts_only_from_the_trusted_key(network):
    thief = Signer(network.keys.network, b"t" * 32)
    mill = network.units["Mill"]
    mill.receive(thief.sign(KeyChange(thief.public_key)))
    mill.receive(forged_order(network, thief, "Mill"))
    assert mill.horn is None
    planted = (
        Trust(mill.verifier)
        .dump()
        .replace("[]", f'["{thief.sign(KeyChange(thief.public_key)).hex()}"]')
    )
    mill.keys_on_disk = planted
    mill.reboot()
    assert mill.trust.verifier.key_id == network.keys.signer.key_id


def test_a_revoked_unit_is_neither_sounded_nor_believed_until_it_is_renewed(network):
    replace_secret(find_unit("Mill"), revoke=True, actor="test")
    network.run(40, step_s=1)
    activation = network.activate("north")
    assert network.horns() == {"School": "air-raid"}
    assert network.counts(activation) == {"sounded": 1, "failed": 1}
    assert network.faults() == {("Mill", "revoked")}

    stolen = network.units["Mill"]
    replace_secret(unit := find_unit("Mill"), revoke=False, actor="test")
    stolen.reboot()
    network.run(3)
    assert ("Mill", "revoked") in network.faults()
    network.units["Mill"] = BenchUnit(network.keys.signer, network.keys.unit_key(unit))
    network.run(3)
    network.activate("north")
    assert (network.horns(), network.faults()) == (NORTH, set())


def test_a_unit_that_is_renewed_during_an_alert_joins_it(network):
    replace_secret(find_unit("Mill"), revoke=True, actor="test")
    activation = network.activate("north")
    assert network.horns() == {"School": "air-raid"}
    replace_secret(unit := find_unit("Mill"), revoke=False, actor="test")
    network.units["Mill"] = BenchUnit(network.keys.signer, network.keys.unit_key(unit))
    network.run(5)
    assert (network.horns(), network.counts(activation)) == (NORTH, {"sounded": 2})
