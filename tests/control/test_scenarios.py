import pytest

from control import ControlError
from control.dispatch.activations import correct, stop, submit
from control.dispatch.areas import Area
from control.dispatch.preview import preview, scenario_report
from control.dispatch.requests import Request
from control.dispatch.scenarios import remove_scenario, set_scenario, speak_shipped
from control.library import messages, store
from control.protocol import Abilities, Order
from tests.support.bench import BenchUnit

NORTH = Area(["north"])


def problems():
    return {row["name"]: row["problems"] for row in scenario_report() if row["problems"]}


def orders_to(unit):
    """Fills with the orders that reach it."""
    orders, receive = [], unit.receive

    def note(frame):
        if isinstance(order := unit.verifier.open(frame), Order):
            orders.append(order)
        receive(frame)

    unit.receive = note
    return orders


def test_each_hazard_is_ready_with_a_message_of_its_own(network):
    assert {"flood", "wildfire", "chemical", "false-alarm"} <= problems().keys()
    speak_shipped()
    assert problems() == {}
    orders = orders_to(network.units["Mill"])
    for name in ("flood", "wildfire"):
        submit(Request(NORTH, "live", scenario=name), actor="test")
        network.run()
        assert orders[-1].message == store.find_message(name).short_id
    assert orders[0].message != orders[-1].message

    messages.remove("flood", actor="test")
    speak_shipped()
    assert list(problems()) == ["flood"]


def test_a_scenario_that_has_lost_its_message_still_sounds_its_signal(network):
    activation, _ = submit(Request(NORTH, "live", scenario="flood"), actor="test")
    network.run()
    assert network.horns() == {"Mill": "attention-all", "School": "attention-all"}
    assert "signal sounds alone" in activation.warnings[0]


def test_a_prepared_area_is_used_only_if_none_is_given(network):
    set_scenario("dam", signal="evacuate", regions=["south"], seconds=200, actor="test")
    submit(Request(Area(), "live", scenario="dam"), actor="test")
    network.run(190, step_s=5)
    assert network.horns() == {"Quay": "evacuate"}
    submit(Request(Area(units=["Mill"]), "live", scenario="dam"), actor="test")
    network.run(20, step_s=5)
    assert network.horns() == {"Mill": "evacuate"}


def test_a_hazard_area_with_no_siren_is_reported(network):
    set_scenario("peat-fire", signal="attention-all", regions=["marsh"], actor="test")
    assert problems()["peat-fire"] == [
        "It has no message.",
        "Region 'marsh' (The marsh) is empty: it has no units.",
    ]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (Request(Area(), "live", scenario="flood"), "No area"),
        (Request(NORTH, "live", scenario="meteor"), "Unknown scenario"),
        (Request(NORTH, "live", "air-raid", scenario="all-clear"), "and no other"),
        (Request(NORTH, "live", "air-raid", message="nothing"), "Unknown message"),
    ],
)
def test_a_muddled_request_is_refused(network, request_, message):
    with pytest.raises(ControlError, match=message):
        submit(request_, actor="test")


def test_the_correction_cannot_be_removed_or_made_an_alarm(network):
    with pytest.raises(ControlError, match="must stay ready"):
        remove_scenario("false-alarm", actor="test")
    with pytest.raises(ControlError, match="meaning is correction"):
        set_scenario("false-alarm", signal="air-raid", actor="test")


def test_one_action_stops_a_false_alarm_and_corrects_it_once(network):
    false = network.activate("north", "evacuate")
    assert [correct(false.pk, actor=who)[1] for who in ("test", "chief")] == [True, False]
    network.run(70, step_s=1)
    assert network.units["Mill"].starts == ["evacuate", "false-alarm"]
    assert (network.horns(), network.units["Quay"].starts) == ({}, [])


def test_a_correction_neither_stops_nor_drowns_a_true_alert(network):
    network.activate("south")
    correct(network.activate("county", "evacuate").pk, actor="test")
    network.run()
    assert network.horns() == {"Mill": "false-alarm", "School": "false-alarm", "Quay": "air-raid"}


def test_a_correction_does_not_resume_after_a_new_alert(network):
    correct(network.activate("north").pk, actor="test")
    network.run()
    network.activate("north", "attention-all", seconds=3)
    network.run(5)
    assert network.units["Mill"].starts == ["air-raid", "false-alarm", "attention-all"]


@pytest.mark.parametrize(("signal", "mode"), [("all-clear", "live"), ("air-raid", "silent")])
def test_only_an_alarm_that_was_heard_can_be_called_false(network, signal, mode):
    with pytest.raises(ControlError, match="correct"):
        correct(network.activate("north", signal, mode).pk, actor="test")


def test_a_stop_is_not_an_all_clear(network):
    stop(network.activate("north").pk, actor="test")
    network.run(5)
    assert (network.horns(), network.units["Mill"].starts) == ({}, ["air-raid"])


def test_a_preview_foretells_what_each_horn_then_does(network):
    mill = network.units["Mill"]
    motor = Abilities(speaker=False, motor_step_s=2)
    network.units["Mill"] = BenchUnit(network.keys.signer, mill.key, motor)
    network.cut = {"Quay"}
    network.run(100, step_s=5)
    all_clear = network.activate("north", "all-clear")
    request = Request(Area(["county"]), "live", "evacuate", 60)

    told = preview(request)
    assert (told.cannot_render, told.not_ready, told.stops) == (["Mill"], ["Quay"], [all_clear.pk])
    assert "180 s or more" in told.warnings[0]
    network.run()
    assert set(network.horns().values()) == {"all-clear"}

    submit(request, actor="test")
    network.run()
    assert network.horns() == {"School": "evacuate"}
    assert "School" in preview(Request(NORTH, "test")).outranked


def test_correcting_an_old_alert_never_belies_a_later_one(network):
    old = network.activate("county", seconds=5)
    network.run(10)
    network.activate("north", "attention-all", seconds=5)
    correction, _ = correct(old.pk, actor="test")
    network.run(8)
    assert network.horns() == {"Quay": "false-alarm"}
    stop(correction.pk, actor="test")
    network.activate("south", "attention-all")
    with pytest.raises(ControlError, match="later warning"):
        correct(old.pk, actor="test")
