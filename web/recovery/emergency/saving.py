"""The server's chore on every machine: take the journal in, and keep the saved lists current."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import Max

from control.dispatch.models import Activation, alarmed_units, to_ms
from control.fleet.keys import load_keys
from control.fleet.models import Unit, revision
from control.library import store
from control.signals import SIGNALS
from control.signals.catalogue import signal_to_table
from web.recovery.emergency import intake, journal, saved

LOOK_EVERY = timedelta(seconds=1)
# The fleet list's date says when it was last known to be right.
TOUCH_EVERY = timedelta(minutes=1)


class Saver:
    def __init__(self) -> None:
        self._fleet_mark: object = None
        self._orders_mark: object = None
        self._standing: dict[tuple[int, int], saved.Standing] = {}  # by number and revision
        self._looked_at: datetime | None = None

    def __call__(self, now: datetime) -> None:
        if self._looked_at is None or abs(now - self._looked_at) >= LOOK_EVERY:
            self.save(now)
            self._looked_at = now
        if journal.paths() and (taken := intake.take_in(now)):
            self.save(now)  # first, so that each order is always in one file or the other
            for path in taken:
                path.unlink(missing_ok=True)

    def save(self, now: datetime) -> None:
        self._save_orders(now)
        mark, path = (revision(), store.revision()), saved.fleet_path()
        if mark != self._fleet_mark or not path.exists():
            saved.write(path, _fleet())
            self._fleet_mark = mark
        elif abs(now.timestamp() - path.stat().st_mtime) >= TOUCH_EVERY.total_seconds():
            path.touch()

    def _save_orders(self, now: datetime) -> None:
        audible = Activation.objects.filter(ends_at__gt=now).exclude(mode="silent")
        current = {(each.number, each.revision): each for each in audible if each.number}
        alarmed = set(alarmed_units().values_list("address", flat=True))
        if (mark := (set(current), alarmed)) != self._orders_mark:
            known = self._standing
            self._standing = {key: known.get(key) or _standing(a) for key, a in current.items()}
            orders = saved.Orders(standing=list(self._standing.values()), alarmed=alarmed)
            saved.write(saved.orders_path(), orders)
            self._orders_mark = mark


def _fleet() -> saved.Fleet:
    serving = Unit.objects.filter(revoked_at=None)
    units = {
        address: saved.Siren(name=name, secret=secret, links=links)
        for address, name, secret, links in serving.values_list(
            "address", "name", "secret", "links"
        )
    }
    regions = defaultdict(list)
    for code, address in serving.values_list("regions__code", "address"):
        if code and address in units:
            regions[code].append(address)
    own = [each for name, each in store.usable().items() if SIGNALS.get(name) != each]
    return saved.Fleet(
        network=load_keys().network,
        units=units,
        regions=regions,
        signals=list(map(signal_to_table, own)),
        highest_address=Unit.ever.aggregate(highest=Max("address"))["highest"],
    )


def _standing(activation: Activation) -> saved.Standing:
    assert activation.number
    stopped = dict(activation.deliveries.values_list("unit__address", "stopped"))
    return saved.Standing(
        number=activation.number,
        ends_at_ms=to_ms(activation.ends_at),
        priority=activation.priority,
        meaning=activation.meaning,
        mode=activation.mode,
        staged=activation.staged,
        addresses=set(stopped),
        stopped={address for address, is_stopped in stopped.items() if is_stopped},
    )
