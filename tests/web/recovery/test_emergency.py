"""The emergency command on the horn, with the database out of reach, and after its return."""

import shutil
import threading
import time
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from control import ControlError
from control.dispatch.activations import stop
from control.dispatch.approval import set_rule
from control.dispatch.models import Activation, to_ms
from control.fleet.models import Unit
from control.fleet.rotation import replace_secret, rotate_key
from control.links import Heard, Relayed
from control.logbook.models import Entry
from control.logbook.verify import verify
from control.unit import shutdown
from tests.support.bench import BenchUnit
from web.cli import recovery
from web.recovery.emergency import command, journal, saved
from web.recovery.emergency.ordering import Situation
from web.recovery.emergency.saving import Saver
from web.recovery.emergency.sending import Sender

NORTH = {"Mill": "air-raid", "School": "air-raid"}


class Outage:
    """The command alone is on the broker, and any query fails the test."""

    ready = True

    def __init__(self, network, blocker):
        self.network, self._blocker, self.told = network, blocker, []
        self._saver = Saver()
        self.save()

    def save(self):
        self._saver.save(self.network.now)

    def send(self, frame, addresses):
        self.network.send(frame, addresses)

    def tell_worker(self, frame):
        self.told.append(Relayed(frame))

    def step(self, arrivals, now):
        self.sender.step(arrivals, to_ms(now))

    def give(self, region, signal=None, mode="live", seconds=180, run_s=4):
        """Returns the units that did not confirm. With no signal it is a stop."""
        network = self.network
        worker, chores = network.dispatcher, network.chores
        with self._blocker.block():
            situation = Situation()
            sound = signal and situation.sound(signal, mode, seconds)
            use = situation.use(region, sound, "duty (command line)", to_ms(network.now))
            journal.note(use, "given")
            self.sender = Sender(use, situation, self)
            network.dispatcher, network.chores = self, []
            network.run(run_s)
            journal.note(use, "over")
        network.dispatcher, network.chores = worker, chores
        return self.sender.unconfirmed()

    def end(self):
        Saver()(self.network.now)
        self.network.restart_worker()
        self.network.run(2)


@pytest.fixture
def outage(network, django_db_blocker):
    return Outage(network, django_db_blocker)


def starts(network):
    return {name: unit.starts for name, unit in network.units.items() if unit.starts}


def test_it_sounds_once_and_becomes_an_activation_that_the_console_can_stop(network, outage):
    network.cut = {"School"}
    assert outage.give("north", "air-raid") == {"School": "no answer"}
    assert network.horns() == {"Mill": "air-raid"}
    network.cut = set()
    outage.end()
    activation = Activation.objects.get()
    assert network.counts(activation) == {"sounded": 2}
    assert starts(network) == {"Mill": ["air-raid"], "School": ["air-raid"]}
    assert not journal.paths() and not verify().problems
    assert Entry.objects.get(kind="emergency-sound").actor == "duty (command line)"
    stop(activation.pk, actor="test")
    network.run()
    assert not network.horns()


def test_one_that_has_ended_is_logged_once_with_its_answers_and_not_sent(network, outage, home):
    network.cut = {"School"}
    outage.give("north", "air-raid", seconds=2)
    network.now += timedelta(hours=1)
    network.cut = set()
    shutil.copytree(saved.folder(), home / "copy")
    outage.end()
    shutil.copytree(home / "copy", saved.folder(), dirs_exist_ok=True)  # as after a crash
    outage.end()
    assert network.counts(Activation.objects.get()) == {"sounded": 1, "unknown": 1}
    assert Entry.objects.filter(kind="activated").count() == 1
    assert starts(network) == {"Mill": ["air-raid"]}


def test_it_repeats_gives_the_time_and_signs_with_every_key(network, outage):
    rotate_key(actor="test")
    losses = iter([True] * 3)
    network.loses = lambda: next(losses, False)
    network.units["Mill"].reboot()
    assert outage.give("north", "air-raid", run_s=6) == {}
    assert network.horns() == NORTH and outage.sender.done


def test_a_silent_test_sounds_nothing_and_a_failed_horn_is_not_confirmed(network, outage):
    assert outage.give("county", "air-raid", "silent") == {} and not starts(network)
    network.units["Quay"].horn_works = False
    assert outage.give("south", "air-raid") == {"Quay": "its output failed"}


def test_a_stop_ends_ordinary_and_waiting_activations_in_its_region_for_good(network, outage):
    network.activate("county", "attention-all")
    network.activate("county", "evacuate")
    set_rule(1, 10, actor="test")
    network.activate("north")
    outage.save()
    network.cut = {"School"}
    assert outage.give("north") == {"School": "no answer"}
    assert network.horns() == {"School": "evacuate", "Quay": "evacuate"}
    network.cut = set()
    network.units["Mill"] = BenchUnit(network.keys.signer, network.units["Mill"].key)
    outage.end()
    network.run(15)
    assert network.horns() == {"Quay": "evacuate"} and not network.units["Mill"].starts
    assert network.units["School"].starts == ["attention-all", "evacuate"]


def test_a_stop_learns_from_the_units_what_the_saved_list_lacks(network, outage):
    network.activate("north")
    assert outage.give("north") == {}
    assert not network.horns()
    outage.end()
    assert Activation.objects.get().state == "stopped"


