"""What an emergency request comes to, by the saved lists and the journal."""

import secrets
from contextlib import suppress

from control import ControlError
from control.dispatch.issuing import ANSWERS
from control.fleet.keys import load_keys
from control.protocol import MAX_ORDER_S, Priority, order_number
from control.signals import SIGNALS, find_signal
from control.signals.catalogue import signal_from_table
from web.recovery.emergency import journal, saved
from web.recovery.emergency.journal import Sound, Use
from web.recovery.emergency.saved import Standing

MODES = "live", "test", "silent"


class Situation:
    """All that this home knows with no database."""

    def __init__(self) -> None:
        self.keys = load_keys()
        self.warnings: list[str] = []
        try:
            self.fleet = saved.read_fleet()
        except ControlError as error:
            raise ControlError(f"{error} `uvaha serve` saves it: try another machine.") from None
        if self.fleet.network != self.keys.network:
            raise ControlError(f"{saved.fleet_path()} is of another network than keys.json.")
        # The journal first: a server saves an order before it deletes it from there.
        given = [
            order for use in journal.read(self.keys.network).values() for order in use.orders()
        ]
        try:
            orders = saved.read(saved.orders_path(), saved.Orders)
        except ControlError as error:
            orders = saved.Orders()
            self.warnings.append(f"{error} What was sounding is not known.")
        self.standing, self._alarmed = _merged([*orders.standing, *given]), orders.alarmed

    def addresses(self, region: str) -> set[int]:
        if region not in self.fleet.regions:
            raise ControlError(f"{saved.fleet_path()} has no region {region[:100]!r} with units.")
        return set(self.fleet.regions[region]) & self.fleet.units.keys()

    def sound(self, name: str, mode: str, seconds: int | None) -> Sound:
        if mode not in MODES:
            raise ControlError(f"Unknown mode {mode[:100]!r}. The modes are: {', '.join(MODES)}.")
        if seconds is not None and not 1 <= seconds <= MAX_ORDER_S:
            raise ControlError(f"--seconds must be from 1 to {MAX_ORDER_S}.")
        signals = dict(SIGNALS)
        for table in self.fleet.signals:
            with suppress(ValueError):  # it must not keep the others from sounding
                signals[table.get("name", "")] = signal_from_table(table)
        signal = find_signal(name, signals)
        if signal.is_spoken:
            raise ControlError(f"{name} needs a message, which an emergency order cannot have.")
        longest_s = signal.default_s if signal.once else MAX_ORDER_S
        return Sound(
            signal=signal.name,
            code=signal.code,
            meaning=signal.meaning,
            mode=mode,
            priority=signal.priority if mode == "live" else Priority.ROUTINE,
            seconds=min(seconds or signal.default_s, longest_s),
        )

    def use(self, region: str, sound: Sound | None, actor: str, now_ms: int) -> Use:
        """With no sound, it is a stop of everything in the region."""
        addresses = self.addresses(region)
        if sound and sound.meaning in ("all-clear", "correction") and addresses & self._alarmed:
            self.warnings.append(
                f"{len(addresses & self._alarmed):,} units are in a site's alarm, and are left out."
            )
            addresses -= self._alarmed
        stops = [
            order.model_copy(update={"addresses": met, "stopped": set(met)})
            for order in self.standing
            if order.ends_at_ms > now_ms and (sound is None or _ends(sound, order))
            if (met := order.addresses & addresses)
        ]
        return Use(
            network=self.keys.network,
            number=order_number(now_ms, secrets.randbits(16)),
            actor=actor,
            region=region,
            addresses=addresses,
            sound=sound,
            stops=stops,
        )


def _ends(sound: Sound, order: Standing) -> bool:
    """As an ordinary activation would."""
    if order.mode == "routine":
        return sound.mode == "live"
    site_alarm = order.staged and order.meaning != "correction"
    answers = order.meaning in ANSWERS.get(sound.meaning, ())
    return answers and order.mode == sound.mode and not site_alarm


def _merged(orders: list[Standing]) -> list[Standing]:
    by_number: dict[int, Standing] = {}
    for order in orders:
        known = by_number.setdefault(order.number, order)
        known.addresses |= order.addresses
        known.stopped |= order.stopped
    return list(by_number.values())
