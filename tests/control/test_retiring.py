"""A siren that is taken down for good."""

import pytest

from control import ControlError
from control.fleet.importers import import_fleet
from control.fleet.models import Unit
from control.fleet.rotation import find_unit, replace_secret
from control.health import overview
from control.people import readiness
from control.people.commissioning import retire
from tests.support import county


def take_down(network, name):
    replace_secret(find_unit(name), revoke=True, actor="test")
    network.run(10)
    retire(name, actor="test")
    network.run(10)


def test_it_must_be_revoked_first_and_then_counts_nowhere(valley, commissioned):
    with pytest.raises(ControlError, match="Revoke Kiln first"):
        retire("Kiln", actor="test")
    take_down(commissioned, "Kiln")
    people, left = readiness.overall(), round(valley.without("Kiln")["valley"])
    assert (people["covered"], people["warnable"], people["stale"]) == (left, left, False)
    assert overview.lamp(overview.alarms()) == "off"
    assert commissioned.activate("valley").deliveries.count() == 5


def test_it_is_retired_during_an_alert_and_its_address_is_never_given_again(network, tmp_path):
    network.activate("county")
    taken = set(Unit.objects.values_list("address", flat=True))
    take_down(network, "Quay")
    network.restart_worker()
    network.run(5)
    assert {"Mill", "School"} <= network.horns().keys()
    units = county.write(tmp_path, "new.csv", "name,lat,lon\nPier,50.05,30.05")
    import_fleet(units, simulated=False, actor="test")
    assert find_unit("Pier").address not in taken
    import_fleet(county.write(tmp_path, "old.csv", county.UNITS), simulated=False, actor="test")
    assert find_unit("Quay").revoked_at and find_unit("Quay").regions.exists()
