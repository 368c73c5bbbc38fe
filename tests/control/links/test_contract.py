"""What every link must do. On LoRa the unit drives a modem through a pseudo-terminal."""

import pytest

from control.dispatch.activations import stop
from tests.support.rig import ON_AIR, RELAYS


@pytest.mark.parametrize(
    "way",
    ["mqtt", *(pytest.param(way, marks=pytest.mark.one_database) for way in (*ON_AIR, *RELAYS))],
)
def test_a_link_sounds_once_confirms_stops_and_brings_nothing_stale(rig, way):
    rig = rig(way).join()
    activation = rig.order()
    rig.until(lambda: rig.summary(activation)["units"]["sounded"])
    assert rig.heard() == ["start"]

    stop(activation.pk, actor="test")
    rig.until(lambda: not rig.summary(activation)["stop_unconfirmed"])
    assert rig.heard() == ["start", "stop"]

    rig.connect(False)
    missed = rig.order(seconds=1)
    rig.run(2.5)
    rig.connect(True)
    silent = rig.order(mode="silent")
    rig.until(lambda: rig.summary(silent)["units"]["received"])
    assert rig.heard() == ["start", "stop"] and not rig.summary(missed)["units"]["sounded"]
