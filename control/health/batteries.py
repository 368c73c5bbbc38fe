"""What real discharges and recharges show of each battery, held against requirement B16."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from control.fleet import bulk
from control.fleet.models import Unit
from control.health import faults
from control.health.kinds import FaultKind
from control.health.models import Battery, UnitHealth

REQUIRED_STANDBY_H, ALARM_H = 24, 0.5
# Until it is measured, half an hour of alarm is taken to cost 30 % of the charge.
ASSUMED_ALARM_PERCENT_PER_H = 60
# A siren counts as able to warn while its battery could give one alert this long.
ONE_ALERT_H = 5 / 60
SPENT_SHARE = 0.8
RECHARGED_PERCENT, RECHARGE_H = 80, 24
LIFE = timedelta(days=4 * 365.25)
# A gauge of whole per cent leaves a rate this uncertain.
TOLERANCE = 0.9
# A voltage sags or rebounds when the load changes, so each stretch starts a little later.
SETTLE = {"standby": timedelta(minutes=5), "alarm": timedelta(seconds=20), "charge": timedelta()}
LEAST_DROP_PERCENT = {"standby": 10, "alarm": 4}
LEAST_CHARGING = timedelta(hours=4)
LONGEST_GAP = timedelta(minutes=20)

# A motor is mute without mains, unless the list of sirens says otherwise.
NEEDS_MAINS = Q(standby_h=0) | Q(standby_h=None, health__speaker=False, health__motor_step_s__gt=0)
MEASURED_KINDS = FaultKind.BATTERY_WEAK, FaultKind.BATTERY_SPENT, FaultKind.SLOW_RECHARGE


def study(healths: Sequence[UnitHealth], now: datetime) -> None:
    """Follow these units' latest readings. Call it inside a transaction."""
    gauged = [h for h in healths if h.mains is not None and h.battery_percent is not None]
    known = Battery.objects.in_bulk([health.pk for health in gauged])
    batteries = [_follow(known.get(health.pk), health) for health in gauged]
    columns = [field.attname for field in Battery._meta.fields]
    bulk.insert(Battery, [{c: getattr(b, c) for c in columns} for b in batteries], update=True)
    rated_h = dict(Unit.objects.filter(pk__in=known).values_list("pk", "standby_h"))
    ledger = faults.Ledger(known)
    for pk, battery in known.items():
        ledger.note(pk, _verdicts(battery, rated_h[pk]), MEASURED_KINDS)
    ledger.save(now)


def note_fitted(fitted: Mapping[int, date], now: datetime) -> None:
    """A new battery forgets what was measured of the last, and an old one is a fault."""
    measured = Battery.objects.exclude(measured_at=None).values_list("unit", "measured_at")
    replaced = [pk for pk, at in measured if at and pk in fitted and fitted[pk] >= at.date()]
    old = {pk for pk, day in fitted.items() if now.date() - day > LIFE}
    flagged = faults.standing().filter(kind=FaultKind.BATTERY_OLD).values_list("unit", flat=True)
    changed = old.symmetric_difference(flagged)
    if not (replaced or changed):
        return
    with transaction.atomic():
        Battery.objects.filter(pk__in=replaced).delete()
        ledger = faults.Ledger(changed)
        for pk in changed:
            ledger.note(
                pk, {FaultKind.BATTERY_OLD: ""} if pk in old else {}, [FaultKind.BATTERY_OLD]
            )
        ledger.save(now)


def endurance_h(battery: Battery) -> float | None:
    """The standby that a full charge gives before 30 min of alarm; None until it is measured."""
    if battery.standby_percent_per_h is None:
        return None
    reserve = ALARM_H * (battery.alarm_percent_per_h or ASSUMED_ALARM_PERCENT_PER_H)
    return max(100 - reserve, 0) / battery.standby_percent_per_h


def hours_left() -> dict[int, float]:
    """By unit: for how long it could still sound an alert, if it had no mains from now on.

    A unit that needs mains to sound has 0. One that is left out has not said.
    """
    now, hours = timezone.now(), {}
    dark = faults.standing().filter(kind=FaultKind.MAINS)
    dark_since = dict(dark.values_list("unit", "raised_at"))
    rates = "battery__standby_percent_per_h", "battery__alarm_percent_per_h"
    rows = Unit.objects.values_list("pk", "standby_h", "health__battery_percent", *rates)
    for pk, rated_h, percent, standby_rate, alarm_rate in rows:
        if percent is not None:
            usable = 100 - ALARM_H * ASSUMED_ALARM_PERCENT_PER_H
            rate = standby_rate or usable / (rated_h or REQUIRED_STANDBY_H)
            reserve = ONE_ALERT_H * (alarm_rate or ASSUMED_ALARM_PERCENT_PER_H)
            hours[pk] = max(percent - reserve, 0) / rate
        elif rated_h:
            hours[pk] = max(rated_h - _hours(now - dark_since.get(pk, now)), 0)
    failed = faults.standing().filter(kind=FaultKind.BATTERY).values("unit")
    mute = Unit.objects.filter(NEEDS_MAINS | Q(pk__in=failed)).values_list("pk", flat=True)
    return hours | dict.fromkeys(mute, 0.0)


def _follow(battery: Battery | None, health: UnitHealth) -> Battery:
    at, percent = health.heard_at, health.battery_percent or 0
    phase = "charge" if health.mains else "alarm" if health.sounding else "standby"
    battery = battery or Battery(unit_id=health.pk, seen_at=at)
    if battery.phase != phase or not timedelta() <= at - battery.seen_at <= LONGEST_GAP:
        battery.phase, battery.phase_at = phase, at
    battery.seen_at = at
    if at - battery.phase_at <= SETTLE[phase] or _turned(battery, percent):
        battery.from_at, battery.from_percent = at, percent
    hours, gain = _hours(at - battery.from_at), percent - battery.from_percent
    if phase == "charge":
        if percent >= RECHARGED_PERCENT:
            battery.slow_recharge, battery.from_at, battery.from_percent = False, at, percent
        elif at - battery.from_at >= LEAST_CHARGING:
            battery.slow_recharge = gain / hours < TOLERANCE * RECHARGED_PERCENT / RECHARGE_H
    elif hours and percent and -gain >= LEAST_DROP_PERCENT[phase]:  # at 0 the gauge stands still
        setattr(battery, f"{phase}_percent_per_h", -gain / hours)
        battery.measured_at = at
    return battery


def _turned(battery: Battery, percent: int) -> bool:
    """Off mains, a rise is a rebound or the sun, and the fall is measured from its top."""
    return battery.phase != "charge" and percent > battery.from_percent


def _verdicts(battery: Battery, rated_h: float | None) -> dict[str, str]:
    found: dict[str, str] = {FaultKind.SLOW_RECHARGE: ""} if battery.slow_recharge else {}
    hours, rated_h = endurance_h(battery), rated_h or REQUIRED_STANDBY_H
    if hours is not None and hours < SPENT_SHARE * rated_h:
        found[FaultKind.BATTERY_SPENT] = f"lasts {hours:.0f} h"
    elif hours is not None and hours < TOLERANCE * min(rated_h, REQUIRED_STANDBY_H):
        found[FaultKind.BATTERY_WEAK] = f"lasts {hours:.0f} h"
    return found


def _hours(span: timedelta) -> float:
    return span / timedelta(hours=1)