def test_a_stop_does_not_claim_a_siren_that_sounds_by_its_button(network, outage):
    quay = network.units["Quay"]
    code = Situation().sound("air-raid", "live", None).code
    quay.apply(quay.core.press(code, 6, 60, now=quay.uptime_s))
    assert outage.give("south") == {"Quay": "sounding by its own button"}


def test_a_worker_that_outlives_the_database_stops_repeating(network, outage):
    network.cut = {"Quay"}
    network.activate("south")
    outage.save()
    outage.give("south")
    network.dispatcher.step(outage.told, network.now)
    network.cut = set()
    network.run(6)
    assert not starts(network)


def test_a_worker_takes_the_frames_to_units_on_the_radio(network, outage, monkeypatch):
    Unit.objects.filter(name="Quay").update(links="lora")
    outage.save()
    monkeypatch.setattr(network.dispatcher.links.lora, "send", network.send)
    for signal, horns in (("air-raid", {"Quay": "air-raid"}), (None, {})):
        network.cut, outage.told = {"Quay"}, []
        assert "left to a running worker" in outage.give("south", signal)["Quay"]
        network.cut = set()
        network.dispatcher.step(outage.told, network.now)
        assert network.horns() == horns


def test_an_all_clear_ends_warnings_but_a_test_of_it_does_not(network, outage):
    ordinary = network.activate("county")
    outage.save()
    outage.give("north", "attention-all")
    outage.give("south", "all-clear", "test", 2)
    assert outage.give("north", "all-clear", seconds=2) == {}
    assert network.horns() == {"Quay": "air-raid"}
    outage.end()
    assert network.horns() == {"Quay": "air-raid"}
    assert ordinary.deliveries.filter(stopped=True).count() == 2
    assert Activation.objects.get(signal="attention-all").state == "stopped"


def test_a_journal_that_comes_in_late_does_not_undo_what_followed(network, outage, home):
    outage.give("county", "air-raid")
    elsewhere = [shutil.move(path, home) for path in journal.paths()]
    outage.give("north")
    outage.end()
    network.activate("south", "all-clear", seconds=2)
    for path in elsewhere:
        shutil.move(path, saved.folder())
    outage.end()
    assert not network.horns()
    assert Activation.objects.get(signal="air-raid").state == "stopped"
    assert Activation.objects.get(signal="all-clear").stopped_at is None


def test_a_sites_alarm_gets_no_all_clear_and_stays_silenced(plant, django_db_blocker):
    plant.act("all-zones")
    plant.run()
    outage = Outage(plant, django_db_blocker)
    outage.give("town", "all-clear")
    assert set(plant.horns().values()) == {"confirmed"}
    assert outage.give("town") == {}
    outage.end()
    plant.skip(60)
    assert not plant.horns()


def test_the_saved_list_follows_the_fleet_and_is_otherwise_left_alone(network, outage):
    inode = saved.fleet_path().stat().st_ino
    outage.save()
    assert saved.fleet_path().stat().st_ino == inode
    replace_secret(Unit.objects.get(name="Mill"), revoke=True, actor="test")
    outage.save()
    assert outage.give("north", "air-raid") == {}
    assert network.horns() == {"School": "air-raid"}


def test_the_command_sounds_with_a_full_disk_and_fails_if_nobody_confirms(
    network, outage, monkeypatch
):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    def receive(timeout_s):
        heard = []
        for unit in network.units.values():
            heard += [Heard(unit.key.address, frame) for frame in unit.sent]
            unit.sent = []
        time.sleep(0 if heard else timeout_s)
        return heard

    outage.receive, outage.close = receive, lambda: None
    monkeypatch.setattr(command, "server_link", lambda keys: outage)
    monkeypatch.setattr(command, "_now_ms", lambda: to_ms(network.now))
    monkeypatch.setattr(saved, "write_atomically", full_disk)
    monkeypatch.setattr(recovery, "_load_django", lambda: None)
    monkeypatch.setattr(shutdown, "stop_on_signals", threading.Event)
    order = "emergency sound --region south --signal air-raid --mode live --wait 1"
    result = CliRunner().invoke(recovery.app, order)
    assert (result.exit_code, network.horns()) == (0, {"Quay": "air-raid"})
    assert "1 of 1 units confirmed" in result.stdout and "No space left" in result.stderr
    network.cut = {"Quay"}
    result = CliRunner().invoke(recovery.app, order)
    assert result.exit_code == 1 and "Quay: no answer" in result.stdout


def test_bad_requests_and_files_are_refused(outage):
    situation = Situation()
    for request, cause in (
        (("air-rade", "live", None), "Unknown signal"),
        (("air-raid", "routine", None), "Unknown mode"),
        (("air-raid", "live", 0), "--seconds"),
        (("announcement", "live", None), "needs a message"),
    ):
        with pytest.raises(ControlError, match=cause):
            situation.sound(*request)
    with pytest.raises(ControlError, match="no region 'marsh'"):
        situation.addresses("marsh")
    saved.orders_path().write_text("{")
    (saved.folder() / "use-1-given.json").write_text("{")
    assert outage.give("south", "air-raid") == {}
    outage.end()
    assert [path.name for path in journal.paths()] == ["use-1-given.json"]
    saved.fleet_path().write_text('{"format_version": 2}')
    with pytest.raises(ControlError, match=r"fleet\.json: damaged, or from another version"):
        Situation()
