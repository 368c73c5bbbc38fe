"""Requirement B16. Each battery here is a plain store of ampere-hours, worked out by hand."""

from datetime import timedelta

import pytest

from control.fleet.models import Unit
from control.health import batteries, history
from control.health.models import Battery, UnitHealth


class Cell:
    def __init__(self, network, capacity_ah, charge_ah=None):
        self.network, self.capacity_ah = network, capacity_ah
        self.charge_ah = capacity_ah if charge_ah is None else charge_ah
        self.unit = Unit.objects.get(name="Mill")

    def run(self, hours, amperes, sounding=False, step_h=0.25, sag_percent=0):
        for _ in range(round(hours / step_h) + 1):
            percent = round(100 * self.charge_ah / self.capacity_ah) - sag_percent
            UnitHealth.objects.filter(unit=self.unit).update(
                heard_at=self.network.now,
                mains=amperes > 0,
                sounding=sounding,
                battery_percent=percent,
                unstudied=True,
            )
            history.study(self.network.now)
            self.network.now += timedelta(hours=step_h)
            self.charge_ah = min(self.charge_ah + amperes * step_h, self.capacity_ah)

    @property
    def endurance_h(self):
        return batteries.endurance_h(Battery.objects.get(unit=self.unit))


def test_endurance_comes_from_real_standby_and_alarm(network):
    cell = Cell(network, 100)
    cell.run(2, -2)
    assert cell.endurance_h is None
    cell.run(8, -2)
    cell.run(0.2, -80, sounding=True, step_h=1 / 120, sag_percent=15)
    # 30 min at 80 A take 40 Ah, and the other 60 Ah last 30 h at 2 A.
    assert cell.endurance_h == pytest.approx(30, rel=0.1)
    # One alert of 5 min takes 6.7 Ah.
    cell.run(0, -2)
    assert batteries.hours_left()[cell.unit.pk] == pytest.approx(
        (cell.charge_ah - 6.7) / 2, rel=0.1
    )
    assert network.faults() == set()


@pytest.mark.parametrize(
    "lasts_h, rated_h, fault",
    [
        (25, None, None),
        (20.3, None, "battery-weak"),
        (15, None, "battery-spent"),
        (50, 72, "battery-spent"),
        (7, 6, None),
    ],
)
def test_endurance_is_held_against_the_rating(network, lasts_h, rated_h, fault):
    Unit.objects.update(standby_h=rated_h)
    Cell(network, 100).run(lasts_h * 0.6, -70 / lasts_h)
    assert network.faults() == ({("Mill", fault)} if fault else set())


@pytest.mark.parametrize("hours_to_80, slow", [(22, False), (32, True)])
def test_a_slow_recharge_shows_within_hours(network, hours_to_80, slow):
    cell = Cell(network, 100, charge_ah=30)
    cell.run(6, 80 / hours_to_80)
    assert network.faults() == ({("Mill", "slow-recharge")} if slow else set())
    cell.run(3, 20)
    assert network.faults() == set()


def test_a_full_battery_on_mains_is_not_a_slow_one(network):
    Cell(network, 100, charge_ah=95).run(8, 0.001)
    assert network.faults() == set()


def test_a_battery_ends_its_life_at_four_years_and_a_new_one_starts_afresh(network):
    cell = Cell(network, 100)
    cell.run(3, -10)
    today = network.now.date()
    batteries.note_fitted({cell.unit.pk: today - timedelta(days=1470)}, network.now)
    assert network.faults() == {("Mill", "battery-spent"), ("Mill", "battery-old")}
    batteries.note_fitted({cell.unit.pk: today}, network.now)
    cell.run(0.5, 10)
    assert (network.faults(), cell.endurance_h) == (set(), None)


def test_hours_left_without_a_gauge(network):
    Unit.objects.filter(name="Mill").update(standby_h=6)
    UnitHealth.objects.filter(unit__name="Quay").update(speaker=False, motor_step_s=2)
    names = dict(Unit.objects.values_list("pk", "name"))
    assert {names[pk]: h for pk, h in batteries.hours_left().items()} == {"Mill": 6, "Quay": 0}
